#include "space_charge/tree/admissibility.hpp"

#include <cmath>
#include <limits>

#include "core/simd_config.hpp"
#include "space_charge/tree/leaf_groups.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/tree/admissibility.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

using Doubles = Pack<double>;
using Flags = hn::Mask<Tag<double>>;

// In radii. Closer than this, the error estimates are not reliable.
constexpr double clearance_squared = 1.2;
// Of the targets' radius, from which a source is split first. On a Gaussian beam this is quickest for a given
// error.
constexpr double splitting_radius_squared = 0.8;

/// The less that can vary among the sources, the less has to be fetched of each.
enum class Sources { comoving, moving, shaped };

/// What is known of some candidates, column by column.
struct CandidateColumns {
  template <class T>
  using Values = std::array<T, Admissibility::most_candidates +
                                   64 / sizeof(T)>;  // a line more spreads them over the cache

  template <Sources Kind>
  HWY_INLINE void set(std::size_t i, const ClusterBox& box, const SourceErrors& errors, float budget_share,
                      std::size_t top_degree) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      centre[axis][i] = box.centre[axis];
      half_width[axis][i] = box.half_width[axis];
    }
    share[i] = budget_share;
    inverse_charge[i] = errors.inverse_charge;
    if constexpr (Kind != Sources::comoving) {
      target_ratio_scale[i] = errors.target_ratio_scale;
      source_ratio_scale[i] = errors.source_ratio_scale;
      source_ratio_offset[i] = errors.source_ratio_offset;
      scatter_floor_squared[i] = errors.scatter_floor_squared;
      scatter_error_squared[i] = errors.scatter_error_squared;
    }
    highest[i] = errors.by_degree.highest;
#pragma GCC unroll 10
    for (std::size_t k = 0; k < highest_degree; ++k) {
      if (k >= top_degree) {
        break;
      }
      by_degree[k][i] = errors.by_degree.squared[k];
    }
    if constexpr (Kind == Sources::shaped) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        inverse_semi_axes_squared[axis][i] = errors.reach.inverse_semi_axes_squared[axis];
        focal_half_widths[axis][i] = errors.reach.focal_half_widths[axis];
      }
      focal_length_squared[i] = errors.reach.focal_length_squared;
      thinnest_squared[i] = errors.reach.thinnest_squared;
      blur_squared[i] = errors.blur_squared;
      spread_squared[i] = errors.spread_squared;
      has_several_shapes[i] = errors.has_several_shapes ? 1 : 0;
    }
  }

  std::array<Values<double>, 3> centre, half_width;
  Values<float> share, inverse_charge, target_ratio_scale, source_ratio_scale, source_ratio_offset;
  Values<float> scatter_floor_squared, scatter_error_squared, focal_length_squared, thinnest_squared,
      blur_squared, spread_squared;
  std::array<Values<float>, highest_degree> by_degree;
  std::array<Values<float>, 3> inverse_semi_axes_squared, focal_half_widths;
  Values<std::int32_t> highest, has_several_shapes;
};

