#include "space_charge/tree/traversal.hpp"

#include <algorithm>
#include <deque>
#include <numeric>

#include "space_charge/tree/polynomials.hpp"

namespace hornbeam::space_charge {
namespace {

/// What a target cluster leaves to its children.
struct LocalExpansion {
  std::vector<ClusterIndex> unsettled;  ///< the sources that it could not take as a whole
  std::vector<FieldSum> polynomial;     ///< the field of all other sources, in `box`
  std::size_t degree = 0;               ///< 0 while there is no polynomial
  ClusterBox box;
};

struct Pass {
  const SourceTree& sources;
  const TargetTree& targets;
  const PairLaw& law;
  const ErrorBudget& budget;
  Column& sums;
  std::size_t components;
  std::size_t task_size;
  bool omits_own_images;
  ShapeIndex distant_shape;  ///< of sources that act as points; a sphere does, and saves a separate sum
  std::array<const NodeSet*, highest_degree + 1> nodes{};
};

/// Walks one subtree of targets, with buffers that it reuses. Every sum has a fixed order, so the results do
/// not depend on how the tree is shared between walkers.
class Walker {
 public:
  explicit Walker(const Pass& pass) : pass_(pass) {}

  void descend(ClusterIndex target, const LocalExpansion& parent, std::size_t depth = 0) {
    const Cluster& cluster = pass_.targets.clusters[target];
    if (levels_.size() <= depth) {
      levels_.emplace_back();
    }
    LocalExpansion& level = levels_[depth];
    visit(target, parent, level);
    if (cluster.is_leaf()) {
      return;
    }
    for (const ClusterIndex child : cluster.children(target)) {
      if (cluster.count > pass_.task_size) {
        spawn(pass_, child, level);
      } else {
        descend(child, level, depth + 1);
      }
    }
  }

 private:
  static constexpr std::size_t at_particles = 0;  // in place of a target degree
  using Runs = std::vector<SourceRun>;

  // NOLINTNEXTLINE(performance-unnecessary-value-param): the task needs a copy
  static void spawn(const Pass& pass, ClusterIndex target, LocalExpansion parent) {
#pragma omp task shared(pass) firstprivate(target, parent)
    Walker(pass).descend(target, parent);
  }

  [[gnu::noinline]] void visit(ClusterIndex target, const LocalExpansion& parent, LocalExpansion& level) {
    target_ = target;
    cluster_ = &pass_.targets.clusters[target];
    const double* const all = pass_.targets.sharpening;
    sharpening_ = all != nullptr ? all + cluster_->first : nullptr;
    const Admissibility judge(*cluster_, pass_.law, pass_.budget,
                              all != nullptr && std::any_of(sharpening_, sharpening_ + cluster_->count,
                                                            [](double s) { return s < 1; }));
    level.unsettled.clear();
    own_sources_are_near_ = false;
    for (const ClusterIndex source : parent.unsettled) {
      settle(judge, source, level.unsettled);
    }
    inherit_polynomial(parent, judge.allowed_error(), level);
    for (std::size_t degree = 1; degree <= pass_.budget.top_degree; ++degree) {
      interpolate(degree, level);
    }
    if (cluster_->is_leaf()) {
      finish_leaf(level, judge.allowed_error());
    }
  }

  /// Lists `source`, or its parts, for this cluster's nodes or particles, or leaves it to the children.
  void settle(const Admissibility& judge, ClusterIndex source, std::vector<ClusterIndex>& unsettled) {
    const SourceErrors& errors = pass_.sources.errors[source];
    if (errors.inverse_charge == 0) {
      return;
    }
    const Cluster& cluster = pass_.sources.clusters[source];
    const auto separation = judge.separation(cluster.box, errors.reach);
    const std::size_t target_degree = judge.target_degree(separation, errors);
    if (target_degree != at_particles) {
      list(judge, source, separation, target_degree, 1);
    } else if (cluster_->is_leaf()) {
      list(judge, source, separation, at_particles, 1);
    } else if (!cluster.is_leaf() && judge.is_smaller_than_source(separation)) {
      for (const ClusterIndex child : cluster.children(source)) {
        settle(judge, child, unsettled);
      }
    } else {
      unsettled.push_back(source);
    }
  }

