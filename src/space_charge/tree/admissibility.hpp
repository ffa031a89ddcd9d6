#pragma once

#include <cstdint>
#include <span>

#include "space_charge/tree/source_tree.hpp"
#include "space_charge/tree/target_nodes.hpp"

namespace hornbeam::space_charge {

/// A cluster of sources that is yet to be judged.
struct Candidate {
  ClusterIndex source;
  float share;  ///< of the squared error that one interaction may have
};

/// How a cluster of sources may act on a cluster of targets.
struct Verdict {
  // The places of the parts within `code`.
  static constexpr std::int32_t source_unit = 16;
  static constexpr std::int32_t shape_flag = 256;
  static constexpr std::int32_t double_flag = 512;
  static constexpr std::int32_t size_flag = 1024;
  static constexpr std::int32_t close_flag = 2048;
  static constexpr std::int32_t rigid_flag = 4096;

  /// At which the source's field may be interpolated over the targets; 0 if at none.
  [[nodiscard]] std::uint32_t target_degree() const { return code & (source_unit - 1); }
  /// At which proxies may stand for the source; 0 if at none.
  [[nodiscard]] std::uint32_t source_degree() const { return (code & (shape_flag - 1)) / source_unit; }
  [[nodiscard]] bool feels_shape() const { return (code & shape_flag) != 0; }
  [[nodiscard]] bool needs_double() const { return (code & double_flag) != 0; }
  /// If so, it needs double precision after all, unless the particles show that no pair is too close.
  [[nodiscard]] bool may_be_close() const { return (code & close_flag) != 0; }
  /// Whether the source may act as a RigidBody, if it is a leaf.
  [[nodiscard]] bool may_be_rigid() const { return (code & rigid_flag) != 0; }
  /// If so, it is the source that should be split.
  [[nodiscard]] bool source_is_larger() const { return (code & size_flag) != 0; }

  std::int32_t code;
};

/// Judges the approximations open to one cluster of targets. Lengths are in stretched coordinates, where
/// the paper's stretched admissibility condition is the plain one.
struct Admissibility {
  static constexpr std::size_t most_candidates = 64;

  /// `sharpened` says whether any of the targets feels shrunken shapes.
  Admissibility(const Cluster& target, const TargetNodes& nodes, const PairLaw& law,
                const ErrorBudget& budget, bool sharpened);

  /// Gives a verdict on each of at most `most_candidates`.
  void judge(const SourceTree& sources, std::span<const Candidate> candidates, Verdict* verdicts) const;

  /// Gives each group of a leaf's `targets` the cheapest version of each of the `bodies` that serves it.
  void choose_versions(const SourceTree& sources, std::span<const Candidate> bodies, const PointSpan& targets,
                       BodyList& list) const;

  ClusterBox box;
  double allowed_error;  ///< in S, for one interaction
  double relative_squared;
  double relative_cap_squared;
  double least_single_gap_squared;
  std::size_t top_degree;
  bool is_comoving;
  bool has_shapes;
  bool is_sharpened;
  DegreeErrors by_degree;
};

}  // namespace hornbeam::space_charge
