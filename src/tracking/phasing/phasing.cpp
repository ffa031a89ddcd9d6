#include "tracking/phasing/phasing.hpp"

#include <algorithm>
#include <map>
#include <memory>

#include "tracking/phasing/cavity_tuner.hpp"
#include "tracking/phasing/late_start.hpp"
#include "tracking/phasing/reference_bunch.hpp"

namespace hornbeam {
namespace {

/// The range that an element's own `extent` covers along the z of `frame`.
Extent extent_along(const Frame& frame, const PlacedElement& placed, const Extent& extent) {
  const auto depth = [&](double z) {
    return frame.point_to_local(placed.frame.point_to_parent({0, 0, z})).z;
  };
  return {std::min(depth(extent.begin), depth(extent.end)), std::max(depth(extent.begin), depth(extent.end))};
}

/// Energy that is read inside another RF field is not yet the particle's to keep, so the stretch goes on to
/// the end of those that overlap the cavity by more than their tails.
Stretch extended_over_overlaps(Stretch stretch, const PlacedElement& cavity,
                               const std::vector<const PlacedElement*>& powered) {
  const Extent own = extent_along(stretch.frame, cavity, cavity.element->body());
  for (const PlacedElement* other : powered) {
    const Extent body = extent_along(stretch.frame, *other, other->element->body());
    const double shared = std::min(own.end, body.end) - std::max(own.begin, body.begin);
    if (covers_leg(other->leg, cavity.leg) &&
        shared > std::min(own.end - own.begin, body.end - body.begin) / 10) {
      stretch.extent.end =
          std::max(stretch.extent.end, extent_along(stretch.frame, *other, other->element->extent()).end);
    }
  }
  return stretch;
}

}  // namespace

PhasingResult phase_cavities(const Simulation& simulation, const std::vector<Cavity>& cavities,
                             bool beam_has_a_past) {
  std::vector<PlacedElement> lattice = simulation.lattice;
  std::map<std::size_t, std::shared_ptr<TunableCavity>> tunables;
  std::vector<std::size_t> waiting;
  std::vector<const PlacedElement*> powered;
  double highest_frequency = 0;
  for (const auto& [index, frequency, goal] : cavities) {
    if (goal) {
      tunables[index] = std::make_shared<TunableCavity>(lattice[index].element, frequency);
      lattice[index].element = tunables[index];
      waiting.push_back(index);
      highest_frequency = std::max(highest_frequency, frequency);
    } else {
      powered.push_back(&simulation.lattice[index]);
    }
  }
  if (waiting.empty()) {
    return {};
  }
  const ReferenceBunch bunch =
      find_reference_bunch(simulation.beam, 1 / highest_frequency, *simulation.ranks);
  ReferenceParticle reference(simulation, lattice, bunch.centre);
  PhasingResult result{.bunch_count = bunch.count, .bunch_number = bunch.number};
  // A cavity can be traced back only through fields that are known.
  const auto is_started_in = [&](std::size_t index) {
    return reference.state().time == bunch.centre.time &&
           has_field_behind(simulation, *std::ranges::lower_bound(cavities, index, {}, &Cavity::index),
                            reference);
  };
  const bool traces_back = beam_has_a_past && std::ranges::count_if(waiting, is_started_in) == 1;
  while (!waiting.empty()) {
    const auto index = reference.advance_to_first_of(waiting);
    if (!index) {
      throw PhasingError(
          waiting.front(), "the reference particle never reaches the cavity: it " + reference.fate(),
          "Check the cavity's position and leg, and the elements before it, or give it a 'phase' "
          "and an amplitude. To go on from an earlier run, use the deck in its run.yaml, which has those.");
    }
    const PlacedElement& placed = simulation.lattice[*index];
    const Stretch stretch = extended_over_overlaps(reference.stretch_of(*index), placed, powered);
    const Cavity& cavity = *std::ranges::lower_bound(cavities, *index, {}, &Cavity::index);
    TunableCavity& tunable = *tunables.at(*index);
    const bool starts_inside = is_started_in(*index);
    const auto traced = starts_inside && traces_back ? tune_from_entrance(simulation, lattice, cavity,
                                                                          tunable, reference.state(), stretch)
                                                     : std::nullopt;
    result.settings.push_back(traced ? *traced
                                     : tune_cavity(simulation, cavity, tunable, reference, stretch));
    if (starts_inside) {
      result.settings.back().passage = traced ? Passage::traced_back : Passage::partial;
    }
    std::erase(waiting, *index);
    powered.push_back(&placed);
  }
  return result;
}

}  // namespace hornbeam
