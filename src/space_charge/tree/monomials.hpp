#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "space_charge/points.hpp"

// The monomials in three variables, ordered by degree, so that a lower degree is a prefix of a higher one.
namespace hornbeam::space_charge {

/// Of interpolation. Its error estimates look up to two degrees further.
inline constexpr std::size_t highest_degree = 10;

using Exponent = std::array<std::uint8_t, 3>;

/// The number of monomials up to `degree`.
constexpr std::size_t term_count(std::size_t degree) {
  return (degree + 1) * (degree + 2) * (degree + 3) / 6;
}

inline constexpr auto first_term_of_degree = [] {
  std::array<std::size_t, highest_degree + 3> first{};
  for (std::size_t degree = 1; degree < first.size(); ++degree) {
    first[degree] = term_count(degree - 1);
  }
  return first;
}();

constexpr std::size_t term_index(const Exponent& exponent) {
  const std::size_t in_plane = std::size_t{exponent[1]} + exponent[2];
  return first_term_of_degree[exponent[0] + in_plane] + in_plane * (in_plane + 1) / 2 + exponent[2];
}

inline constexpr auto monomial_exponents = [] {
  constexpr int degree = highest_degree + 2;
  std::array<Exponent, term_count(degree)> exponents{};
  for (int a = 0; a <= degree; ++a) {
    for (int b = 0; a + b <= degree; ++b) {
      for (int c = 0; a + b + c <= degree; ++c) {
        const Exponent exponent{static_cast<std::uint8_t>(a), static_cast<std::uint8_t>(b),
                                static_cast<std::uint8_t>(c)};
        exponents[term_index(exponent)] = exponent;
      }
    }
  }
  return exponents;
}();

/// The monomials that differ only in the power of one variable, by that power.
struct MonomialLine {
  std::uint16_t other_degree = 0;
  std::array<std::uint16_t, highest_degree + 2> term{};
};

inline constexpr auto all_monomial_lines = [] {
  constexpr std::size_t degree = highest_degree + 1;
  std::array<std::array<MonomialLine, (degree + 1) * (degree + 2) / 2>, 3> lines{};
  for (std::size_t term = 0; term < term_count(degree); ++term) {
    const Exponent& exponent = monomial_exponents[term];
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const std::size_t next = exponent[(axis + 1) % 3];
      const std::size_t others = next + exponent[(axis + 2) % 3];
      MonomialLine& line = lines[axis][others * (others + 1) / 2 + next];
      line.other_degree = static_cast<std::uint16_t>(others);
      line.term[exponent[axis]] = static_cast<std::uint16_t>(term);
    }
  }
  return lines;
}();

/// The lines along `axis` that hold more than one monomial up to `degree`.
constexpr std::span<const MonomialLine> monomial_lines(std::size_t axis, std::size_t degree) {
  return std::span(all_monomial_lines[axis]).first(degree * (degree + 1) / 2);
}

/// [n][k] is the coefficient of (child's box coordinate)^k in (parent's box coordinate)^n, for k <= n.
using ShiftMatrix = std::array<std::array<double, highest_degree + 2>, highest_degree + 2>;

inline ShiftMatrix shift_matrix(const ClusterBox& parent, const ClusterBox& child, std::size_t axis,
                                std::size_t degree) {
  const double inverse_width = parent.inverse_half_widths()[axis];
  const double offset = (child.centre[axis] - parent.centre[axis]) * inverse_width;
  const double scale = child.half_width[axis] * inverse_width;
  ShiftMatrix matrix;
  matrix[0][0] = 1;
  for (std::size_t n = 1; n <= degree; ++n) {
    matrix[n][0] = offset * matrix[n - 1][0];
    for (std::size_t k = 1; k < n; ++k) {
      matrix[n][k] = offset * matrix[n - 1][k] + scale * matrix[n - 1][k - 1];
    }
    matrix[n][n] = scale * matrix[n - 1][n - 1];
  }
  return matrix;
}

}  // namespace hornbeam::space_charge
