#pragma once

#include <array>
#include <cstddef>

#include "space_charge/kernels/pair_law.hpp"
#include "space_charge/tree/error_model.hpp"
#include "space_charge/tree/harmonic_nodes.hpp"

namespace hornbeam::space_charge {

/// The nodes at which distant sources act on a cluster of targets. Where the field is Coulomb's they are the
/// harmonic ones, and else those of interpolation in the box.
class TargetNodes {
 public:
  /// Room for the positions of one cluster's nodes.
  using Positions = std::array<std::array<double, term_count(highest_degree)>, 3>;

  TargetNodes(const PairLaw& law, std::size_t source_top_degree);

  [[nodiscard]] std::size_t top_degree() const { return top_degree_; }

  [[nodiscard]] std::size_t count(std::size_t degree) const { return nodes_of(degree).count; }

  /// For the degrees that have at most `most_nodes`.
  [[nodiscard]] DegreeErrors errors_in(const ClusterBox& box, double most_nodes) const;

  PointSpan place(std::size_t degree, const ClusterBox& box, Positions& positions) const;

  /// Adds the coefficients of the polynomial that fits `values` at those nodes.
  void add_fit(std::size_t degree, const ClusterBox& box, const FieldSum* values,
               FieldSum* coefficients) const;

 private:
  [[nodiscard]] PointSpan nodes_of(std::size_t degree) const {
    return is_harmonic_ ? harmonic_[degree]->nodes() : general_[degree]->nodes;
  }

  bool is_harmonic_;
  std::size_t components_;
  std::size_t top_degree_;
  std::array<const HarmonicNodes*, highest_degree + 1> harmonic_{};
  std::array<const NodeSet*, highest_degree + 1> general_{};
};

}  // namespace hornbeam::space_charge
