#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tracking/simulation.hpp"

namespace hornbeam {

struct Birth {
  double time = 0;    ///< s
  double charge = 0;  ///< C
};

/// When the beam's charge appears, the same on all ranks.
class Emission {
 public:
  /// Empty unless the step control has to follow it. Several ranks pool a sample of their births.
  explicit Emission(const Simulation& simulation);

  /// The first time after `time` at which a step should end, so that the field follows the charge as it
  /// appears. Each pulse is cut into slices that hold a small share of its charge and of its duration.
  [[nodiscard]] double next_mark(double time) const;

  /// What appears after `from` and up to `to`, C.
  [[nodiscard]] double charge_between(double from, double to) const;

 private:
  std::vector<Birth> births_;  ///< on one rank in the beam's order, which decides the last digit of a sum
  std::vector<double> marks_;  ///< ascending
};

/// A warning if the elements' field pushes particles back into the cathode at the moment when they leave it.
std::optional<std::string> retarding_field_warning(const Simulation& simulation);

}  // namespace hornbeam
