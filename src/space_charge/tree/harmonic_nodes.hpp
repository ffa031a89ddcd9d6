#pragma once

#include <cstddef>
#include <vector>

#include "space_charge/beam_frame.hpp"
#include "space_charge/tree/node_set.hpp"

namespace hornbeam::space_charge {

/// Coulomb's field is the gradient of a harmonic potential. Up to degree p, that has (p + 2)^2 - 1
/// coefficients, and each node gives three values, so a few nodes on a sphere determine its Taylor series
/// about a box's centre.
class HarmonicNodes {
 public:
  explicit HarmonicNodes(std::size_t degree);

  /// In radii of the box, from its centre.
  [[nodiscard]] PointSpan nodes() const { return coordinates_.span(0, count_); }

  [[nodiscard]] const std::vector<MissedTerm>& missed_terms() const { return missed_terms_; }

  /// Adds the coefficients, in box coordinates, of the field that best fits `values` at the nodes.
  void add_fit(const FieldSum* values, const ClusterBox& box, FieldSum* coefficients) const;

 private:
  std::size_t degree_;
  std::size_t count_;
  VectorColumns coordinates_;
  PaddedMatrix values_to_potential_;  ///< whose unit of length is the sphere's radius
  std::vector<MissedTerm> missed_terms_;
};

/// Made on first use. `degree` is from 1 to `highest_degree`.
const HarmonicNodes& harmonic_nodes(std::size_t degree);

}  // namespace hornbeam::space_charge
