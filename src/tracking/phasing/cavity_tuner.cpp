#include "tracking/phasing/cavity_tuner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "core/units.hpp"
#include "tracking/phasing/crest_search.hpp"

namespace hornbeam {
namespace {

std::string energy_text(double energy) { return format_quantity(energy, dimension::energy); }

class CavityTuner {
 public:
  CavityTuner(const Simulation& simulation, const Cavity& cavity, TunableField& tunable,
              ReferenceParticle& reference, const Stretch& stretch)
      : goal_(*cavity.goal),
        tunable_(tunable),
        reference_(reference),
        setting_{.index = cavity.index},
        species_(simulation.beam.species),
        across_(simulation.lattice[cavity.index].frame.x_axis) {
    const auto [frame, own] = reference.stretch_of(cavity.index);
    patience_ = patience_for(reference, stretch, cavity.frequency);
    full_gain_ = gain_per_volt(simulation, cavity) * voltage_on_path(simulation.lattice[cavity.index], cavity,
                                                                     reference.state().position,
                                                                     reference.straight_to(frame, own.end));
    reference.aim_through(stretch);
  }

  CavitySetting tune() {
    if (!(full_gain_ > 0)) {
      fail(fmt::format("the cavity has no {} field on the reference particle's path",
                       goal_.deflects ? "deflecting" : "accelerating"),
           "Check its field, offset and rotation. A map of a deflecting mode needs a 'phase' and an "
           "amplitude.");
    }
    setting_.energy_without = measure(reference_.exit_state(patience_).value_or(reference_.state()));
    if (goal_.gain) {
      meet_gain(*goal_.gain);
    } else if (const auto fault = set_phase(1)) {
      fail(*fault, "Check its amplitude, frequency and position, or give a 'phase'.");
    }
    setting_.gain = gain_at(setting_.phase, setting_.amplitude);  // which leaves the cavity so tuned
    return setting_;
  }

 private:
  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const {
    throw PhasingError(setting_.index, cause, remedy);
  }

  /// What a gain is the change of.
  [[nodiscard]] double measure(const Particle& particle) const {
    return species_.rest_energy * (goal_.deflects
                                       ? dot(across_, particle.momentum) / std::abs(species_.charge)
                                       : kinetic_factor(particle.momentum));
  }

  std::optional<double> gain_at(double phase, double amplitude) {
    tunable_.tune(phase, amplitude);
    const auto exit = reference_.exit_state(patience_);
    return exit ? std::optional(measure(*exit) - setting_.energy_without) : std::nullopt;
  }

  /// Returns what stands in the way, if anything does.
  std::optional<std::string> set_phase(double amplitude) {
    const GainCurve curve = [&](double phase) { return gain_at(phase, amplitude); };
    setting_.amplitude = amplitude;
    setting_.phase = goal_.phase;
    if (goal_.origin == PhaseOrigin::clock && !goal_.gain_is_on_crest) {
      return std::nullopt;
    }
    if (setting_.crest && std::abs(amplitude / scanned_amplitude_ - 1) < 0.02) {
      setting_.crest = follow_crest(curve, *setting_.crest);
    } else {
      setting_.crest = find_crest(curve);
      scanned_amplitude_ = amplitude;
    }
    if (!setting_.crest) {
      return "the reference particle does not get through the cavity at any phase";
    }
    if (goal_.origin == PhaseOrigin::zero_crossing) {
      setting_.zero_crossing = find_zero_crossing(curve, *setting_.crest);
      if (!setting_.zero_crossing) {
        return fmt::format("the reference particle {} at every phase, so there is no zero crossing",
                           goal_.deflects ? "is deflected one way" : "gains energy");
      }
      setting_.phase += *setting_.zero_crossing;
    } else if (goal_.origin == PhaseOrigin::crest) {
      setting_.phase += *setting_.crest;
    }
    return std::nullopt;
  }

  void refuse_hopeless_gain(double wanted) const {
    if (!goal_.deflects && wanted <= -setting_.energy_without) {
      fail(fmt::format("a gain of {} cannot be reached: the reference particle has only {}",
                       energy_text(wanted), energy_text(setting_.energy_without)),
           "Ask for a smaller loss.");
    }
    if (goal_.gain_is_on_crest || goal_.origin == PhaseOrigin::clock) {
      return;
    }
    const double share = goal_.origin == PhaseOrigin::crest ? std::cos(goal_.phase) : std::sin(goal_.phase);
    if (share * std::copysign(1.0, wanted) < least_efficiency) {
      fail(fmt::format("a gain of {} cannot be reached at this phase, where the cavity {}",
                       energy_text(wanted),
                       std::abs(share) < least_efficiency ? "leaves the energy as it is"
                       : share > 0                        ? "accelerates"
                                                          : "decelerates"),
           "Change the phase, or set the amplitude with 'crest_gain'.");
    }
  }