  /// Lists the cheapest proxies or particles that are accurate enough for `source`.
  void list(const Admissibility& judge, ClusterIndex source, const Admissibility::Separation& separation,
            std::size_t target_degree, double share) {
    const SourceErrors& errors = pass_.sources.errors[source];
    const Cluster& cluster = pass_.sources.clusters[source];
    const bool feels_shape = judge.feels_shape(separation, errors, share);
    const auto add = [&](SourceRun run) {
      run.shape = feels_shape ? cluster.shape : pass_.distant_shape;
      runs_[target_degree][kernel_index(judge.precision(separation, errors), run.shape != no_shape)]
          .push_back(run);
    };
    std::size_t degree = judge.source_degree(separation, errors, share);
    if (degree == 0 && cluster.is_leaf() && cluster.count == 0) {
      degree = errors.by_degree.highest;  // its rank has judged that enough
    }
    if (degree != 0) {
      add(pass_.sources.proxies_of(source, degree, *pass_.nodes[degree]));
    } else if (source == target_ && target_degree == at_particles && pass_.omits_own_images) {
      own_sources_are_near_ = true;
      own_precision_ = judge.precision(separation, errors);
    } else if (cluster.is_leaf() ||
               (target_degree != at_particles && !errors.proxies_within && !errors.has_several_shapes)) {
      add(pass_.sources.particles_of(source));
    } else {
      for (const ClusterIndex child : cluster.children(source)) {
        if (pass_.sources.errors[child].inverse_charge != 0) {
          list(judge, child,
               judge.separation(pass_.sources.clusters[child].box, pass_.sources.errors[child].reach),
               target_degree, target_degree == at_particles ? share : share / 2);
        }
      }
    }
  }

  static std::size_t kernel_index(Precision precision, bool shaped) {
    return (precision == Precision::full ? 2 : 0) + (shaped ? 1 : 0);
  }

  /// Sums and empties the lists of one target degree, into `values_`.
  void sum_listed(std::size_t target_degree, const PointSpan& points) {
    values_.assign(points.count, {});
    for (const Precision precision : {Precision::single, Precision::full}) {
      for (const bool shaped : {false, true}) {
        Runs& runs = runs_[target_degree][kernel_index(precision, shaped)];
        if (!runs.empty()) {
          if (shaped && pass_.law.shapes.size() > 1) {
            std::ranges::stable_sort(runs, {}, &SourceRun::shape);
          }
          sum_pairs(pass_.law,
                    {&pass_.sources.particles,
                     runs,
                     points,
                     cluster_->box.centre,
                     precision,
                     {},
                     target_degree == at_particles ? sharpening_ : nullptr},
                    values_.data());
          runs.clear();
        }
      }
    }
  }

  void inherit_polynomial(const LocalExpansion& parent, double allowed_error, LocalExpansion& level) const {
    level.box = cluster_->box;
    level.degree = parent.degree;
    level.polynomial = parent.polynomial;
    if (level.degree == 0) {
      return;
    }
    shift_polynomial(parent.box, level.box, level.degree, pass_.components, level.polynomial.data());
    // In a smaller box the highest terms fade, and are dropped once they are far below the budget.
    constexpr double negligible_squared = 0.1;
    while (level.degree > 2) {
      const std::size_t kept = term_count(level.degree - 1);
      double dropped = 0;
      for (const FieldSum& coefficient : std::span(level.polynomial).subspan(kept)) {
        dropped += std::transform_reduce(coefficient.begin(), coefficient.end(), coefficient.begin(), 0.0);
      }
      if (dropped > negligible_squared * allowed_error * allowed_error) {
        break;
      }
      level.polynomial.resize(kept);
      --level.degree;
    }
  }

  void interpolate(std::size_t degree, LocalExpansion& level) {
    if (std::ranges::all_of(runs_[degree], &Runs::empty)) {
      return;
    }
    const NodeSet& nodes = *pass_.nodes[degree];
    for (std::size_t axis = 0; axis < 3; ++axis) {
      for (std::size_t node = 0; node < nodes.nodes.count; ++node) {
        node_positions_[axis][node] =
            level.box.centre[axis] + level.box.half_width[axis] * nodes.nodes.axis[axis][node];
      }
    }
    sum_listed(degree, {{node_positions_[0].data(), node_positions_[1].data(), node_positions_[2].data()},
                        nodes.nodes.count});
    level.degree = std::max(level.degree, degree);
    level.polynomial.resize(term_count(level.degree));
    add_interpolant(nodes, values_.data(), pass_.components, level.polynomial.data());
  }

