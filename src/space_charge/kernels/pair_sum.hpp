#pragma once

#include <cstddef>
#include <span>

#include "space_charge/beam_frame.hpp"
#include "space_charge/kernels/pair_law.hpp"
#include "space_charge/points.hpp"

namespace hornbeam::space_charge {

/// Momentum as a linear function of box coordinates.
struct MomentumFit {
  Triple at_centre{};
  std::array<Triple, 3> slope{};  ///< [component][axis]
};

/// Consecutive particles, or the proxies that stand for a cluster.
struct SourceRun {
  std::size_t first = 0;  ///< the first particle; unused for proxies
  std::size_t count = 0;
  const double* proxy_charge = nullptr;  ///< set for proxies, as are the following
  const PointSpan* nodes = nullptr;      ///< in box coordinates
  const ClusterBox* box = nullptr;
  const MomentumFit* momentum = nullptr;
};

/// The proxies of one cluster must not be more than this.
inline constexpr std::size_t most_proxies = 304;

enum class Precision { single, full };

struct PairSum {
  const FrameParticles* particles = nullptr;
  std::span<const SourceRun> sources;
  PointSpan targets;
  Triple origin{};  ///< near the targets; coordinates are taken from here before they are rounded
  Precision precision = Precision::full;
  /// If not empty, one source for each target to leave out, counted along `sources` from 0.
  std::span<const std::size_t> excluded{};
  bool ignore_shape = false;  ///< for sources so distant that they act as points
};

/// Adds the field of every source at every target to `sums`.
void sum_pairs(const PairLaw& law, const PairSum& job, FieldSum* sums);

}  // namespace hornbeam::space_charge