/// One vector of candidates, and their geometry with the targets.
template <Sources Kind>
class Hearing {
 public:
  HWY_INLINE Hearing(const Admissibility& target, const ClusterBox& box, const CandidateColumns& sources,
                     std::size_t first)
      : target_(target), sources_(sources), first_(first) {
    const Doubles zero = splat<double>(0);
    Doubles gap_in_shapes = zero;
    gap_squared_ = source_radius_squared_ = zero;
    centres_squared_ = from_source_squared_ = from_target_squared_ = blur_squared_ =
        with_shapes && !target.is_sharpened ? of(sources.blur_squared) : zero;
#pragma GCC unroll 3
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const Doubles own_width = splat<double>(box.half_width[axis]);
      const Doubles width = load(&sources.half_width[axis][first]);
      const Doubles distance = hn::Abs(load(&sources.centre[axis][first]) - splat<double>(box.centre[axis]));
      const Doubles from_focus = with_shapes ? distance - of(sources.focal_half_widths[axis]) : distance;
      const Doubles gap = hn::Max(distance - width - own_width, zero);
      add_square(distance, centres_squared_);
      add_square(hn::Max(from_focus - own_width, zero), from_source_squared_);
      add_square(hn::Max(from_focus - width, zero), from_target_squared_);
      add_square(gap, gap_squared_);
      add_square(width, source_radius_squared_);
      if constexpr (with_shapes) {
        gap_in_shapes = hn::MulAdd(gap * gap, of(sources.inverse_semi_axes_squared[axis]), gap_in_shapes);
      }
    }
    apart_ = with_shapes ? gap_in_shapes > splat<double>(1) : gap_squared_ > zero;
  }

  [[nodiscard]] HWY_INLINE Doubles verdict_codes() const {
    Flags for_targets = apart_;
    Flags for_sources = apart_;
    const Doubles closest_squared = with_shapes ? gap_squared_ + of(sources_.thinnest_squared) : gap_squared_;
    Doubles code =
        hn::IfThenElse(is_in_single_range(),
                       hn::IfThenZeroElse(closest_squared > splat<double>(target_.least_single_gap_squared),
                                          splat<double>(Verdict::close_flag)),
                       splat<double>(Verdict::double_flag));
    if constexpr (with_shapes) {
      const Flags shaped = feels_shape();
      code = code + hn::IfThenElseZero(shaped, splat<double>(Verdict::shape_flag));
      for_targets = target_.is_sharpened ? hn::AndNot(shaped, apart_) : apart_;
      for_sources = hn::AndNot(hn::And(shaped, of(sources_.has_several_shapes) > splat<double>(0)), apart_);
    }
    if constexpr (Kind != Sources::moving) {
      code = code + hn::IfThenElseZero(may_be_rigid(closest_squared), splat<double>(Verdict::rigid_flag));
    }
    const Flags is_larger =
        splat<double>(splitting_radius_squared * target_.box.radius_squared()) < source_radius_squared_;
    return code + hn::IfThenElseZero(is_larger, splat<double>(Verdict::size_flag)) +
           hn::IfThenElseZero(for_targets, target_degree()) +
           hn::IfThenElseZero(for_sources, splat<double>(Verdict::source_unit) * source_degree());
  }

  /// For sources of one shape, and any box within the targets' own.
  [[nodiscard]] HWY_INLINE Doubles proxy_degrees() const {
    return hn::IfThenElseZero(apart_, source_degree());
  }

 private:
  static constexpr bool with_shapes = Kind == Sources::shaped;

  template <class Values>
  [[nodiscard]] HWY_INLINE Doubles of(const Values& values) const {
    return hn::PromoteTo(Tag<double>(),
                         hn::LoadU(hn::Rebind<typename Values::value_type, Tag<double>>(), &values[first_]));
  }

  /// For what depends on the momenta.
  template <class Values>
  [[nodiscard]] HWY_INLINE Doubles of(const Values& values, double if_comoving) const {
    return Kind == Sources::comoving ? splat<double>(if_comoving) : of(values);
  }

  static HWY_INLINE void add_square(Doubles x, Doubles& sum) { sum = hn::MulAdd(x, x, sum); }

  /// Stands for (r / d)^2. Along a thin box, each degree gains a factor 2 r / (d + sqrt(d^2 - r^2)).
  static HWY_INLINE Doubles convergence_squared(Doubles radius_squared, Doubles distance_squared) {
    return radius_squared / hn::NegMulAdd(splat<double>(0.55), radius_squared, distance_squared);
  }

  /// Weighted towards the near side of the other box, where errors are largest. All of a train's charge may
  /// lie there.
  [[nodiscard]] HWY_INLINE Doubles typical_distance_squared(Doubles nearest) const {
    return hn::MulAdd(splat<double>(0.3), hn::Min(centres_squared_ - nearest, nearest), nearest);
  }

  /// Relative to the source's field.
  [[nodiscard]] HWY_INLINE Doubles allowed_squared(Doubles distance_squared) const {
    const Doubles relative =
        splat<double>(target_.allowed_error) * distance_squared * of(sources_.inverse_charge);
    return hn::Min(of(sources_.share) * relative * relative, splat<double>(target_.relative_cap_squared));
  }

  /// The lowest degree whose error is allowed, or 0. `error_of(k)` gives c_p^2 for the degree k + 1.
  template <class ErrorOf>
  [[nodiscard]] HWY_INLINE Doubles lowest_degree(const ErrorOf& error_of, std::size_t top_degree,
                                                 Doubles highest, Doubles ratio_squared,
                                                 Doubles allowed) const {
    const Doubles one = splat<double>(1);
    // As the ratio nears 1, the terms after the first that is missed no longer fade.
    const Doubles fading = hn::NegMulAdd(ratio_squared, ratio_squared, one);
    const Doubles for_first_term = allowed * fading * fading;
    Doubles degree = one;
    Doubles power = ratio_squared;
    for (std::size_t k = 0; k < top_degree; ++k) {
      power = power * ratio_squared;
      degree = hn::IfThenElse(error_of(k) * power > for_first_term, degree + one, degree);
    }
    return hn::IfThenElseZero(hn::And(degree <= highest, ratio_squared < one), degree);
  }

  [[nodiscard]] HWY_INLINE Doubles target_degree() const {
    const Doubles radius_squared =
        splat<double>(target_.box.radius_squared()) * of(sources_.target_ratio_scale, 1);
    const Doubles distance_squared = typical_distance_squared(from_target_squared_);
    return hn::IfThenElseZero(
        from_target_squared_ > splat<double>(clearance_squared) * radius_squared,
        lowest_degree(
            [this](std::size_t k) HWY_ATTR { return splat<double>(target_.by_degree.squared[k]); },
            static_cast<std::size_t>(target_.by_degree.highest), splat<double>(target_.by_degree.highest),
            convergence_squared(radius_squared, distance_squared), allowed_squared(distance_squared)));
  }

  [[nodiscard]] HWY_INLINE Doubles source_degree() const {
    const Doubles radius_squared = source_radius_squared_ * of(sources_.source_ratio_scale, 1);
    const Doubles distance_squared = typical_distance_squared(from_source_squared_);
    const Doubles ratio_squared = convergence_squared(radius_squared, distance_squared);
    // Where the scatter alone is too much, this is negative and no degree meets it.
    const Doubles allowed = allowed_squared(distance_squared) - of(sources_.scatter_floor_squared, 0) -
                            of(sources_.scatter_error_squared, 0) * ratio_squared * ratio_squared;
    return hn::IfThenElseZero(
        from_source_squared_ > splat<double>(clearance_squared) * radius_squared,
        lowest_degree([this](std::size_t k) HWY_ATTR { return of(sources_.by_degree[k]); },
                      target_.top_degree, of(sources_.highest),
                      ratio_squared + of(sources_.source_ratio_offset, 0), allowed));
  }

  [[nodiscard]] HWY_INLINE Flags is_in_single_range() const {
    const double range_squared = std::isfinite(target_.least_single_gap_squared) ? single_range_squared : 0;
    return hn::And(of(sources_.target_ratio_scale, 1) < splat<double>(100),
                   centres_squared_ + source_radius_squared_ < splat<double>(range_squared));
  }

  [[nodiscard]] HWY_INLINE Flags may_be_rigid(Doubles closest_squared) const {
    // A body's coordinates are rounded about its own centre, which is coarser if it is the larger.
    const Doubles own_squared = splat<double>(4 * target_.box.radius_squared());
    const Flags is_resolved =
        hn::Or(source_radius_squared_ <= own_squared,
               closest_squared * own_squared >
                   splat<double>(target_.least_single_gap_squared) * source_radius_squared_);
    if constexpr (!with_shapes) {
      return is_resolved;
    }
    // The errors of the particles' fields cancel in their sum, and leave a dipole. The sizes of the boxes and
    // of the shape blur that.
    const Doubles distance_squared = centres_squared_ + source_radius_squared_ +
                                     splat<double>(target_.box.radius_squared()) +
                                     of(sources_.focal_length_squared) - blur_squared_;
    return hn::And(is_resolved, splat<double>(4) * of(sources_.spread_squared) * source_radius_squared_ <
                                    allowed_squared(distance_squared) * distance_squared);
  }

  /// Whether the shape of the source's particles changes their field by more than half the allowed error.
  /// Such errors add up over sources, so they are also held near the tolerance itself.
  [[nodiscard]] HWY_INLINE Flags feels_shape() const {
    const Doubles distance_squared = typical_distance_squared(gap_squared_);
    const Doubles allowed = hn::Min(splat<double>(0.25) * allowed_squared(distance_squared),
                                    splat<double>(4 * target_.relative_squared));
    // A spheroid's quadrupole moment is (focal length)^2 / 5, and its field has three times that square.
    const Doubles focal_squared = of(sources_.focal_length_squared);
    return hn::Or(hn::Not(apart_),
                  splat<double>(0.12) * focal_squared * focal_squared * of(sources_.target_ratio_scale, 1) >
                      allowed * distance_squared * distance_squared);
  }

  const Admissibility& target_;
  const CandidateColumns& sources_;
  std::size_t first_;
  Doubles blur_squared_;  ///< is part of all distances but the gap
  Doubles centres_squared_;
  Doubles gap_squared_;
  Doubles from_source_squared_;  ///< from its centre to the nearest singular point in the other's box
  Doubles from_target_squared_;
  Doubles source_radius_squared_;
  Flags apart_;  ///< no target touches a source
};

