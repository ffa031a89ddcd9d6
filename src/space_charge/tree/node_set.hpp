#pragma once

#include <algorithm>
#include <cstddef>
#include <mutex>
#include <optional>
#include <vector>

#include "space_charge/kernels/pair_sum.hpp"
#include "space_charge/tree/monomials.hpp"

// Interpolation in a box by polynomials of a total degree, with as many nodes as there are monomials.
namespace hornbeam::space_charge {

using Rows = std::vector<std::vector<double>>;

/// Gauss-Jordan elimination of the leading square, which leaves its inverse times the other columns.
void eliminate(Rows& rows);

/// One of `count` unit vectors on a Fibonacci spiral, which runs from z = 1 down to `lowest_z`.
Vec3 spiral_direction(std::size_t k, std::size_t count, double lowest_z);

/// The one instance for that degree.
template <class Nodes>
const Nodes& made_once(std::size_t degree) {
  static std::array<std::optional<Nodes>, highest_degree + 1> sets;
  static std::array<std::once_flag, highest_degree + 1> made;
  std::call_once(made[degree], [degree] { sets[degree].emplace(degree); });
  return *sets[degree];
}

/// A matrix stored column by column, each padded with zeros to whole vectors.
struct PaddedMatrix {
  static constexpr std::size_t multiple = 8;

  PaddedMatrix() = default;
  PaddedMatrix(std::size_t row_count, std::size_t column_count)
      : rows((row_count + multiple - 1) / multiple * multiple), columns(column_count) {
    values.reserve(rows * columns);
    std::fill_n(values.data(), rows * columns, 0);
  }

  double& operator()(std::size_t row, std::size_t column) { return values[column * rows + row]; }

  std::size_t rows = 0;
  std::size_t columns = 0;
  Column values;  ///< for its alignment
};

/// A monomial of the first degree that a node set does not reproduce.
struct MissedTerm {
  Exponent exponent{};
  double field_weight =
      0;  ///< the mean square, over directions, of its Taylor coefficient in Coulomb's field
  double mean_square_miss = 0;  ///< of the monomial less its interpolant, over the box
};

struct NodeSet {
  explicit NodeSet(std::size_t degree);

  ProxyNodes proxy_nodes;
  PointSpan nodes;  ///< the same
  PaddedMatrix values_to_coefficients;
  /// From a cluster's moments to its proxies' charges, followed by the proxies' moments of `missed_terms`.
  PaddedMatrix moments_to_charges;
  std::vector<MissedTerm> missed_terms;
};

/// Made on first use. `degree` is from 1 to `highest_degree`.
const NodeSet& node_set(std::size_t degree);

}  // namespace hornbeam::space_charge
