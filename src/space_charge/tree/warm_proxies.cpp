#include "space_charge/tree/warm_proxies.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "space_charge/tree/momentum_nodes.hpp"
#include "space_charge/tree/polynomials.hpp"

namespace hornbeam::space_charge {
namespace {

// The proxies are tried against the particles at some points nearby, and at others so far away that only the
// momenta matter. Distances are in radii.
constexpr std::size_t near_trials = 12;
constexpr std::size_t far_trials = 8;
constexpr double near_trial_distance = 2.5;
constexpr double far_trial_distance = 100;
constexpr std::size_t most_streams = 64;
constexpr std::size_t lowest_useful_degree = 2;
/// In units of the estimated noise. Gaussian clusters were seen to err by up to twice that.
constexpr double excused_noise = 6;
/// Larger clusters seldom act as a whole, and would keep the other threads waiting.
constexpr std::size_t least_warm_pieces = 12;

/// The relative rms errors of a cluster's proxies.
struct TrialErrors {
  double near = 0;
  double far = 0;
};

/// In radii from the centre. The far field is odd, so half the sphere shows all of it.
const std::array<Vec3, near_trials + far_trials> trial_offsets = [] {
  std::array<Vec3, near_trials + far_trials> offsets;
  for (std::size_t k = 0; k < offsets.size(); ++k) {
    offsets[k] = k < near_trials ? near_trial_distance * spiral_direction(k, near_trials, -1)
                                 : far_trial_distance * spiral_direction(k - near_trials, far_trials, 0);
  }
  return offsets;
}();

struct WarmPass {
  SourceTree& tree;
  std::span<const WarmCluster> warm;
  const PairLaw& law;
  const ErrorBudget& budget;
  std::vector<std::vector<double>>& made;  ///< for each cluster, in the layout of SourceTree::proxy_charge

  /// `nominal_bias` chooses the nodes. Where a large cluster shows that it must be lower, as it does for
  /// momenta that are far from Gaussian, the smaller ones within follow, in which noise would hide that.
  void descend(ClusterIndex self, double nominal_bias) const {
    const Cluster& cluster = tree.clusters[self];
    if (warm[self].gross_charge > 0 && cluster.count <= tree.own_particles / least_warm_pieces) {
      nominal_bias = equip(self, nominal_bias);
    }
    if (cluster.is_leaf()) {
      return;
    }
    const std::array children = cluster.children(self);
#pragma omp taskgroup
    {
#pragma omp task if (cluster.count > points_per_task)
      descend(children[1], nominal_bias);
      descend(children[0], nominal_bias);
    }
    tree.errors[self].proxies_within |=
        tree.errors[children[0]].proxies_within || tree.errors[children[1]].proxies_within;
  }

  /// Refines the nodes until the trial passes or they are too many. Returns the nominal bias that it came to.
  [[nodiscard]] double equip(ClusterIndex self, double nominal_bias) const {
    const double room = proxies_per_point * tree.errors[self].acting_points;
    if (room < 2 * term_count(lowest_useful_degree)) {
      return nominal_bias;
    }
    const PrincipalAxes scatter = principal_axes(warm[self].scatter);
    if (!(scatter.sizes.x > 0)) {
      return nominal_bias;
    }
    for (std::size_t tried = 0;; nominal_bias /= 4) {
      const MomentumNodes nodes(scatter, nominal_bias);
      const std::size_t highest =
          nodes.size() == 0 ? 0
                            : highest_degree_within(room / static_cast<double>(nodes.size()),
                                                    static_cast<std::size_t>(warm[self].by_degree.highest));
      if (highest < lowest_useful_degree || nodes.size() > most_streams) {
        return nominal_bias;
      }
      if (std::exchange(tried, nodes.size()) == nodes.size()) {
        continue;
      }
      const std::vector<ChargeMoments> moments = stream_moments(self, nodes);
      const TrialErrors errors = try_out(self, nodes, moments);
      const double noise = nodes.single_error() / std::sqrt(warm[self].effective_count);
      if (errors.far <= budget.bias + excused_noise * noise) {
        made[self] = stream_charges(nodes, moments, 1, highest);
        admit(self, nodes.size(), highest, errors);
        return nominal_bias;
      }
    }
  }

  [[nodiscard]] std::vector<ChargeMoments> stream_moments(ClusterIndex self,
                                                          const MomentumNodes& nodes) const {
    constexpr std::size_t block = 256;
    constexpr std::size_t stride = block + Column::padding;
    const Cluster& cluster = tree.clusters[self];
    std::vector<ChargeMoments> moments(nodes.size());
    std::vector<double> shares(nodes.size() * stride);
    std::array<std::array<double, block>, 3> residuals;
    const std::size_t end = cluster.first + cluster.count;
    for (std::size_t first = cluster.first; first < end; first += block) {
      const PointSpan points = tree.particles.position.span(first, std::min(block, end - first));
      for (std::size_t axis = 0; axis < 3; ++axis) {
        find_residuals(self, axis, first, points, residuals[axis].data());
      }
      nodes.share_out({{residuals[0].data(), residuals[1].data(), residuals[2].data()}, points.count},
                      tree.particles.charge.data() + first, shares.data(), stride);
      for (std::size_t stream = 0; stream < nodes.size(); ++stream) {
        ChargeMoments more;
        compute_moments(points, &shares[stream * stride], cluster.box, budget.top_degree, more);
        for (std::size_t term = 0; term < term_count(budget.top_degree); ++term) {
          moments[stream][term] += more[term];
        }
      }
    }
    return moments;
  }

