#pragma once

#include <vector>

#include "core/parallel/communicator.hpp"
#include "space_charge/tree/cluster_tree.hpp"
#include "space_charge/tree/error_model.hpp"
#include "space_charge/tree/momentum_statistics.hpp"

namespace hornbeam::space_charge {

/// This rank's particles in tree order, in the frame of one family, with the charges of the others set to
/// zero. Parts of other ranks' trees may follow; there, a leaf without particles has only its proxies.
struct SourceTree {
  FrameParticles particles;
  Column input_index;
  std::vector<Cluster> clusters;
  std::vector<ClusterIndex> roots;
  std::size_t own_particles = 0;
  std::size_t own_proxies = 0;

  // One entry for each cluster.
  std::vector<SourceErrors> errors;
  std::vector<MomentumFit> momentum_fits;  ///< empty if the sources are comoving
  std::vector<std::size_t> first_proxy;    ///< the proxies of degrees 1, 2 and so on follow each other

  Column proxy_charge;

  void keep_clusters(std::size_t count) {
    clusters.resize(count);
    errors.resize(count);
    momentum_fits.resize(std::min(count, momentum_fits.size()));
    first_proxy.resize(count);
  }

  [[nodiscard]] SourceRun particles_of(ClusterIndex cluster) const {
    return {.first = clusters[cluster].first, .count = clusters[cluster].count};
  }

  [[nodiscard]] SourceRun proxies_of(ClusterIndex cluster, std::size_t degree, const NodeSet& nodes) const {
    return {.count = term_count(degree),
            .proxy_charge = proxy_charge.data() + first_proxy[cluster] + proxies_below(degree),
            .nodes = &nodes.nodes,
            .box = &clusters[cluster].box,
            .momentum = momentum_fits.empty() ? nullptr : &momentum_fits[cluster]};
  }

  /// The number of a cluster's proxies of all lower degrees.
  static constexpr std::size_t proxies_below(std::size_t degree) {
    return degree * (degree + 1) * (degree + 2) * (degree + 3) / 24 - 1;
  }
};

/// The upward pass: gives each cluster its proxies, up to `top_degree`, and the estimates of their errors.
void make_proxies(SourceTree& tree, const PairLaw& law, std::size_t top_degree, double allowed_bias);

/// The rms, over all particles, of the force that a unit error in S makes.
double rms_force_gain(const SourceTree& tree, const PairLaw& law, Communicator& ranks);

}  // namespace hornbeam::space_charge
