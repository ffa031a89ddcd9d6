#pragma once

#include <cstddef>

#include "space_charge/kernels/pair_sum.hpp"
#include "space_charge/shapes/covariance.hpp"

namespace hornbeam::space_charge {

/// How momentum varies within a cluster. Sums are weighted by the magnitude of the charge, and second
/// moments are about the means.
struct MomentumStatistics {
  void merge(const MomentumStatistics& other);

  double weight = 0;
  Triple mean_position{};
  Triple mean_momentum{};
  std::array<Triple, 3> position_position{};
  std::array<Triple, 3> momentum_position{};
  std::array<Triple, 3> momentum_momentum{};
  double squared_weights = 0;
  double distortion_powers = 0;        ///< the sum of distortion^8
  double noise_distortion_powers = 0;  ///< the same with the weights squared
  double mean_distortion_powers = 0;   ///< the same as the first, for the mean momentum of each leaf
};

/// A source's *distortion* is the ratio of the longest to the shortest axis of its field in the frame's
/// stretched coordinates.
MomentumStatistics measure_momenta(const FrameParticles& particles, std::size_t first, std::size_t count,
                                   const PairLaw& law);

/// The mean square force that a unit error in S, in any direction, makes on these particles, summed.
double sum_force_gains_squared(const PointSpan& momentum, const PairLaw& law);

/// The least-squares linear fit of a cluster's momenta, and what it means for the errors of its proxies.
struct MomentumModel {
  MomentumFit fit;
  Covariance scatter;            ///< about the fit
  double variation = 0;          ///< of the fit, from the centre of the box to its corners, rms
  double largest_variation = 0;  ///< from the mean momentum to any corner, at most
  double distortion = 1;         ///< a mean that favours the largest
  double mean_distortion = 1;    ///< the same of the local mean momenta
  double noise_distortion = 0;   ///< the same, less by the eighth root of the effective count
};

MomentumModel fit_momenta(const MomentumStatistics& statistics, const ClusterBox& box);

}  // namespace hornbeam::space_charge
