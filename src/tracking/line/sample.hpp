#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "tracking/census.hpp"

namespace hornbeam {

/// The bunch at one end of a push.
struct BunchAt {
  const Particles& start;  ///< of the push
  const Orbits& orbits;    ///< of those particles, at `time`
  const Census& census;
  double time = 0;  ///< s
};

/// The same particles at two times. Each weighs as much as those that it stands for.
struct Sample {
  std::vector<Particle> start;  ///< of the push
  std::vector<Particle> drawn;  ///< at the time of the bunch that they were drawn from
};

/// About `size` of the living particles, or all if there are no more, with a chance that goes as their
/// charge. All ranks get the same, however the particles are ordered and shared.
Sample draw_sample(const BunchAt& bunch, std::size_t size, Communicator& ranks);

/// Makes a sample stand in for the whole bunch at any time of a push.
///
/// A linear map gives the sample the bunch's six means and all its second moments, at the time when it was
/// drawn. How those shifts of the particles evolve follows from a linear fit to the sample's own motion. So
/// in linear optics the moments are exact, and only what is not linear has the noise of the sample.
class StandIn {
 public:
  /// All ranks make the call.
  StandIn(const BunchAt& bunch, std::span<const Particle> drawn, Communicator& ranks);

  /// How many times wider the bunch is than the sample, along the direction in phase space where that is
  /// most. It is infinite if the sample has no extent there.
  [[nodiscard]] double widening() const { return widening_; }

  /// From the sample's particles at another time, in their order.
  [[nodiscard]] Bunch at(std::span<const Particle> sample, const Species& species) const;

 private:
  using Column = std::vector<double>;

  std::vector<Column> modes_;   ///< orthonormal combinations of the coordinates, times the particles' shares
  std::vector<Column> shifts_;  ///< of each mode, without the shares
  double widening_ = 1;
};

}  // namespace hornbeam
