#pragma once

#include "space_charge/tree/cluster_tree.hpp"
#include "space_charge/tree/error_model.hpp"

namespace hornbeam::space_charge {

/// How wrong one pass over the tree may be.
struct ErrorBudget {
  double absolute = 0;  ///< the rms error in S, in the frame's units
  double relative = 0;  ///< of the whole force; it also bounds the errors of weak fields
  bool allow_single_precision = false;
  std::size_t top_degree = 0;

  [[nodiscard]] ErrorBudget scaled(double absolute_scale) const {
    return {absolute * absolute_scale, relative, allow_single_precision, top_degree};
  }
};

/// Judges the approximations open to one cluster of targets. Lengths are in stretched coordinates, where
/// the paper's stretched admissibility condition is the plain one.
class Admissibility {
 public:
  /// The geometry of one pair of clusters.
  struct Separation {
    double centres_squared = 0;
    double gap_squared = 0;
    double from_source_squared = 0;  ///< from its centre to the nearest singular point in the other's box
    double from_target_squared = 0;
    double source_radius_squared = 0;
    bool apart = false;  ///< no target touches a source
  };

  /// `is_sharpened` says whether any of the targets feels shrunken shapes.
  Admissibility(const Cluster& target, const PairLaw& law, const ErrorBudget& budget, bool is_sharpened);

  [[nodiscard]] Separation separation(const ClusterBox& source, const ShapeReach& reach) const {
    Separation result{.source_radius_squared = source.radius_squared()};
    double gap_in_shapes = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double distance = std::abs(source.centre[axis] - box_.centre[axis]);
      const double from_source =
          positive_part(distance - box_.half_width[axis] - reach.focal_half_widths[axis]);
      const double from_target =
          positive_part(distance - source.half_width[axis] - reach.focal_half_widths[axis]);
      const double gap = positive_part(distance - source.half_width[axis] - box_.half_width[axis]);
      result.centres_squared += distance * distance;
      result.from_source_squared += from_source * from_source;
      result.from_target_squared += from_target * from_target;
      result.gap_squared += gap * gap;
      gap_in_shapes += gap * gap * reach.inverse_semi_axes_squared[axis];
    }
    result.apart = gap_in_shapes > 1;
    return result;
  }

  /// The degree at which the source's field may be interpolated over the targets; 0 if at none.
  [[nodiscard]] std::size_t target_degree(const Separation& s, const SourceErrors& source) const {
    const double radius_squared = radius_squared_ * source.target_ratio_scale;
    if (!s.apart || s.from_target_squared <= clearance_squared * radius_squared ||
        (is_sharpened_ && feels_shape(s, source, 1))) {
      return 0;
    }
    const double distance_squared = typical_distance_squared(s.from_target_squared, s.centres_squared);
    return by_degree_.lowest_allowed(convergence_squared(radius_squared, distance_squared),
                                     allowed_squared(distance_squared, source, 1), top_degree_);
  }

  /// The degree at which proxies may stand for the source, with `share` of the squared budget; 0 if at none.
  [[nodiscard]] std::size_t source_degree(const Separation& s, const SourceErrors& source,
                                          double share) const {
    const double radius_squared = s.source_radius_squared * source.source_ratio_scale;
    if (!s.apart || s.from_source_squared <= clearance_squared * radius_squared ||
        (source.has_several_shapes && feels_shape(s, source, share))) {
      return 0;
    }
    const double distance_squared = typical_distance_squared(s.from_source_squared, s.centres_squared);
    const double ratio_squared = convergence_squared(radius_squared, distance_squared);
    const double allowed = allowed_squared(distance_squared, source, share) -
                           source.scatter_error_squared * ratio_squared * ratio_squared;
    if (allowed < 0) {
      return 0;
    }
    return source.by_degree.lowest_allowed(ratio_squared + source.source_ratio_offset, allowed, top_degree_);
  }

  /// Single precision serves unless a pair may be closer than it can resolve, or is out of its range.
  [[nodiscard]] Precision precision(const Separation& s, const SourceErrors& source) const {
    const bool resolved = s.gap_squared + source.reach.thinnest_squared > least_single_gap_squared_ &&
                          source.target_ratio_scale < 100;
    return resolved && s.centres_squared + s.source_radius_squared < single_range_squared ? Precision::single
                                                                                          : Precision::full;
  }

  /// Whether the shape of the source's particles changes their field by more than half the allowed error.
  /// Such errors add up over sources, so they are also held near the tolerance itself.
  [[nodiscard]] bool feels_shape(const Separation& s, const SourceErrors& source, double share) const {
    if (!has_shapes_) {
      return false;
    }
    const double distance_squared = typical_distance_squared(s.gap_squared, s.centres_squared);
    const double allowed =
        std::min(0.25 * allowed_squared(distance_squared, source, share), 4 * relative_squared_);
    // A spheroid's quadrupole moment is (focal length)^2 / 5, and its field has three times that square.
    const double focal_squared = source.reach.focal_length_squared;
    return !s.apart || 0.12 * focal_squared * focal_squared * source.target_ratio_scale >
                           allowed * distance_squared * distance_squared;
  }

  /// If so, it is the source that should be split.
  [[nodiscard]] bool is_smaller_than_source(const Separation& s) const {
    return clearance_squared * radius_squared_ < s.source_radius_squared;
  }

  /// The error in S that one interaction may have.
  [[nodiscard]] double allowed_error() const { return allowed_error_; }

 private:
  // In radii. Closer than this, the error estimates are not reliable.
  static constexpr double clearance_squared = 1.4;
  static constexpr double single_range_squared = 1e16;

  /// Stands for (r / d)^2. Along a thin box, each degree gains a factor 2 r / (d + sqrt(d^2 - r^2)).
  static double convergence_squared(double radius_squared, double distance_squared) {
    return radius_squared / (distance_squared - 0.55 * radius_squared);
  }

  static double positive_part(double x) { return (x + std::abs(x)) / 2; }

  /// Weighted towards the near side of the other box, where errors are largest.
  static double typical_distance_squared(double nearest, double centres) {
    return nearest + std::min(0.3 * (centres - nearest), 0.5 * nearest);
  }

  [[nodiscard]] double allowed_squared(double distance_squared, const SourceErrors& source,
                                       double share) const {
    const double relative = allowed_error_ * distance_squared * source.inverse_charge;
    return std::min(share * relative * relative, relative_cap_squared_);
  }

  ClusterBox box_;
  double radius_squared_;
  double allowed_error_;
  double relative_squared_;
  double relative_cap_squared_;
  double least_single_gap_squared_;
  std::size_t top_degree_;
  bool has_shapes_;
  bool is_sharpened_;
  DegreeErrors by_degree_;
};

}  // namespace hornbeam::space_charge