/// Returns their number, rounded up to whole vectors.
template <Sources Kind>
HWY_INLINE std::size_t fetch_candidates(const SourceTree& sources, std::span<const Candidate> candidates,
                                        std::size_t top_degree, CandidateColumns& columns) {
  const Cluster* const clusters = sources.clusters.data();
  const SourceErrors* const errors = sources.errors.data();
  const std::size_t padded = hwy::RoundUpTo(candidates.size(), lanes<double>);
  for (const Candidate& candidate : candidates) {
    __builtin_prefetch(clusters + candidate.source);
    __builtin_prefetch(errors + candidate.source);
    if constexpr (Kind != Sources::comoving) {
      __builtin_prefetch(&errors[candidate.source].reach);
    }
  }
  for (std::size_t i = 0; i < padded; ++i) {
    const auto [source, share] = candidates[std::min(i, candidates.size() - 1)];
    columns.set<Kind>(i, clusters[source].box, errors[source], share, top_degree);
  }
  return padded;
}

HWY_INLINE void store_integers(Doubles values, std::int32_t* to) {
  const hn::Rebind<std::int32_t, Tag<double>> integers;
  hn::StoreU(hn::DemoteTo(integers, values), integers, to);
}

template <Sources Kind>
HWY_INLINE void judge_as(const Admissibility& target, const SourceTree& sources,
                         std::span<const Candidate> candidates, Verdict* verdicts) {
  CandidateColumns columns;
  const std::size_t padded = fetch_candidates<Kind>(sources, candidates, target.top_degree, columns);
  for (std::size_t i = 0; i < padded; i += lanes<double>) {
    store_integers(Hearing<Kind>(target, target.box, columns, i).verdict_codes(), &verdicts[i].code);
  }
}

