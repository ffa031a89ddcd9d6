#pragma once

#include <span>

#include "space_charge/tree/admissibility.hpp"
#include "space_charge/tree/source_tree.hpp"

namespace hornbeam::space_charge {

/// The particles, or their mirror images, in the order and the clusters of the source tree.
struct TargetTree {
  std::span<const Cluster> clusters;
  const VectorColumns* position = nullptr;
  const double* sharpening = nullptr;  ///< see LocalShapes
  bool mirrored = false;
  double error_scale = 1;  ///< multiplies the absolute error that these targets may have
};

/// The dual traversal. Writes the law's components of each target's FieldSum to `sums`, in the tree's order,
/// leaving out the own source of a target that is a point.
void sum_over_tree(const SourceTree& sources, const TargetTree& targets, const PairLaw& law,
                   const ErrorBudget& budget, Column& sums);

}  // namespace hornbeam::space_charge
