#pragma once

#include <optional>
#include <span>
#include <vector>

#include "beam/moments.hpp"
#include "tracking/line/turnover.hpp"

namespace hornbeam {

/// Makes a sample stand in for all the steady particles of a push, at any time of it.
///
/// A linear map gives the sample their six means and all their second moments at the end of the push. What
/// those shifts of its particles were at other times follows from a linear fit to the sample's own motion. So
/// in linear optics the moments are exact, and only what is not linear has the noise of the sample.
class StandIn {
 public:
  /// Refers to its arguments.
  StandIn(const MadePush& push, const Turnover::Group& steady, Communicator& ranks)
      : push_(push), steady_(steady), ranks_(ranks) {}

  /// Takes a sample, as it is at the end of the push, in place of any before it. All ranks make the call.
  void match(std::span<const Particle> drawn);

  /// From the sample's particles at any one time, in their order.
  [[nodiscard]] std::vector<Particle> shifted(std::vector<Particle> sample) const;
  /// The same for any property of theirs. Further values after those are left alone.
  void shift(std::span<double> values) const;

 private:
  using Column = std::vector<double>;

  const MadePush& push_;
  const Turnover::Group& steady_;
  Communicator& ranks_;
  std::optional<Moments<6>> whole_;  ///< of the steady particles
  std::vector<Column> modes_;   ///< orthonormal combinations of the coordinates, times the particles' shares
  std::vector<Column> shifts_;  ///< of each mode, without the shares
};

}  // namespace hornbeam
