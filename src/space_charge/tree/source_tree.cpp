#include "space_charge/tree/source_tree.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "core/parallel/blocks.hpp"
#include "space_charge/tree/polynomials.hpp"

namespace hornbeam::space_charge {
namespace {

/// What a cluster hands to its parent.
struct Summary {
  ChargeMoments moments;
  MomentumStatistics momenta;
  double gross_charge = 0;
};

std::size_t useful_degree(const Cluster& cluster, std::size_t top_degree) {
  constexpr double proxies_per_particle = 0.65;  // more would not repay their making
  return highest_degree_within(proxies_per_particle * cluster.count, top_degree);
}

struct UpwardPass {
  SourceTree& tree;
  const PairLaw& law;
  std::size_t top_degree;
  double allowed_bias;
  std::size_t task_size;

  void summarise(ClusterIndex self, Summary& summary) const {
    const Cluster& cluster = tree.clusters[self];
    bool proxies_within = false;
    if (cluster.is_leaf()) {
      summarise_particles(cluster, summary);
    } else {
      merge_children(self, summary);
      for (const ClusterIndex child : cluster.children(self)) {
        proxies_within = proxies_within || tree.errors[child].proxies_within;
      }
    }
    SourceErrors& errors = tree.errors[self];
    errors = {};
    if (summary.gross_charge > 0) {
      describe(self, summary, errors);
    }
    errors.proxies_within = proxies_within || errors.by_degree.highest > 0;
    if (cluster.shape != no_shape) {
      errors.reach = law.shapes[cluster.shape].reach;
    } else if (!law.shapes.empty()) {
      const auto [first, second] = cluster.children(self);
      errors.has_several_shapes = true;
      errors.reach = tree.errors[first].reach;
      errors.reach.include(tree.errors[second].reach);
    }
  }

  void summarise_particles(const Cluster& cluster, Summary& summary) const {
    const double* const charge = tree.particles.charge.data() + cluster.first;
    compute_moments(tree.particles.position.span(cluster.first, cluster.count), charge, cluster.box,
                    top_degree + 1, summary.moments);
    summary.gross_charge = std::transform_reduce(charge, charge + cluster.count, 0.0, std::plus{},
                                                 [](double q) { return std::abs(q); });
    if (!law.comoving) {
      summary.momenta = measure_momenta(tree.particles, cluster.first, cluster.count, law);
    }
  }

  void summarise_child(ClusterIndex child, const ClusterBox& parent, Summary& summary) const {
    summarise(child, summary);
    shift_moments(tree.clusters[child].box, parent, top_degree + 1, summary.moments);
  }

  void merge_children(ClusterIndex self, Summary& summary) const {
    const Cluster& cluster = tree.clusters[self];
    const std::array children = cluster.children(self);
    const auto second = std::make_unique_for_overwrite<Summary>();  // a degenerate tree can be deep
    if (cluster.count > task_size) {
#pragma omp taskgroup
      {
#pragma omp task shared(cluster, second)
        summarise_child(children[1], cluster.box, *second);
        summarise_child(children[0], cluster.box, summary);
      }
    } else {
      summarise_child(children[0], cluster.box, summary);
      summarise_child(children[1], cluster.box, *second);
    }
    for (std::size_t term = 0; term < term_count(top_degree + 1); ++term) {
      summary.moments[term] += second->moments[term];
    }
    summary.gross_charge += second->gross_charge;
    summary.momenta.merge(second->momenta);
  }

  [[gnu::noinline]] void describe(ClusterIndex self, const Summary& summary, SourceErrors& errors) const {
    const Cluster& cluster = tree.clusters[self];
    MomentumModel model;
    if (!law.comoving) {
      model = fit_momenta(summary.momenta, cluster.box);
      tree.momentum_fits[self] = model.fit;
    }
    errors = source_errors(summary.gross_charge, model);
    const bool mixed_signs = std::abs(summary.moments[0]) < (1 - 1e-9) * summary.gross_charge;
    if (!(momentum_bias(model, mixed_signs) <= allowed_bias)) {
      return;
    }
    const BoxProportions proportions(cluster.box, top_degree + 1);
    for (std::size_t degree = 1; degree <= useful_degree(cluster, top_degree); ++degree) {
      const NodeSet& nodes = node_set(degree);
      const std::size_t count = term_count(degree);
      ChargeMoments product;
      multiply(nodes.moments_to_charges, summary.moments, product);
      std::copy_n(product.begin(), count,
                  tree.proxy_charge.data() + tree.first_proxy[self] + SourceTree::proxies_below(degree));
      for (std::size_t term = count; term < term_count(degree + 1); ++term) {
        product[term] = (product[term] - summary.moments[term]) * (1 / summary.gross_charge);
      }
      errors.by_degree.append(proportions.proxy_error_squared(nodes, &product[count]));
    }
  }
};

}  // namespace

void make_proxies(SourceTree& tree, const PairLaw& law, std::size_t top_degree, double allowed_bias) {
  const std::size_t count = tree.own_particles;
  tree.errors.resize(tree.clusters.size());
  tree.momentum_fits.resize(law.comoving ? 0 : tree.clusters.size());
  tree.first_proxy.resize(tree.clusters.size());
  std::size_t proxies = 0;
  for (std::size_t i = 0; i < tree.clusters.size(); ++i) {
    tree.first_proxy[i] = proxies;
    proxies += SourceTree::proxies_below(useful_degree(tree.clusters[i], top_degree) + 1);
  }
  tree.proxy_charge.reserve(proxies);
  tree.own_proxies = proxies;
  if (count == 0) {
    return;
  }

  const UpwardPass pass{tree, law, top_degree, allowed_bias, std::max(points_per_task, count / 512)};
  Summary root;
#pragma omp parallel
#pragma omp single
  pass.summarise(0, root);
}

double rms_force_gain(const SourceTree& tree, const PairLaw& law, Communicator& ranks) {
  if (law.comoving) {
    return std::sqrt((1 + 2 / (law.gamma * law.gamma)) / 3);
  }
  const std::size_t count = tree.own_particles;
  const auto sums = map_blocks(count, 8192, [&](std::size_t first, std::size_t last) {
    return sum_force_gains_squared(tree.particles.momentum.span(first, last - first), law);
  });
  const auto [sum, all] =
      ranks.sum(std::array{std::accumulate(sums.begin(), sums.end(), 0.0), static_cast<double>(count)});
  return std::sqrt(sum / all);
}

}  // namespace hornbeam::space_charge
