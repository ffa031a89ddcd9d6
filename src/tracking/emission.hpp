#pragma once

#include <functional>
#include <optional>
#include <span>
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
  /// Empty without collective effects. Several ranks pool a sample of their births.
  explicit Emission(const Simulation& simulation);

  /// The first time after `time` at which a step should end, so that the field follows the charge as it
  /// appears. Each pulse is cut into slices that hold a small share of its charge and of its duration.
  [[nodiscard]] double next_mark(double time) const;

  /// How many slices end after `from` and up to `to`.
  [[nodiscard]] double slices_between(double from, double to) const;

  /// What appears after `from` and up to `to`, as a share of what has then appeared of its pulse.
  [[nodiscard]] double share_appearing(double from, double to) const;

  [[nodiscard]] std::size_t pulses() const { return pulse_starts_.size(); }

 private:
  // All ascending.
  std::vector<Birth> births_;  ///< each with all the charge that has appeared by then
  std::vector<double> marks_;
  std::vector<double> pulse_starts_;
};

/// Calls `visit(i, field)` for those of the particles from `first` to `last` that start on the cathode. The
/// field is the elements' at that place and time, V/m, and positive if it draws the particle out.
void for_each_birth(const Simulation& simulation, const Vec3Array& positions, std::span<const double> times,
                    std::size_t first, std::size_t last,
                    const std::function<void(std::size_t, double)>& visit);

/// A warning if the elements' field pushes particles back into the cathode at the moment when they leave it.
std::optional<std::string> retarding_field_warning(const Simulation& simulation);

}  // namespace hornbeam
