#include "tracking/phasing/phasing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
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

/// Sets the elements as the reference particle comes to them. A magnet is set twice: at the start of its
/// field, so that the particle takes the right way through it, and for good in its middle.
class LineTuner {
 public:
  LineTuner(const Simulation& simulation, const std::vector<Cavity>& cavities,
            const std::vector<std::size_t>& magnets)
      : simulation_(simulation), cavities_(cavities), magnets_(magnets), lattice_(simulation.lattice) {
    for (const auto& [index, frequency, goal] : cavities) {
      if (goal) {
        make_tunable(index, frequency);
        highest_frequency_ = std::max(highest_frequency_, frequency);
      } else {
        powered_.push_back(&simulation.lattice[index]);
      }
    }
    for (const std::size_t index : magnets) {
      make_tunable(index, 0);
      mark_middle_of(simulation.lattice[index]);
    }
    std::ranges::sort(waiting_);
    if (simulation.reference) {
      clear_obstacles();
    }
  }

  PhasingResult tune(bool beam_has_a_past) && {
    if (waiting_.empty()) {
      return {};
    }
    const ReferenceBunch bunch =
        simulation_.reference
            ? ReferenceBunch{Particle{*simulation_.reference}}
            : find_reference_bunch(simulation_.beam,
                                   highest_frequency_ > 0 ? 1 / highest_frequency_ : unlimited,
                                   *simulation_.ranks);
    result_ = {.bunch_count = bunch.count, .bunch_number = bunch.number};
    ReferenceParticle reference(simulation_, lattice_, bunch.centre);
    const auto is_started_in = [&](const Cavity& cavity) {
      return cavity.goal && reference.state().time == bunch.centre.time &&
             has_field_behind(simulation_, cavity, reference);
    };
    // A cavity can be traced back only through fields that are known.
    const bool traces_back = beam_has_a_past && std::ranges::count_if(cavities_, is_started_in) == 1;
    const std::vector<std::size_t> behind = waiting_behind(reference);
    const double first_rigidity = rigidity_of(reference);
    while (!waiting_.empty()) {
      const auto index = reference.advance_to_first_of(waiting_);
      if (!index) {
        settle_unreached(behind, first_rigidity, reference.fate());
        break;
      }
      std::erase(waiting_, *index);
      if (const Cavity* cavity = cavity_at(*index)) {
        set_cavity(*cavity, reference, is_started_in(*cavity), traces_back);
      } else {
        set_magnet({is_mark(*index) ? magnets_[*index - simulation_.lattice.size()] : *index,
                    rigidity_of(reference)});
      }
    }
    return std::move(result_);
  }

 private:
  void make_tunable(std::size_t index, double frequency) {
    tunables_[index] = std::make_shared<TunableField>(lattice_[index].element, frequency);
    lattice_[index].element = tunables_[index];
    waiting_.push_back(index);
  }

  /// A named reference is no particle of the beam, which may well get past what would stop it.
  void clear_obstacles() {
    for (PlacedElement& placed : lattice_) {
      if (placed.type == "aperture" || placed.type == "iris" || placed.type == "pipe") {
        placed.element = std::make_shared<const Element>(placed.element->extent());
      }
    }
  }

  /// The mark is not quite thin, so that a particle that pauses on one is within all others in that place.
  void mark_middle_of(PlacedElement magnet) {
    constexpr double thickness = 1e-7;  // m
    const Extent body = magnet.element->body();
    magnet.frame = magnet.frame.compose({.origin = {0, 0, (body.begin + body.end) / 2}});
    magnet.element = std::make_shared<const Element>(Extent::centred(thickness));
    waiting_.push_back(lattice_.size());
    lattice_.push_back(std::move(magnet));
  }

  [[nodiscard]] bool is_mark(std::size_t index) const { return index >= simulation_.lattice.size(); }

  [[nodiscard]] const Cavity* cavity_at(std::size_t index) const {
    const auto found = std::ranges::find(cavities_, index, &Cavity::index);
    return found == cavities_.end() ? nullptr : &*found;
  }

