#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "space_charge/solver.hpp"
#include "tracking/collective/effect.hpp"

// Charge that follows the field on the cathode. The elements' part is known before the run. The bunch's own
// field corrects it in the step in which a particle is born.
namespace hornbeam {

/// Gives the beam's particles on the cathode the charge that the elements' field draws by the cathode's law.
/// Returns how many they are on all ranks.
std::size_t draw_charge(Simulation& simulation);

/// Does nothing without a SchottkyLaw and space charge.
class CathodeShielding {
 public:
  /// Refers to `simulation`.
  CathodeShielding(const Simulation& simulation, const space_charge::BeamOutlook& outlook);

  /// Sets the charge of the state's particles that are born between its time and that of the forecast.
  /// Another call from the same time takes the place of this one. All ranks call it together.
  void charge_births(const Forecast& bunch, TrackingState& state);

 private:
  struct Newborn {
    std::size_t index = 0;
    double charge = 0;  ///< C, as the elements alone would draw it
    double field = 0;   ///< V/m, of the elements
  };

  std::vector<double> own_field(const Orbits& orbits, double time, const TrackingState& state);

  const Simulation& simulation_;
  space_charge::BeamOutlook outlook_;
  std::optional<double> place_;  ///< in the SolverSchedule, for which solver_ was made
  std::unique_ptr<space_charge::Solver> solver_;
  double step_start_ = unlimited;  ///< s
  std::vector<Newborn> newborn_;   ///< in that step
};

}  // namespace hornbeam