  /// The crest moves with the amplitude, so it is found anew for each until the gain is nearly right.
  void meet_gain(double wanted) {
    refuse_hopeless_gain(wanted);
    double nearest = 0;
    const GainCurve at_fixed_phase = [&](double amplitude) {
      const auto gain = gain_at(goal_.gain_is_on_crest ? *setting_.crest : setting_.phase, amplitude);
      nearest = gain && std::abs(*gain - wanted) < std::abs(nearest - wanted) ? *gain : nearest;
      return gain;
    };
    const GainCurve rephased = [&](double amplitude) {
      return set_phase(amplitude) ? std::nullopt : at_fixed_phase(amplitude);
    };
    const double least = std::abs(wanted) / full_gain_;
    auto amplitude = find_amplitude(rephased, wanted, 1e-4, least, least / least_efficiency);
    if (amplitude && !set_phase(*amplitude)) {
      amplitude = find_amplitude(at_fixed_phase, wanted, 1e-7, *amplitude, 1.01 * *amplitude);
      if (amplitude && std::abs(at_fixed_phase(*amplitude).value_or(0) / wanted - 1) < 1e-4) {
        setting_.amplitude = *amplitude;
        return;
      }
    }
    const Dimension unit = goal_.deflects ? dimension::voltage : dimension::energy;
    fail(fmt::format("a {} of {} cannot be reached: the nearest found is {}",
                     goal_.deflects ? "deflection" : "gain", format_quantity(wanted, unit),
                     format_quantity(nearest, unit)),
         "Check the phase, and that the cavity's length and frequency suit the particle's speed.");
  }

  /// The share of the voltage on its path below which a particle is not taken to be accelerated.
  static constexpr double least_efficiency = 0.01;

  PhasingGoal goal_;
  TunableField& tunable_;
  ReferenceParticle& reference_;
  CavitySetting setting_;
  const Species& species_;
  Vec3 across_;                   ///< the element's x
  double patience_ = 0;           ///< s
  double full_gain_ = 0;          ///< eV, at amplitude 1, if the particle met every peak of the field
  double scanned_amplitude_ = 0;  ///< at which a whole period was last searched
};

}  // namespace

double voltage_on_path(const PlacedElement& placed, const Cavity& cavity, const Vec3& start,
                       const Vec3& end) {
  constexpr std::size_t points_on_path = 8 * batch_size;
  constexpr double trace = 1e-3;
  const Vec3 from = placed.frame.point_to_local(start);
  const Vec3 step = (placed.frame.point_to_local(end) - from) / points_on_path;
  const Extent& extent = placed.element->extent();
  FieldPoints points;
  FieldSamples field;
  points.count = 2;
  points.time[1] = 1 / (4 * cavity.frequency);
  double along = 0;
  double whole = 0;
  for (std::size_t i = 0; i < points_on_path; ++i) {
    Vec3 point = from + (static_cast<double>(i) + 0.5) * step;
    point.z = std::clamp(point.z, extent.begin, extent.end);
    points.position.set(0, point);
    points.position.set(1, point);
    field.clear(points.count);
    placed.element->add_field(points, field);
    const auto voltage = [&](std::size_t k) {
      return cavity.deflects() ? constants::c * cross(step, field.magnetic.get(k)).x
                               : dot(field.electric.get(k), step);
    };
    along += std::hypot(voltage(0), voltage(1));
    for (std::size_t k = 0; k < points.count; ++k) {
      whole += (norm(field.electric.get(k)) + constants::c * norm(field.magnetic.get(k))) * norm(step);
    }
  }
  return along > trace * whole ? along : 0;
}

double gain_per_volt(const Simulation& simulation, const Cavity& cavity) {
  return cavity.deflects() ? 1 : std::abs(simulation.beam.species.charge);
}

double patience_for(const ReferenceParticle& reference, const Stretch& stretch, double frequency) {
  constexpr double spare_periods = 200;
  constexpr double most_periods = 5000;
  const Particle& particle = reference.state();
  const double way = stretch.extent.end - stretch.frame.point_to_local(particle.position).z;
  const double coasting = way / (dot(stretch.frame.z_axis, beta_of(particle.momentum)) * constants::c);
  return spare_periods / frequency + 4 * way / constants::c +
         (reference.is_moving_along(stretch.frame) ? std::min(4 * coasting, most_periods / frequency) : 0);
}

CavitySetting tune_cavity(const Simulation& simulation, const Cavity& cavity, TunableField& tunable,
                          ReferenceParticle& reference, const Stretch& stretch) {
  tunable.tune(0, 0);
  return CavityTuner(simulation, cavity, tunable, reference, stretch).tune();
}

}  // namespace hornbeam