  [[nodiscard]] double rigidity_of(const ReferenceParticle& reference) const {
    const Species& species = simulation_.beam.species;
    return norm(reference.state().momentum) * species.rest_energy / (constants::c * std::abs(species.charge));
  }

  void set_cavity(const Cavity& cavity, ReferenceParticle& reference, bool starts_inside, bool traces_back) {
    const PlacedElement& placed = simulation_.lattice[cavity.index];
    const Stretch stretch = extended_over_overlaps(reference.stretch_of(cavity.index), placed, powered_);
    TunableField& tunable = *tunables_.at(cavity.index);
    const auto traced = starts_inside && traces_back ? tune_from_entrance(simulation_, lattice_, cavity,
                                                                          tunable, reference.state(), stretch)
                                                     : std::nullopt;
    result_.settings.push_back(traced ? *traced
                                      : tune_cavity(simulation_, cavity, tunable, reference, stretch));
    if (starts_inside) {
      result_.settings.back().passage = traced ? Passage::traced_back : Passage::partial;
    }
    powered_.push_back(&placed);
  }

  void set_magnet(const MagnetSetting& setting) {
    tunables_.at(setting.index)->tune(0, setting.rigidity);
    std::erase_if(result_.magnets, [&](const MagnetSetting& other) { return other.index == setting.index; });
    result_.magnets.push_back(setting);
  }

  /// A line that turns may yet lead to these. Without a named reference, a cavity there is taken for a slip.
  [[nodiscard]] std::vector<std::size_t> waiting_behind(const ReferenceParticle& reference) const {
    std::vector<std::size_t> behind;
    std::ranges::copy_if(waiting_, std::back_inserter(behind), [&](std::size_t index) {
      const auto [frame, extent] = reference.stretch_of(index);
      const int leg = lattice_[index].leg;
      return !is_mark(index) && (simulation_.reference || cavity_at(index) == nullptr) &&
             (covers_leg(leg, reference.state().leg)
                  ? frame.point_to_local(reference.state().position).z > extent.end - 2 * table_end_margin
                  : leg < reference.state().leg);
    });
    return behind;
  }

  /// A mark may be missed, as by a beam that starts beyond it. Its magnet keeps the first setting.
  void settle_unreached(const std::vector<std::size_t>& behind, double first_rigidity,
                        const std::string& fate) {
    for (const std::size_t index : waiting_) {
      const bool is_behind = std::ranges::binary_search(behind, index);
      if (is_behind && cavity_at(index) != nullptr) {
        result_.settings.push_back({.index = index, .amplitude = 0, .passage = Passage::none});
      } else if (is_behind) {
        set_magnet({index, first_rigidity, true});
      } else if (!is_mark(index)) {
        const bool is_cavity = cavity_at(index) != nullptr;
        throw PhasingError(
            index,
            fmt::format("the reference particle never reaches the {}: it {}", is_cavity ? "cavity" : "magnet",
                        fate),
            fmt::format(
                "Check the {}'s position and leg, and the elements before it, or give it {}. To go on "
                "from an earlier run, use the deck in its run.yaml, which has those.",
                is_cavity ? "cavity" : "magnet",
                is_cavity ? "a 'phase' and an amplitude" : "a 'gradient' or 'field'"));
      }
    }
  }

  const Simulation& simulation_;
  const std::vector<Cavity>& cavities_;
  const std::vector<std::size_t>& magnets_;
  std::vector<PlacedElement> lattice_;  ///< the simulation's, and then a mark for each magnet
  std::map<std::size_t, std::shared_ptr<TunableField>> tunables_;
  std::vector<std::size_t> waiting_;
  std::vector<const PlacedElement*> powered_;
  double highest_frequency_ = 0;
  PhasingResult result_;
};

}  // namespace

PhasingResult tune_line(const Simulation& simulation, const std::vector<Cavity>& cavities,
                        const std::vector<std::size_t>& magnets, bool beam_has_a_past) {
  return LineTuner(simulation, cavities, magnets).tune(beam_has_a_past);
}

}  // namespace hornbeam
