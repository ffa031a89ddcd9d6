#include "tracking/tally.hpp"

#include <map>
#include <vector>

namespace hornbeam {
namespace {

/// What happened at one element of the lattice. The cathode counts as the one after the last.
struct ElementTally {
  std::size_t element = 0;
  Loss loss;
  MapVisits visits;
};

std::size_t absorber_of(const Absorption& absorption, const std::vector<PlacedElement>& lattice) {
  return absorption.absorber == nullptr ? lattice.size()
                                        : static_cast<std::size_t>(absorption.absorber - lattice.data());
}

std::vector<ElementTally> tally_by_element(const std::vector<PlacedElement>& lattice,
                                           const PushEvents& events) {
  std::map<std::size_t, ElementTally> by_element;
  for (const Absorption& absorption : events.absorptions) {
    Loss& loss = by_element[absorber_of(absorption, lattice)].loss;
    loss = {loss.count + 1, loss.charge + absorption.particle.weight};
  }
  for (const auto& [element, kind] : events.at_maps) {
    MapVisits& visits = by_element[element].visits;
    visits.is_sampled |= kind == MapEvent::Kind::sampled;
    visits.left_sideways +=
        kind == MapEvent::Kind::left_sideways || kind == MapEvent::Kind::overstrained ? 1 : 0;
    visits.passed_beside += kind == MapEvent::Kind::passed_beside ? 1 : 0;
  }
  std::vector<ElementTally> tallies;
  tallies.reserve(by_element.size());
  for (const auto& [element, tally] : by_element) {
    tallies.push_back({element, tally.loss, tally.visits});
  }
  return tallies;
}

}  // namespace

std::string cause_of_loss(const std::vector<PlacedElement>& lattice, std::size_t absorber) {
  return absorber < lattice.size() ? lattice[absorber].type + " " + lattice[absorber].name : "cathode";
}

void tally_events(const Simulation& simulation, const PushEvents& events, TrackingState& state) {
  for (const ScreenCrossing& crossing : events.crossings) {
    state.crossings[crossing.screen].push_back(crossing.particle);
  }
  for (std::size_t k = 0; k < events.crossing_spins.size(); ++k) {
    state.crossing_spins[events.crossings[k].screen].push_back(events.crossing_spins[k]);
  }
  const std::vector<PlacedElement>& lattice = simulation.lattice;
  for (const Absorption& absorption : events.absorptions) {
    state.lost.push_back({absorption.particle, absorber_of(absorption, lattice)});
  }
  if (!events.absorptions.empty()) {
    state.particles.remove_lost();
  }
  for (const auto& [element, loss, visits] :
       simulation.ranks->concatenate(tally_by_element(lattice, events))) {
    const bool is_cathode = element == lattice.size();
    if (loss.count > 0) {
      Loss& sum = state.summary.losses[cause_of_loss(lattice, element)];
      sum = {sum.count + loss.count, sum.charge + loss.charge};
    }
    if (!is_cathode) {
      MapVisits& sum = state.map_visits[element];
      sum = {sum.is_sampled || visits.is_sampled, sum.left_sideways + visits.left_sideways,
             sum.passed_beside + visits.passed_beside};
    }
  }
}

}  // namespace hornbeam