  void finish_leaf(const LocalExpansion& level, double allowed_error) {
    const PointSpan points = pass_.targets.position->span(cluster_->first, cluster_->count);
    const double* const input_index = pass_.sources.input_index.data() + cluster_->first;
    const auto result = [&](std::size_t i) {
      return pass_.sums.data() + std::tuple_size_v<FieldSum> * static_cast<std::size_t>(input_index[i]);
    };
    for (std::size_t i = 0; i < points.count; ++i) {
      __builtin_prefetch(result(i), 1);
      __builtin_prefetch(result(i) + std::tuple_size_v<FieldSum> - 1, 1);
    }
    sum_listed(at_particles, points);
    if (level.degree > 0) {
      add_polynomial_values(level.polynomial.data(), level.box, level.degree, pass_.components, points,
                            values_.data());
    }
    if (own_sources_are_near_) {
      add_own_leaf_without_own_images(points);
    } else if (pass_.omits_own_images && !pass_.sources.roots.empty() && pass_.sources.roots.front() == 0) {
      subtract_own_images(allowed_error);
    }
    for (std::size_t i = 0; i < points.count; ++i) {
      std::ranges::copy(values_[i], result(i));
    }
  }

  /// A near image can outweigh all the rest, so subtracting it would leave only rounding errors.
  void add_own_leaf_without_own_images(const PointSpan& points) {
    own_sources_.resize(points.count);
    std::iota(own_sources_.begin(), own_sources_.end(), 0);
    const SourceRun run = pass_.sources.particles_of(target_);
    sum_pairs(
        pass_.law,
        {&pass_.sources.particles, {&run, 1}, points, cluster_->box.centre, own_precision_, own_sources_},
        values_.data());
  }

  void subtract_own_images(double allowed_error) {
    const FrameParticles& particles = pass_.sources.particles;
    for (std::size_t i = 0; i < cluster_->count; ++i) {
      const SourceRun own{.first = cluster_->first + i, .count = 1};
      const Vec3 offset = pass_.targets.position->get(own.first) - particles.position.get(own.first);
      if (std::abs(particles.charge[own.first]) * pass_.sources.errors[target_].target_ratio_scale <=
          allowed_error * dot(offset, offset)) {
        continue;
      }
      FieldSum field{};
      sum_pairs(pass_.law, {&particles, {&own, 1}, pass_.targets.position->span(own.first, 1)}, &field);
      std::ranges::transform(values_[i], field, values_[i].begin(), std::minus{});
    }
  }

  const Pass& pass_;
  std::deque<LocalExpansion> levels_;

  // The cluster being visited.
  ClusterIndex target_ = 0;
  const Cluster* cluster_ = nullptr;
  const double* sharpening_ = nullptr;
  std::array<std::array<Runs, 4>, highest_degree + 1> runs_;  ///< [target degree][kernel_index]
  bool own_sources_are_near_ = false;
  Precision own_precision_ = Precision::full;
  std::array<std::array<double, term_count(highest_degree)>, 3> node_positions_;
  std::vector<FieldSum> values_;
  std::vector<std::size_t> own_sources_;
};

}  // namespace

void sum_over_tree(const SourceTree& sources, const TargetTree& targets, const PairLaw& law,
                   const ErrorBudget& budget, Column& sums) {
  static_assert(term_count(highest_degree) <= most_proxies);
  if (targets.clusters.empty()) {
    return;
  }
  const std::size_t count = targets.clusters.front().count;
  Pass pass{sources,
            targets,
            law,
            budget,
            sums,
            law.comoving ? 3U : 6U,
            std::max(points_per_task / 2, count / 512),
            targets.mirrored && law.shapes.empty(),
            law.shapes.size() == 1 && law.shapes.front().kind == ShapeKind::sphere ? 0 : no_shape};
  for (std::size_t degree = 1; degree <= budget.top_degree; ++degree) {
    pass.nodes[degree] = &node_set(degree);
  }
#pragma omp parallel
#pragma omp single
  Walker(pass).descend(0, {.unsettled = sources.roots});
}

}  // namespace hornbeam::space_charge
