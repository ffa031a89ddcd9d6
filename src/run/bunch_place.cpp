#include "run/bunch_place.hpp"

#include <algorithm>

#include "tracking/beams.hpp"
#include "tracking/push/beamline.hpp"

namespace hornbeam {
namespace {

std::string name_of_leg(const Description& description, int leg) {
  const auto found = std::ranges::find(description.legs, leg, [](const auto& entry) { return entry.second; });
  return found == description.legs.end() ? "" : found->first;
}

/// A bunch may be spread over several legs, but a file starts on one. This is the one from which most
/// particles are handed to their own at once.
int best_start_leg(const Description& description, const TrackingState& state, std::size_t beam) {
  const std::size_t leg_count = description.legs.size();
  if (leg_count <= 1) {
    return 0;
  }
  const std::vector<Region> regions = regions_of(description.simulation);
  const Neighbourhood line(regions);
  Communicator& ranks = *description.simulation.ranks;
  std::vector<std::size_t> counts(leg_count);
  const BeamPart part(description.simulation, state.particles, beam);
  const Particles& particles = part.particles();
  const std::size_t alive = particles.count_by(state.time);
  for (std::size_t i = 0; i < alive; ++i) {
    ++counts.at(static_cast<std::size_t>(particles.leg[i]));
  }
  counts = ranks.sum(counts);
  int best = 0;
  std::size_t most = 0;
  for (int leg = 0; leg < static_cast<int>(leg_count); ++leg) {
    if (counts[static_cast<std::size_t>(leg)] == 0) {
      continue;
    }
    std::size_t arrivals = 0;
    for (std::size_t i = 0; i < alive; ++i) {
      const Vec3 position = particles.position.get(i);
      const int own = particles.leg[i];
      arrivals += own == leg || line.leg_at(leg, position) == line.leg_at(own, position) ? 1 : 0;
    }
    if (const std::size_t count = ranks.sum(arrivals); count > most) {
      best = leg;
      most = count;
    }
  }
  return best;
}

}  // namespace

BunchPlace place_of_screen(const Description& description, const Screen& screen) {
  return {screen.recording_frame(), name_of_leg(description, screen.leg)};
}

BunchPlace place_of_snapshot(const Description& description, const TrackingState& state, std::size_t beam,
                             const Frame& frame) {
  return {frame, name_of_leg(description, best_start_leg(description, state, beam))};
}

}  // namespace hornbeam
