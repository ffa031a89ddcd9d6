#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "space_charge/tree/admissibility.hpp"

namespace hornbeam::space_charge {

/// In place of a target degree.
inline constexpr std::size_t at_particles = 0;

/// The sources that act on one cluster of targets, by the degree of the nodes at which they do.
class InteractionLists {
 public:
  InteractionLists(const SourceTree& sources, const PairLaw& law);

  /// Lists each of the `inherited` sources, or its parts, as the cheapest proxies or particles that are
  /// accurate enough, or else adds it to `unsettled` for the children of `target`.
  void settle(const Admissibility& judge, const Cluster& target, std::span<const Candidate> inherited,
              std::vector<Candidate>& unsettled);

  /// Lists the particles that may be too close to the `targets` of a leaf for single precision, after a look
  /// at whether they are. `own_leaf` is the source that the targets are themselves, if any.
  void settle_close(const Admissibility& judge, const PointSpan& targets,
                    std::optional<ClusterIndex> own_leaf);

  /// Moves the sources of a degree to the next higher one in use, where that is cheaper than two sums.
  void merge_short_lists(const TargetNodes& nodes);

  /// Takes the particles of `leaf` off the lists, and says whether they were there.
  bool withdraw(ClusterIndex leaf);

  [[nodiscard]] bool has(std::size_t target_degree) const { return entries_[target_degree] > 0; }

  /// Sums and empties the lists of one target degree. `job` lacks only its sources and precision.
  void sum(std::size_t target_degree, PairSum job, FieldSum* sums);

  /// Likewise for the leaves that act on the particles as rigid bodies.
  void sum_bodies(const Admissibility& judge, const PairSum& job, FieldSum* sums);

 private:
  struct Entry : Candidate {
    std::uint32_t degree = 0;  ///< of its proxies, or 0 for its particles
  };

  /// What one kernel sums. Apart, the two kinds are quicker to pack.
  struct List {
    std::vector<Entry> particles;
    std::vector<Entry> proxies;
  };

  void settle_some(const Admissibility& judge, bool target_is_leaf, std::size_t first, std::size_t count,
                   std::vector<Candidate>& unsettled);
  void list(Candidate candidate, Verdict verdict, bool in_double);
  void collect_runs(List& list, bool shaped);

  const SourceTree& sources_;
  const PairLaw& law_;
  bool all_are_spheres_;  ///< of one size. They act as points from afar, which saves a separate sum.
  std::vector<Candidate> pending_;
  std::vector<std::pair<Candidate, Verdict>> close_;
  std::array<std::array<List, 4>, highest_degree + 1> lists_;  ///< [target degree][2 double + shaped]
  std::vector<Entry> rigid_;  ///< leaves that act on the particles as rigid bodies
  std::array<std::size_t, highest_degree + 1> entries_{};  ///< how many each target degree has
  std::vector<SourceRun> runs_;
};

}  // namespace hornbeam::space_charge
