#include "tracking/pusher.hpp"

#include <algorithm>
#include <memory>

#include "hornbeam/core/error.hpp"
#include "tracking/batch_pusher.hpp"

namespace hornbeam {
namespace {

/// The phase that the fastest process advances by in one sub-step, rad.
constexpr double substep_phase = 0.05;
constexpr double forecast_coarsening = 2;

}  // namespace

PushEvents Pusher::push(std::span<Particle> particles, double until, PushQuality quality) const {
  const bool forecast = quality == PushQuality::forecast;
  const double phase =
      substep_phase * (forecast ? forecast_coarsening : 1) / simulation_.stepping.refinement();
  const auto regions = std::span(regions_).first(forecast ? simulation_.lattice.size() : regions_.size());
  const std::size_t batches = (particles.size() + batch_size - 1) / batch_size;
  std::vector<PushEvents> batch_events(batches);
#pragma omp parallel if (batches > 1)
  {
    const auto pusher = std::make_unique<BatchPusher>(simulation_, regions, phase);
#pragma omp for schedule(dynamic, 4)
    for (std::size_t batch = 0; batch < batches; ++batch) {
      const std::size_t first = batch * batch_size;
      batch_events[batch] =
          pusher->push(particles.subspan(first, std::min(batch_size, particles.size() - first)), until);
    }
  }
  PushEvents events;
  for (const PushEvents& part : batch_events) {
    if (part.failure) {
      throw RunError(*part.failure);
    }
    events.crossings.insert(events.crossings.end(), part.crossings.begin(), part.crossings.end());
    events.absorptions.insert(events.absorptions.end(), part.absorptions.begin(), part.absorptions.end());
  }
  return events;
}

}  // namespace hornbeam
