#include "tracking/push/pusher.hpp"

#include <algorithm>
#include <memory>
#include <numeric>

#include "hornbeam/core/error.hpp"
#include "tracking/push/batch_pusher.hpp"

namespace hornbeam {
namespace {

/// The phase that the fastest process advances by in one sub-step, rad.
constexpr double substep_phase = 0.35;

}  // namespace

std::unique_ptr<BatchPusher> Pusher::make_batch_pusher(const PushQuality& quality) const {
  const double phase = substep_phase * quality.substep_scale / simulation_.stepping.refinement();
  const auto regions =
      std::span(regions_).first(regions_.size() - (quality.screens ? 0 : simulation_.screens.size()));
  return std::make_unique<BatchPusher>(simulation_, regions, phase, quality);
}

PushEvents Pusher::push(std::span<Particle> particles, double until, const PushQuality& quality) const {
  PushEvents events = particles.empty() ? PushEvents() : make_batch_pusher(quality)->push(particles, until);
  if (events.failure) {
    throw RunError(*events.failure);
  }
  return events;
}

PushEvents Pusher::push(const Particles& from, Orbits& to, double until, const PushQuality& quality) const {
  const std::size_t batches = (to.size() + batch_size - 1) / batch_size;
  std::vector<PushEvents> batch_events(batches);
#pragma omp parallel if (batches > 1)
  {
    const auto pusher = make_batch_pusher(quality);
#pragma omp for schedule(dynamic, 4)
    for (std::size_t batch = 0; batch < batches; ++batch) {
      const std::size_t first = batch * batch_size;
      batch_events[batch] = pusher->push(from, first, std::min(first + batch_size, to.size()), to, until);
    }
  }
  PushEvents events;
  events.crossings.reserve(
      std::transform_reduce(batch_events.begin(), batch_events.end(), std::size_t{0}, std::plus{},
                            [](const PushEvents& part) { return part.crossings.size(); }));
  for (const PushEvents& part : batch_events) {
    if (part.failure) {
      throw RunError(*part.failure);
    }
    events.crossings.insert(events.crossings.end(), part.crossings.begin(), part.crossings.end());
    events.absorptions.insert(events.absorptions.end(), part.absorptions.begin(), part.absorptions.end());
    events.at_maps.insert(events.at_maps.end(), part.at_maps.begin(), part.at_maps.end());
  }
  return events;
}

}  // namespace hornbeam
