#pragma once

#include <vector>

#include "core/parallel/communicator.hpp"
#include "space_charge/kernels/rigid_sum.hpp"
#include "space_charge/large_array.hpp"
#include "space_charge/tree/cluster_tree.hpp"
#include "space_charge/tree/error_budget.hpp"
#include "space_charge/tree/error_model.hpp"
#include "space_charge/tree/momentum_statistics.hpp"

namespace hornbeam::space_charge {

/// This rank's particles in tree order, in the frame of one family, with the charges of the others set to
/// zero. Parts of other ranks' trees may follow; there, a leaf without particles has only its proxies.
struct SourceTree {
  FrameParticles particles;
  Column input_index;
  std::vector<std::uint32_t> place_of;  ///< its inverse
  std::vector<Cluster> clusters;
  std::vector<ClusterIndex> roots;
  std::size_t own_particles = 0;
  std::size_t own_proxies = 0;

  // One entry for each cluster.
  std::vector<SourceErrors> errors;
  std::vector<MomentumFit> momentum_fits;  ///< empty if the sources are comoving
  std::vector<std::size_t> first_proxy;

  /// For each cluster, the momenta of its streams if it has several, and then the proxies of degrees 1, 2 and
  /// so on.
  Column proxy_charge;
  std::array<const NodeSet*, highest_degree + 1> nodes{};  ///< by degree, up to the top one

  std::vector<RigidBody> bodies;  ///< for each cluster; set for the leaves whose spread_squared is finite
  LargeArray<float> body_storage;

  void keep_clusters(std::size_t count) {
    clusters.resize(count);
    errors.resize(count);
    momentum_fits.resize(std::min(count, momentum_fits.size()));
    first_proxy.resize(count);
  }

  [[nodiscard]] SourceRun particles_of(ClusterIndex cluster, ShapeIndex shape) const {
    return {.first = clusters[cluster].first, .count = clusters[cluster].count, .shape = shape};
  }

  [[nodiscard]] SourceRun proxies_of(ClusterIndex cluster, std::size_t degree, ShapeIndex shape) const {
    const double* const values = proxy_charge.data() + first_proxy[cluster];
    const std::uint32_t streams = errors[cluster].streams;
    return {.count = nodes[degree]->nodes.count,
            .proxy_charge = values + values_below(degree, streams),
            .nodes = &nodes[degree]->proxy_nodes,
            .box = &clusters[cluster].box,
            .momentum = momentum_fits.empty() ? nullptr : &momentum_fits[cluster],
            .shape = shape,
            .streams = streams,
            .stream_momenta = values};
  }

  /// The number of a cluster's values in `proxy_charge` that come before its proxies of `degree`.
  static constexpr std::size_t values_below(std::size_t degree, std::size_t streams = 1) {
    return streams * (degree * (degree + 1) * (degree + 2) * (degree + 3) / 24 - 1 + (streams > 1 ? 3 : 0));
  }
};

/// The upward pass: gives each cluster its proxies and the estimates of their errors.
void make_proxies(SourceTree& tree, const PairLaw& law, const ErrorBudget& budget);

/// Makes the bodies of the leaves below the roots.
void make_rigid_bodies(SourceTree& tree, const PairLaw& law);

/// The rms, over all particles, of the force that a unit error in S makes.
double rms_force_gain(const SourceTree& tree, const PairLaw& law, Communicator& ranks);

}  // namespace hornbeam::space_charge