  /// One component of the momenta less their fit, for the particles from `first` on, which lie at `points`.
  void find_residuals(ClusterIndex self, std::size_t axis, std::size_t first, const PointSpan& points,
                      double* residuals) const {
    const ClusterBox box = tree.clusters[self].box;
    const MomentumFit& fit = tree.momentum_fits[self];
    const Triple scale = box.inverse_half_widths();
    const Vec3 slope{fit.slope[axis][0] * scale[0], fit.slope[axis][1] * scale[1],
                     fit.slope[axis][2] * scale[2]};
    const double at_centre = fit.at_centre[axis];
    const double* const momentum = tree.particles.momentum.axis[axis].data() + first;
    const auto [x, y, z] = points.axis;
    for (std::size_t i = 0; i < points.count; ++i) {
      residuals[i] = momentum[i] - at_centre - dot(slope, Vec3{x[i], y[i], z[i]} - as_vec3(box.centre));
    }
  }

  /// The nodes' momenta, and then the charges of every stream for each of the degrees.
  static std::vector<double> stream_charges(const MomentumNodes& nodes,
                                            std::span<const ChargeMoments> moments, std::size_t lowest,
                                            std::size_t highest) {
    std::vector<double> values;
    for (std::size_t stream = 0; stream < nodes.size(); ++stream) {
      const Vec3 node = nodes.node(stream);
      values.insert(values.end(), {node.x, node.y, node.z});
    }
    for (std::size_t degree = lowest; degree <= highest; ++degree) {
      for (const ChargeMoments& of_stream : moments) {
        ChargeMoments product;
        multiply(node_set(degree).moments_to_charges, of_stream, product);
        values.insert(values.end(), product.data(), product.data() + term_count(degree));
      }
    }
    return values;
  }

  /// At the top degree, what remains is the error of the interpolation in momentum.
  [[nodiscard]] TrialErrors try_out(ClusterIndex self, const MomentumNodes& nodes,
                                    std::span<const ChargeMoments> moments) const {
    std::vector<double> values = stream_charges(nodes, moments, budget.top_degree, budget.top_degree);
    for (double& charge : std::span(values).subspan(3 * nodes.size())) {
      charge = -charge;
    }
    values.resize(values.size() + Column::padding);
    const ClusterBox& box = tree.clusters[self].box;
    SourceRun opposite = tree.proxies_of(self, budget.top_degree, no_shape);
    opposite.streams = static_cast<std::uint32_t>(nodes.size());
    opposite.stream_momenta = values.data();
    opposite.proxy_charge = &values[3 * nodes.size()];
    const std::array runs{tree.particles_of(self, no_shape), opposite};

    const double radius_squared = box.radius_squared();
    std::array<std::array<double, trial_offsets.size()>, 3> points{};
    for (std::size_t k = 0; k < trial_offsets.size(); ++k) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        points[axis][k] = box.centre[axis] + std::sqrt(radius_squared) * as_triple(trial_offsets[k])[axis];
      }
    }
    const bool fits_single = budget.allow_single_precision && radius_squared > 1 / single_range_squared &&
                             radius_squared * far_trial_distance * far_trial_distance < single_range_squared;
    std::array<FieldSum, trial_offsets.size()> misses{};
    sum_pairs(law,
              {&tree.particles,
               runs,
               {{points[0].data(), points[1].data(), points[2].data()}, misses.size()},
               box.centre,
               fits_single ? Precision::single : Precision::full},
              misses.data());
    const auto relative = [&](std::span<const FieldSum> sums, double distance) {
      return std::sqrt(sum_of_squares(sums) / static_cast<double>(sums.size())) * distance * distance *
             radius_squared / warm[self].gross_charge;
    };
    return {relative(std::span(misses).first(near_trials), near_trial_distance),
            relative(std::span(misses).last(far_trials), far_trial_distance)};
  }

  void admit(ClusterIndex self, std::size_t streams, std::size_t highest, const TrialErrors& trial) const {
    SourceErrors& errors = tree.errors[self];
    errors.streams = static_cast<std::uint32_t>(streams);
    errors.by_degree = warm[self].by_degree;
    errors.by_degree.highest = static_cast<std::int32_t>(highest);
    std::fill(errors.by_degree.squared.begin() + errors.by_degree.highest, errors.by_degree.squared.end(), 0);
    errors.proxies_within = true;
    // The error may be constant, or grow as r / d or its square. These two terms cover each of them.
    const double half = trial.near * trial.near / 2;
    errors.scatter_floor_squared = static_cast<float>(std::max(half, trial.far * trial.far));
    errors.scatter_error_squared = static_cast<float>(half * std::pow(near_trial_distance, 4));
    errors.set_acting_points(errors.acting_points, budget.top_degree);
  }
};

}  // namespace

void make_warm_proxies(SourceTree& tree, std::span<const WarmCluster> clusters, const PairLaw& law,
                       const ErrorBudget& budget) {
  if (std::ranges::none_of(clusters, [](const WarmCluster& cluster) { return cluster.gross_charge > 0; })) {
    return;
  }
  std::vector<std::vector<double>> made(clusters.size());
  PairLaw bare = law;
  bare.softening = 0;
  const WarmPass pass{tree, clusters, bare, budget, made};
#pragma omp parallel
#pragma omp single
  pass.descend(0, budget.bias);

  std::size_t total = 0;
  for (const std::vector<double>& values : made) {
    total += values.size();
  }
  tree.proxy_charge.extend(tree.own_proxies, total);
  for (std::size_t cluster = 0; cluster < made.size(); ++cluster) {
    if (!made[cluster].empty()) {
      tree.first_proxy[cluster] = tree.own_proxies;
      std::ranges::copy(made[cluster], tree.proxy_charge.data() + tree.own_proxies);
      tree.own_proxies += made[cluster].size();
    }
  }
}

}  // namespace hornbeam::space_charge
