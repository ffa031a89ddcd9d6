#include "tracking/push/pusher.hpp"

#include <algorithm>
#include <iterator>
#include <memory>
#include <numeric>

#include "hornbeam/core/error.hpp"
#include "tracking/push/batch_pusher.hpp"
#include "tracking/push/boundaries.hpp"
#include "tracking/push/correction.hpp"

namespace hornbeam {
namespace {

/// The phase that the fastest process advances by in one sub-step, rad.
constexpr double substep_phase = 0.35;

/// Adds those of the next batch. Throws RunError if that has failed.
void append_events(const PushEvents& part, PushEvents& events) {
  if (part.failure) {
    throw RunError(*part.failure);
  }
  events.in_batch.push_back(!part.crossings.empty() || !part.absorptions.empty() ||
                            std::ranges::any_of(part.at_maps, &MapEvent::is_counted));
  events.crossings.insert(events.crossings.end(), part.crossings.begin(), part.crossings.end());
  events.crossing_spins.insert(events.crossing_spins.end(), part.crossing_spins.begin(),
                               part.crossing_spins.end());
  events.absorptions.insert(events.absorptions.end(), part.absorptions.begin(), part.absorptions.end());
  events.substeps.insert(events.substeps.end(), part.substeps.begin(), part.substeps.end());
  events.at_maps.insert(events.at_maps.end(), part.at_maps.begin(), part.at_maps.end());
}

}  // namespace

Pusher::Pusher(const Simulation& simulation) : simulation_(simulation), regions_(regions_of(simulation)) {}
Pusher::~Pusher() = default;

double Pusher::phase_for(const PushQuality& quality) const {
  return substep_phase * quality.substep_scale / simulation_.stepping.refinement();
}

std::unique_ptr<BatchPusher> Pusher::make_batch_pusher(const PushQuality& quality) const {
  const auto regions =
      std::span(regions_).first(regions_.size() - (quality.screens ? 0 : simulation_.screens.size()));
  return std::make_unique<BatchPusher>(simulation_, regions, phase_for(quality), quality);
}

PushEvents Pusher::push(std::span<Particle> particles, double until, const PushQuality& quality) const {
  PushEvents events;
  std::unique_ptr<BatchPusher>& pusher = kept_.at(quality.screens ? 1 : 0);
  if (!pusher) {
    pusher = make_batch_pusher(quality);
  }
  pusher->adopt(phase_for(quality), quality);
  for (std::size_t first = 0; first < particles.size(); first += batch_size) {
    append_events(
        pusher->push(particles.subspan(first, std::min(batch_size, particles.size() - first)), until),
        events);
  }
  return events;
}

PushEvents Pusher::push(const Particles& from, Orbits& to, double until, const PushQuality& quality) const {
  to.keep_spin(from.has_spin);
  return for_each_batch(to.size(), quality, [&](BatchPusher& pusher, std::size_t first, std::size_t last) {
    return pusher.push(from, first, last, to, until);
  });
}

PushEvents Pusher::correct(const Particles& from, Orbits& to, const PushEvents& forecast,
                           const PushQuality& quality) const {
  const std::size_t foreseen = to.size();
  to.resize(from.size(), from.size());
  to.copy(from, foreseen, from.size());
  std::vector<Correction> corrections;
  corrections.reserve(simulation_.beam_count());
  for (std::size_t beam = 0; beam < simulation_.beam_count(); ++beam) {
    corrections.emplace_back(quality.solves, q_over_mc_of(simulation_.beam_at(beam).species));
  }
  PushEvents events =
      for_each_batch(foreseen, quality, [&](BatchPusher& pusher, std::size_t first, std::size_t last) {
        const auto is_on_leg = [&](int leg) { return leg == to.leg[first]; };
        const std::size_t beam = simulation_.beam_of(from.id[first]);
        const auto is_of_beam = [&](std::int64_t id) { return simulation_.beam_of(id) == beam; };
        const bool stands = !forecast.in_batch[first / batch_size] &&
                            std::all_of(&from.id[first], &from.id[last - 1] + 1, is_of_beam) &&
                            std::all_of(&to.leg[first], &to.leg[last - 1] + 1, is_on_leg) &&
                            pusher.is_clear(corrections[beam].apply(from, first, last, to), to.leg[first]);
        return stands ? PushEvents() : pusher.push(from, first, last, to, quality.solves.at[0]);
      });
  std::ranges::remove_copy_if(forecast.at_maps, std::back_inserter(events.at_maps), &MapEvent::is_counted);
  return events;
}

template <class Work>
PushEvents Pusher::for_each_batch(std::size_t count, const PushQuality& quality, const Work& work) const {
  const std::size_t batches = (count + batch_size - 1) / batch_size;
  std::vector<PushEvents> batch_events(batches);
#pragma omp parallel if (batches > 1)
  {
    const auto pusher = make_batch_pusher(quality);
#pragma omp for schedule(dynamic, 4)
    for (std::size_t batch = 0; batch < batches; ++batch) {
      batch_events[batch] = work(*pusher, batch * batch_size, std::min((batch + 1) * batch_size, count));
    }
  }
  PushEvents events;
  events.crossings.reserve(
      std::transform_reduce(batch_events.begin(), batch_events.end(), std::size_t{0}, std::plus{},
                            [](const PushEvents& part) { return part.crossings.size(); }));
  for (const PushEvents& part : batch_events) {
    append_events(part, events);
  }
  return events;
}

}  // namespace hornbeam