void judge_simd(const Admissibility& target, const SourceTree& sources, std::span<const Candidate> candidates,
                Verdict* verdicts) {
  if (target.has_shapes) {
    judge_as<Sources::shaped>(target, sources, candidates, verdicts);
  } else if (target.is_comoving) {
    judge_as<Sources::comoving>(target, sources, candidates, verdicts);
  } else {
    judge_as<Sources::moving>(target, sources, candidates, verdicts);
  }
}

template <Sources Kind>
HWY_INLINE void choose_versions_as(const Admissibility& target, const SourceTree& sources,
                                   std::span<const Candidate> bodies, const PointSpan& points,
                                   BodyList& list) {
  CandidateColumns columns;
  const std::size_t padded = fetch_candidates<Kind>(sources, bodies, target.top_degree, columns);
  for (std::size_t group = 0; targets_per_group * group < points.count; ++group) {
    const ClusterBox box = box_of_group(points, targets_per_group * group);
    for (std::size_t i = 0; i < padded; i += lanes<double>) {
      store_integers(Hearing<Kind>(target, box, columns, i).proxy_degrees(), &list.versions[group][i]);
    }
  }
}

void choose_versions_simd(const Admissibility& target, const SourceTree& sources,
                          std::span<const Candidate> bodies, const PointSpan& points, BodyList& list) {
  if (target.has_shapes) {
    choose_versions_as<Sources::shaped>(target, sources, bodies, points, list);
  } else {
    choose_versions_as<Sources::comoving>(target, sources, bodies, points, list);
  }
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {
namespace {

// Of a weak field, such as that in a halo, the absolute budget alone would leave nothing.
constexpr double largest_error_in_tolerances = 100;
constexpr double largest_relative_error = 0.2;
constexpr double nodes_per_target = 0.9;  // at most; beyond that the targets themselves are cheaper

}  // namespace

HWY_EXPORT(judge_simd);
HWY_EXPORT(choose_versions_simd);

Admissibility::Admissibility(const Cluster& target, const TargetNodes& nodes, const PairLaw& law,
                             const ErrorBudget& budget, bool sharpened)
    : box(target.box),
      allowed_error(budget.for_interaction(target.count)),
      relative_squared(budget.relative * budget.relative),
      relative_cap_squared(
          std::pow(std::min(largest_relative_error, largest_error_in_tolerances * budget.relative), 2)),
      least_single_gap_squared(budget.least_single_gap_squared(box, law)),
      top_degree(budget.top_degree),
      is_comoving(law.comoving),
      has_shapes(!law.shapes.empty()),
      is_sharpened(sharpened),
      by_degree(nodes.errors_in(box, nodes_per_target * target.count)) {}

void Admissibility::judge(const SourceTree& sources, std::span<const Candidate> candidates,
                          Verdict* verdicts) const {
  HWY_DYNAMIC_DISPATCH(judge_simd)(*this, sources, candidates, verdicts);
}

void Admissibility::choose_versions(const SourceTree& sources, std::span<const Candidate> bodies,
                                    const PointSpan& targets, BodyList& list) const {
  static_assert(BodyList::capacity == most_candidates);
  HWY_DYNAMIC_DISPATCH(choose_versions_simd)(*this, sources, bodies, targets, list);
}

}  // namespace hornbeam::space_charge
#endif
