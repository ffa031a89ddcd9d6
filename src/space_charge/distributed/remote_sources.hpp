#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "space_charge/tree/traversal.hpp"

namespace hornbeam::space_charge {

/// Brings in the parts of other ranks' trees that this rank's targets need: proxies of what is far, and
/// particles of what is near (Salmon's locally essential tree). If that is more than a rank's share of the
/// bunch, as when momenta rule out proxies, it comes in several rounds.
class RemoteSources {
 public:
  /// `tree` has its proxies, and `targets` are this rank's.
  RemoteSources(SourceTree& tree, std::span<const TargetTree> targets, const PairLaw& law,
                const ErrorBudget& budget, Communicator& ranks);

  [[nodiscard]] std::size_t rounds() const { return rounds_; }

  /// Puts that round's sources after the tree's own, and sets its roots. The first round includes its own.
  void fetch(std::size_t round);

 private:
  /// A cluster to send, with its children or particles if it is open.
  struct Choice {
    ClusterIndex cluster = 0;
    bool is_open = false;
  };

  struct Parcel;

  void choose(ClusterIndex source, const std::vector<bool>& is_open, std::vector<Choice>& choices) const;
  void plan_rounds();
  void pack(const Choice*& next, Parcel& parcel) const;
  void unpack(const Parcel& parcel);

  SourceTree& tree_;
  Communicator& ranks_;
  bool with_momenta_;
  std::size_t own_clusters_;
  std::size_t particles_ = 0;  ///< now in the tree
  std::size_t proxies_ = 0;
  std::vector<std::vector<Choice>> choices_;  ///< for each rank, in the tree's order
  std::vector<std::size_t> round_of_;         ///< in which each rank wants them
  std::size_t rounds_ = 1;
};

}  // namespace hornbeam::space_charge
