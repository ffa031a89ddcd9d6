#include "space_charge/tree/traversal.hpp"

#include <omp.h>

#include <algorithm>
#include <deque>
#include <numeric>
#include <optional>

#include "space_charge/tree/interaction_lists.hpp"
#include "space_charge/tree/polynomials.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t tasks_per_thread = 32;

/// What a target cluster leaves to its children.
struct LocalExpansion {
  std::vector<Candidate> unsettled;  ///< the sources that it could not take as a whole
  std::vector<FieldSum> polynomial;  ///< the field of all other sources, in `box`
  std::size_t degree = 0;            ///< 0 while there is no polynomial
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
  TargetNodes nodes;
};

/// Walks one subtree of targets, with buffers that it reuses. Every sum has a fixed order, so the results do
/// not depend on how the tree is shared between walkers.
class Walker {
 public:
  explicit Walker(const Pass& pass) : pass_(pass), lists_(pass.sources, pass.law) {}

  void descend(ClusterIndex target, const LocalExpansion& parent, std::size_t depth = 0) {
    const Cluster& cluster = pass_.targets.clusters[target];
    if (levels_.size() <= depth) {
      levels_.emplace_back();
    }
    LocalExpansion& level = levels_[depth];
    visit(target, parent, level);
    if (is_finished(level)) {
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
  // NOLINTNEXTLINE(performance-unnecessary-value-param): the task needs a copy
  static void spawn(const Pass& pass, ClusterIndex target, LocalExpansion parent) {
#pragma omp task shared(pass) firstprivate(target, parent)
    Walker(pass).descend(target, parent);
  }

  /// Once all sources are in the polynomial, as distant images soon are, little is gained by handing it down.
  [[nodiscard]] bool is_finished(const LocalExpansion& level) const {
    return cluster_->is_leaf() ||
           (level.unsettled.empty() && cluster_->count <= points_per_task / 2 && !pass_.omits_own_images);
  }

  [[gnu::noinline]] void visit(ClusterIndex target, const LocalExpansion& parent, LocalExpansion& level) {
    target_ = target;
    cluster_ = &pass_.targets.clusters[target];
    const double* const all = pass_.targets.sharpening;
    sharpening_ = all != nullptr ? all + cluster_->first : nullptr;
    level.unsettled.clear();
    judge_.reset();
    if (!parent.unsettled.empty()) {
      const bool is_sharpened = all != nullptr && std::any_of(sharpening_, sharpening_ + cluster_->count,
                                                              [](double s) { return s < 1; });
      const Admissibility& judge =
          judge_.emplace(*cluster_, pass_.nodes, pass_.law, pass_.budget, is_sharpened);
      lists_.settle(judge, *cluster_, parent.unsettled, level.unsettled);
      lists_.settle_close(judge, pass_.targets.position->span(cluster_->first, cluster_->count),
                          pass_.targets.mirrored ? std::nullopt : std::optional(target));
      lists_.merge_short_lists(pass_.nodes);
    }
    const double allowed_error = pass_.budget.for_interaction(cluster_->count);
    inherit_polynomial(parent, allowed_error, level);
    for (std::size_t degree = 1; degree <= pass_.nodes.top_degree(); ++degree) {
      if (lists_.has(degree)) {
        interpolate(degree, level);
      }
    }
    if (is_finished(level)) {
      finish_cluster(level, allowed_error);
    }
  }

  /// Sums the lists of one target degree into `values_`.
  void sum_listed(std::size_t target_degree, const PointSpan& points) {
    values_.assign(points.count, {});
    const PairSum job{.particles = &pass_.sources.particles,
                      .targets = points,
                      .origin = cluster_->box.centre,
                      .sharpening = target_degree == at_particles ? sharpening_ : nullptr};
    lists_.sum(target_degree, job, values_.data());
    if (target_degree == at_particles && judge_) {
      lists_.sum_bodies(*judge_, job, values_.data());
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
      const double dropped = sum_of_squares(std::span(level.polynomial).subspan(kept));
      if (dropped > negligible_squared * allowed_error * allowed_error) {
        break;
      }
      level.polynomial.resize(kept);
      --level.degree;
    }
  }

  void interpolate(std::size_t degree, LocalExpansion& level) {
    sum_listed(degree, pass_.nodes.place(degree, level.box, node_positions_));
    level.degree = std::max(level.degree, degree);
    level.polynomial.resize(term_count(level.degree));
    pass_.nodes.add_fit(degree, level.box, values_.data(), level.polynomial.data());
  }

  void finish_cluster(const LocalExpansion& level, double allowed_error) {
    const PointSpan points = pass_.targets.position->span(cluster_->first, cluster_->count);
    const bool own_sources_are_near = pass_.omits_own_images && lists_.withdraw(target_);
    sum_listed(at_particles, points);
    if (level.degree > 0) {
      add_polynomial_values(level.polynomial.data(), level.box, level.degree, pass_.components, points,
                            values_.data());
    }
    if (own_sources_are_near) {
      add_own_leaf_without_own_images(points);
    } else if (pass_.omits_own_images && !pass_.sources.roots.empty() && pass_.sources.roots.front() == 0) {
      subtract_own_images(allowed_error);
    }
    double* to = pass_.sums.data() + pass_.components * cluster_->first;
    for (const FieldSum& sum : values_) {
      to = pass_.components == 3 ? std::copy_n(sum.begin(), 3, to) : std::copy_n(sum.begin(), 6, to);
    }
  }

  /// A near image can outweigh all the rest, so subtracting it would leave only rounding errors.
  void add_own_leaf_without_own_images(const PointSpan& points) {
    own_sources_.resize(points.count);
    std::iota(own_sources_.begin(), own_sources_.end(), 0);
    const SourceRun run = pass_.sources.particles_of(target_, no_shape);
    sum_pairs(
        pass_.law,
        {&pass_.sources.particles, {&run, 1}, points, cluster_->box.centre, Precision::full, own_sources_},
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
  InteractionLists lists_;
  std::deque<LocalExpansion> levels_;

  // The cluster being visited.
  ClusterIndex target_ = 0;
  const Cluster* cluster_ = nullptr;
  const double* sharpening_ = nullptr;
  std::optional<Admissibility> judge_;  ///< if it has had sources to judge
  TargetNodes::Positions node_positions_;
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
            law.components(),
            std::max(points_per_task / 2,
                     count / (tasks_per_thread * static_cast<std::size_t>(omp_get_max_threads()))),
            targets.mirrored && law.shapes.empty(),
            {law, budget.top_degree}};
  LocalExpansion above_root;
  for (const ClusterIndex root : sources.roots) {
    above_root.unsettled.push_back({root, 1});
  }
#pragma omp parallel
#pragma omp single
  Walker(pass).descend(0, above_root);
}

}  // namespace hornbeam::space_charge
