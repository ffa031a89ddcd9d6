#include "tracking/phasing/late_start.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "elements/junction.hpp"

namespace hornbeam {
namespace {

/// Under E(-t) and -B(-t), a particle with its momentum and time reversed retraces its path.
class TimeReversed final : public WrappedElement {
 public:
  using WrappedElement::WrappedElement;

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    const auto reverse_magnetic = [&] {
      for (std::size_t i = 0; i < points.count; ++i) {
        samples.magnetic.set(i, -1 * samples.magnetic.get(i));
      }
    };
    FieldPoints earlier = points;
    for (std::size_t i = 0; i < points.count; ++i) {
      earlier.time[i] = -points.time[i];
    }
    reverse_magnetic();  // so that what others have added comes back as it was
    inner().add_field(earlier, samples);
    reverse_magnetic();
  }

  [[nodiscard]] Vec3 entrance_fringe(const Vec3& point) const override {
    return -1 * inner().entrance_fringe(point);
  }

  [[nodiscard]] ThinField table_end(const Vec3& point, double time) const override {
    const ThinField own = inner().table_end(point, -time);
    return {own.electric, -1 * own.magnetic};
  }
};

Particle time_reversed(const Particle& particle) {
  return {{.position = particle.position, .momentum = -1 * particle.momentum, .time = -particle.time}};
}

/// Those of one leg, which becomes the first. The others are left empty, so that the indices hold.
std::vector<PlacedElement> time_reversed(std::vector<PlacedElement> lattice, int leg) {
  const auto nothing = std::make_shared<const Element>(Extent{0, 0});
  for (PlacedElement& placed : lattice) {
    const bool acts = covers_leg(placed.leg, leg) && as_junction(*placed.element) == nullptr;
    placed.element = acts ? std::make_shared<const TimeReversed>(placed.element) : nothing;
    placed.leg = 0;
  }
  return lattice;
}

bool is_same_setting(const CavitySetting& a, const CavitySetting& b, double tolerance) {
  return std::abs(std::remainder(a.phase - b.phase, 2 * constants::pi)) < tolerance &&
         std::abs(a.amplitude / b.amplitude - 1) < tolerance / 10;
}

bool reaches_cathode(const Simulation& simulation, const Particle& particle, const Vec3& entrance) {
  return simulation.cathode && particle.leg == 0 && entrance.z < simulation.cathode->z + 1e-6;
}

}  // namespace

bool has_field_behind(const Simulation& simulation, const Cavity& cavity,
                      const ReferenceParticle& reference) {
  const auto [frame, extent] = reference.stretch_of(cavity.index);
  if (!reference.is_within(cavity.index) || !reference.is_moving_along(frame)) {
    return false;
  }
  const Vec3& here = reference.state().position;
  const Vec3 entrance = reference.straight_to(frame, extent.begin);
  if (reaches_cathode(simulation, reference.state(), entrance)) {
    return here.z > simulation.cathode->z + 1e-6;  // in a gun, even the first micrometres take time
  }
  const PlacedElement& placed = simulation.lattice[cavity.index];
  return voltage_on_path(placed, cavity, entrance, here) >
         1e-3 * voltage_on_path(placed, cavity, here, reference.straight_to(frame, extent.end));
}

// The way back depends on the setting, and the setting on where that way ends, so the two are iterated.
std::optional<CavitySetting> tune_from_entrance(const Simulation& simulation,
                                                const std::vector<PlacedElement>& lattice,
                                                const Cavity& cavity, TunableField& tunable,
                                                const Particle& start, const Stretch& stretch) {
  constexpr int most_rounds = 20;
  constexpr double settled = 4e-4;  // rad, a little more than the crest search resolves
  Simulation without_cathode(single_rank());
  without_cathode.beam.species = simulation.beam.species;
  ReferenceParticle backwards(without_cathode, time_reversed(lattice, start.leg), time_reversed(start));
  const Stretch way_back = backwards.stretch_of(cavity.index);
  const Vec3 entrance = backwards.straight_to(way_back.frame, way_back.extent.end);
  // A particle that is at rest on the cathode cannot be traced back to there: the least error turns it round.
  if (reaches_cathode(simulation, start, entrance)) {
    return std::nullopt;
  }
  backwards.aim_through(way_back);
  const auto settle = [&](CavitySetting setting) -> std::optional<CavitySetting> {
    for (int round = 0; round < most_rounds; ++round) {
      tunable.tune(setting.phase, setting.amplitude);
      const auto entry = backwards.exit_state(patience_for(backwards, way_back, cavity.frequency));
      if (!entry) {
        break;
      }
      ReferenceParticle forwards(simulation, lattice, time_reversed(*entry));
      const CavitySetting next = tune_cavity(simulation, cavity, tunable, forwards, stretch);
      if (is_same_setting(setting, next, settled)) {
        return next;
      }
      setting = next;
    }
    return std::nullopt;
  };
  const double voltage =
      voltage_on_path(simulation.lattice[cavity.index], cavity,
                      backwards.straight_to(way_back.frame, way_back.extent.begin), entrance);
  const std::optional<double>& gain = cavity.goal->gain;
  const double amplitude =
      gain && voltage > 0 ? std::abs(*gain / gain_per_volt(simulation, cavity)) / voltage : 1;
  std::optional<CavitySetting> found;
  for (const double turns : {0.0, 0.25, 0.5, 0.75}) {
    std::optional<CavitySetting> setting;
    try {
      setting = settle({.phase = 2 * constants::pi * turns, .amplitude = amplitude});
    } catch (const PhasingError&) {
      continue;  // a poor first guess can lead to a goal that cannot be met
    }
    if (setting && found && !is_same_setting(*setting, *found, 10 * settled)) {
      return std::nullopt;
    }
    found = found ? found : setting;
  }
  if (found) {
    tunable.tune(found->phase, found->amplitude);
  }
  return found;
}

}  // namespace hornbeam
