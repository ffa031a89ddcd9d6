#include "space_charge/tree/source_tree.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "core/parallel/blocks.hpp"
#include "space_charge/tree/polynomials.hpp"
#include "space_charge/tree/warm_proxies.hpp"

namespace hornbeam::space_charge {
namespace {

/// What a cluster hands to its parent.
struct Summary {
  ChargeMoments moments;
  MomentumStatistics momenta;
  double gross_charge = 0;
};

std::size_t useful_degree(const Cluster& cluster, std::size_t top_degree) {
  return highest_degree_within(proxies_per_point * cluster.count, top_degree);
}

struct UpwardPass {
  SourceTree& tree;
  const PairLaw& law;
  const ErrorBudget& budget;
  std::size_t top_degree;
  std::size_t task_size;
  std::span<WarmCluster> warm;

  void summarise(ClusterIndex self, Summary& summary) const {
    const Cluster& cluster = tree.clusters[self];
    bool proxies_within = false;
    double acting_points = cluster.is_leaf() ? cluster.count : 0;
    if (cluster.is_leaf()) {
      summarise_particles(cluster, summary);
    } else {
      merge_children(self, summary);
      for (const ClusterIndex child : cluster.children(self)) {
        proxies_within = proxies_within || tree.errors[child].proxies_within;
        acting_points += tree.errors[child].acting_points;
      }
    }
    SourceErrors& errors = tree.errors[self];
    errors = {};
    if (summary.gross_charge > 0) {
      describe(self, summary, errors);
      errors.set_acting_points(acting_points, top_degree);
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
    errors.set_blur(cluster.box, budget.for_interaction(cluster.count));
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
    if (cluster.is_leaf() && (cluster.shape != no_shape || law.comoving) && budget.allow_single_precision) {
      errors.spread_squared =
          law.comoving ? 0 : rigid_spread_squared(summary.momenta, model, law.beta, budget.bias);
    }
    const bool mixed_signs = std::abs(summary.moments[0]) < (1 - 1e-9) * summary.gross_charge;
    const bool is_warm = !(momentum_bias(model, mixed_signs) <= budget.bias);
    if (is_warm && cluster.box.radius_squared() > 0) {
      warm[self] = {model.scatter, place_proxies(self, summary), summary.gross_charge,
                    summary.gross_charge * summary.gross_charge / summary.momenta.squared_weights};
    } else if (!is_warm) {
      errors.by_degree = place_proxies(self, summary);
    }
  }

  /// Returns their errors.
  [[nodiscard]] DegreeErrors place_proxies(ClusterIndex self, const Summary& summary) const {
    const Cluster& cluster = tree.clusters[self];
    DegreeErrors by_degree;
    const BoxProportions proportions(cluster.box, top_degree + 1);
    for (std::size_t degree = 1; degree <= useful_degree(cluster, top_degree); ++degree) {
      const NodeSet& nodes = *tree.nodes[degree];
      const std::size_t count = term_count(degree);
      ChargeMoments product;
      multiply(nodes.moments_to_charges, summary.moments, product);
      std::copy_n(product.begin(), count,
                  tree.proxy_charge.data() + tree.first_proxy[self] + SourceTree::values_below(degree));
      for (std::size_t term = count; term < term_count(degree + 1); ++term) {
        product[term] = (product[term] - summary.moments[term]) * (1 / summary.gross_charge);
      }
      by_degree.append(proportions.proxy_error_squared(nodes, &product[count]));
    }
    return by_degree;
  }
};

}  // namespace

void make_proxies(SourceTree& tree, const PairLaw& law, const ErrorBudget& budget) {
  const std::size_t top_degree = budget.top_degree;
  for (std::size_t degree = 1; degree <= top_degree; ++degree) {
    tree.nodes[degree] = &node_set(degree);
  }
  const std::size_t count = tree.own_particles;
  tree.errors.resize(tree.clusters.size());
  tree.momentum_fits.resize(law.comoving ? 0 : tree.clusters.size());
  tree.first_proxy.resize(tree.clusters.size());
  std::size_t proxies = 0;
  for (std::size_t i = 0; i < tree.clusters.size(); ++i) {
    tree.first_proxy[i] = proxies;
    proxies += SourceTree::values_below(useful_degree(tree.clusters[i], top_degree) + 1);
  }
  tree.proxy_charge.reserve(proxies);
  tree.own_proxies = proxies;
  if (count == 0) {
    return;
  }

  std::vector<WarmCluster> warm(tree.momentum_fits.size());
  const UpwardPass pass{tree, law, budget, top_degree, std::max(points_per_task, count / 512), warm};
  Summary root;
#pragma omp parallel
#pragma omp single
  pass.summarise(0, root);
  make_warm_proxies(tree, warm, law, budget);
}

void make_rigid_bodies(SourceTree& tree, const PairLaw& law) {
  struct Leaf {
    ClusterIndex index;
    std::size_t first_pair;
  };
  std::vector<Leaf> leaves;
  std::size_t pairs = 0;
  const auto highest_of = [&](std::size_t i) {
    return static_cast<std::size_t>(tree.errors[i].by_degree.highest);
  };
  for (std::size_t i = tree.roots.empty() ? tree.clusters.size() : tree.roots.front();
       i < tree.clusters.size(); ++i) {
    if (std::isfinite(tree.errors[i].spread_squared) && tree.clusters[i].count > 0) {
      leaves.push_back({static_cast<ClusterIndex>(i), pairs});
      pairs += (tree.clusters[i].count + SourceTree::values_below(highest_of(i) + 1) + highest_of(i) + 1) / 2;
    }
  }
  tree.bodies.resize(leaves.empty() ? 0 : tree.clusters.size());
  tree.body_storage.resize(RigidBody::floats_per_pair * pairs);
#pragma omp parallel for schedule(dynamic, 64) if (pairs > points_per_task)
  for (const Leaf& leaf : leaves) {
    const Cluster& cluster = tree.clusters[leaf.index];
    std::array<SourceRun, RigidBody::most_versions> versions{tree.particles_of(leaf.index, cluster.shape)};
    for (std::size_t degree = 1; degree <= highest_of(leaf.index); ++degree) {
      versions[degree] = tree.proxies_of(leaf.index, degree, cluster.shape);
    }
    tree.bodies[leaf.index] =
        make_rigid_body(law, tree.particles, std::span(versions).first(highest_of(leaf.index) + 1),
                        cluster.box.centre, &tree.body_storage[RigidBody::floats_per_pair * leaf.first_pair]);
  }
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
