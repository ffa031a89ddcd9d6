#pragma once

#include <cstddef>
#include <span>
#include <tuple>
#include <vector>

#include "space_charge/beam_frame.hpp"
#include "space_charge/kernels/pair_law.hpp"
#include "space_charge/points.hpp"

namespace hornbeam::space_charge {

/// Momentum as a linear function of box coordinates.
struct MomentumFit {
  Triple at_centre{};
  std::array<Triple, 3> slope{};  ///< [component][axis]
};

/// The proxies of one stream must not be more than this.
inline constexpr std::size_t most_proxies = 304;

/// Where proxies lie, in box coordinates and in both precisions. Zeros follow the last.
struct ProxyNodes {
  template <class T>
  using Columns = std::array<std::array<T, most_proxies>, 3>;

  alignas(64) std::tuple<Columns<float>, Columns<double>> coordinates{};
};

/// Consecutive particles, or the proxies that stand for a cluster.
struct SourceRun {
  std::size_t first = 0;  ///< the first particle; unused for proxies
  std::size_t count = 0;
  const double* proxy_charge = nullptr;  ///< set for proxies, as are the following
  const ProxyNodes* nodes = nullptr;
  const ClusterBox* box = nullptr;
  const MomentumFit* momentum = nullptr;
  ShapeIndex shape = no_shape;
  /// Proxies may come in several streams of `count`, each with an offset of three values from the fitted
  /// momentum.
  std::uint32_t streams = 1;
  const double* stream_momenta = nullptr;
};

enum class Precision { single, full };

struct PairSum {
  const FrameParticles* particles = nullptr;
  std::span<const SourceRun> sources;  ///< quickest with those of one shape together
  PointSpan targets;
  Triple origin{};  ///< near the targets; coordinates are taken from here before they are rounded
  Precision precision = Precision::full;
  /// If not empty, one point source for each target to leave out, counted along `sources` from 0.
  std::span<const std::size_t> excluded{};
  const double* sharpening = nullptr;  ///< for each target, if any; see LocalShapes. Spheres ignore it.
};

/// The sources from `first` to `last` of some that are in the order of their parts, which end at `part_ends`.
/// Without parts they are points.
std::vector<SourceRun> runs_by_part(std::span<const std::size_t> part_ends, std::size_t first,
                                    std::size_t last);

/// As sum_pairs, for targets that lie all over the beam. Each run of sources is its own origin.
void sum_pairs_around_sources(const PairLaw& law, PairSum job, FieldSum* sums);

/// The number of pairs of a particle and a target that are closer than the root of `distance_squared`, which
/// single precision must resolve about the job's origin. The job has one leaf's particles, and another's as
/// targets.
std::size_t count_close_pairs(const PairSum& job, double distance_squared);

/// Adds the field of every source at every target to `sums`.
void sum_pairs(const PairLaw& law, const PairSum& job, FieldSum* sums);

}  // namespace hornbeam::space_charge
