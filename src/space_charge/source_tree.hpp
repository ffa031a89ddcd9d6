#pragma once

#include <span>
#include <vector>

#include "space_charge/cluster_tree.hpp"
#include "space_charge/error_model.hpp"
#include "space_charge/momentum_statistics.hpp"

namespace hornbeam {

/// All particles in tree order, in the frame of one family, with the charges of the others set to zero.
struct SourceTree {
  FrameParticles particles;
  Column input_index;
  std::vector<Cluster> clusters;

  // One entry for each cluster.
  std::vector<SourceErrors> errors;
  std::vector<MomentumFit> momentum_fits;  ///< empty if the sources are comoving
  std::vector<std::size_t> first_proxy;    ///< the proxies of degrees 1, 2 and so on follow each other

  Column proxy_charge;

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
double rms_force_gain(const SourceTree& tree, const PairLaw& law);

}  // namespace hornbeam
