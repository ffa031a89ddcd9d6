#pragma once

#include <cstddef>
#include <span>

#include "space_charge/beam_frame.hpp"
#include "space_charge/tree/node_set.hpp"

// Moments of sources and polynomials of fields, both in the monomials of box coordinates. Of a FieldSum,
// only the first `components`, 3 or 6, count.
namespace hornbeam::space_charge {

/// Room for the moments of one degree beyond the highest, and for a padded product with them.
using ChargeMoments = std::array<double, term_count(highest_degree + 1) + PaddedMatrix::multiple>;

inline double sum_of_squares(std::span<const FieldSum> sums) {
  double total = 0;
  for (const FieldSum& s : sums) {
    total += (s[0] * s[0] + s[1] * s[1] + s[2] * s[2]) + (s[3] * s[3] + s[4] * s[4] + s[5] * s[5]);
  }
  return total;
}

/// The sums of charge times monomial, up to `degree`.
void compute_moments(const PointSpan& points, const double* charge, const ClusterBox& box, std::size_t degree,
                     ChargeMoments& moments);

/// Turns moments in `child` into moments in `parent`.
void shift_moments(const ClusterBox& child, const ClusterBox& parent, std::size_t degree,
                   ChargeMoments& moments);

void multiply(const PaddedMatrix& matrix, const ChargeMoments& moments, ChargeMoments& product);

/// Adds the coefficients of the polynomial that takes `values` at the nodes.
void add_interpolant(const NodeSet& nodes, const FieldSum* values, std::size_t components,
                     FieldSum* coefficients);

/// Turns a polynomial in `parent` into the same function in `child`.
void shift_polynomial(const ClusterBox& parent, const ClusterBox& child, std::size_t degree,
                      std::size_t components, FieldSum* coefficients);

void add_polynomial_values(const FieldSum* coefficients, const ClusterBox& box, std::size_t degree,
                           std::size_t components, const PointSpan& points, FieldSum* sums);

}  // namespace hornbeam::space_charge
