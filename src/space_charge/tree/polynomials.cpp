#include "space_charge/tree/polynomials.hpp"

#include <algorithm>

#include "core/simd_config.hpp"
#include "space_charge/tree/monomials.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/tree/polynomials.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

using Doubles = Pack<double>;

/// The powers, up to `degree`, of the box coordinates of one vector of points. Lanes beyond the last are
/// zero.
struct Powers {
  HWY_INLINE Powers(const PointSpan& points, std::size_t first, const ClusterBox& box,
                    const Triple& inverse_width, std::size_t degree) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const Doubles x = load_first(points.axis[axis] + first, points.count - first, box.centre[axis]) *
                        splat<double>(inverse_width[axis]);
      Doubles power = splat<double>(1);
      for (std::size_t exponent = 0; exponent <= degree; ++exponent) {
        of[axis][exponent] = power;
        power = power * x;
      }
    }
  }

  std::array<std::array<Doubles, highest_degree + 2>, 3> of;
};

void compute_moments_simd(const PointSpan& points, const double* charge, const ClusterBox& box,
                          std::size_t degree, ChargeMoments& moments) {
  const std::size_t count = term_count(degree);
  const Triple inverse_width = box.inverse_half_widths();
  std::array<Doubles, term_count(highest_degree + 1)> sums;
  for (std::size_t term = 0; term < count; ++term) {
    sums[term] = splat<double>(0);
  }
  for (std::size_t i = 0; i < points.count; i += lanes<double>) {
    const Powers powers(points, i, box, inverse_width, degree);
    const Doubles q = load_first(charge + i, points.count - i);
    // The monomials of one degree are a power of x times each monomial in y and z alone.
    std::size_t in_plane = 0;
    for (std::size_t plane_degree = 0; plane_degree <= degree; ++plane_degree) {
      for (std::size_t c = 0; c <= plane_degree; ++c, ++in_plane) {
        const Doubles yz = q * powers.of[1][plane_degree - c] * powers.of[2][c];
        for (std::size_t total = plane_degree; total <= degree; ++total) {
          Doubles& sum = sums[first_term_of_degree[total] + in_plane];
          sum = hn::MulAdd(yz, powers.of[0][total - plane_degree], sum);
        }
      }
    }
  }
  for (std::size_t term = 0; term < count; ++term) {
    moments[term] = sum_lanes(sums[term]);
  }
}

void shift_moments_simd(const ClusterBox& child, const ClusterBox& parent, std::size_t degree,
                        ChargeMoments& moments) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const ShiftMatrix shift = shift_matrix(parent, child, axis, degree);
    for (const MonomialLine& line : monomial_lines(axis, degree)) {
      for (std::size_t power = degree - line.other_degree; power > 0; --power) {
        double sum = 0;
        for (std::size_t lower = 0; lower <= power; ++lower) {
          sum += shift[power][lower] * moments[line.term[lower]];
        }
        moments[line.term[power]] = sum;
      }
    }
  }
}

template <std::size_t Width>
HWY_INLINE void shift_polynomial_as(const ClusterBox& parent, const ClusterBox& child, std::size_t degree,
                                    FieldSum* coefficients) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const ShiftMatrix shift = shift_matrix(parent, child, axis, degree);
    for (const MonomialLine& line : monomial_lines(axis, degree)) {
      const std::size_t last = degree - line.other_degree;
      for (std::size_t lower = 0; lower <= last; ++lower) {
        std::array<double, Width> sum{};
        for (std::size_t power = lower; power <= last; ++power) {
          for (std::size_t k = 0; k < Width; ++k) {
            sum[k] += shift[power][lower] * coefficients[line.term[power]][k];
          }
        }
        std::ranges::copy(sum, coefficients[line.term[lower]].begin());
      }
    }
  }
}

void shift_polynomial_simd(const ClusterBox& parent, const ClusterBox& child, std::size_t degree,
                           std::size_t components, FieldSum* coefficients) {
  if (components == 3) {
    shift_polynomial_as<4>(parent, child, degree, coefficients);  // four fill a vector
  } else {
    shift_polynomial_as<6>(parent, child, degree, coefficients);
  }
}

void multiply_simd(const PaddedMatrix& matrix, const ChargeMoments& moments, ChargeMoments& product) {
  // Three vectors of rows share each moment, and hide the latency of each other's additions.
  for (std::size_t row = 0; row < matrix.rows; row += 3 * lanes<double>) {
    const std::size_t second = std::min(row + lanes<double>, matrix.rows - lanes<double>);
    const std::size_t third = std::min(row + 2 * lanes<double>, matrix.rows - lanes<double>);
    Pack3<double> sums = splat<double>(0, 0, 0);
    const double* column = matrix.values.data();
    for (std::size_t k = 0; k < matrix.columns; ++k, column += matrix.rows) {
      sums = add_scaled(splat<double>(moments[k]),
                        {load(column + row), load(column + second), load(column + third)}, sums);
    }
    hn::StoreU(sums.x, Tag<double>(), &product[row]);
    hn::StoreU(sums.y, Tag<double>(), &product[second]);
    hn::StoreU(sums.z, Tag<double>(), &product[third]);
  }
}

/// FieldSums, one in each lane.
template <std::size_t Components>
struct LaneFields {
  HWY_INLINE LaneFields() : s(splat<double>(0, 0, 0)), h(s) {}

  HWY_INLINE void add(Doubles weight, const FieldSum& value) {
    s = add_scaled(weight, splat<double>(value[0], value[1], value[2]), s);
    if constexpr (Components > 3) {
      h = add_scaled(weight, splat<double>(value[3], value[4], value[5]), h);
    }
  }

  /// Adds lane i to `to[i]`, for at most `count` lanes.
  HWY_INLINE void add_to(FieldSum* to, std::size_t count) const {
    std::array<std::array<std::array<double, lanes<double>>, 3>, 2> values;
    store_at(s, values[0], 0);
    if constexpr (Components > 3) {
      store_at(h, values[1], 0);
    }
    for (std::size_t lane = 0; lane < std::min(count, lanes<double>); ++lane) {
      for (std::size_t k = 0; k < Components; ++k) {
        to[lane][k] += values[k / 3][k % 3][lane];
      }
    }
  }

  Pack3<double> s;
  Pack3<double> h;
};

template <std::size_t Components>
HWY_INLINE void add_interpolant_as(const PaddedMatrix& matrix, const FieldSum* values,
                                   FieldSum* coefficients) {
  constexpr std::size_t width = lanes<double>;
  const std::size_t count = matrix.columns;
  // Two vectors of rows share each value, and hide the latency of each other's additions.
  for (std::size_t row = 0; row < count; row += 2 * width) {
    const std::size_t next = row + width < count ? row + width : row;
    LaneFields<Components> first;
    LaneFields<Components> second;
    for (std::size_t node = 0; node < count; ++node) {
      first.add(load(matrix.values.data() + node * matrix.rows + row), values[node]);
      second.add(load(matrix.values.data() + node * matrix.rows + next), values[node]);
    }
    first.add_to(coefficients + row, count - row);
    second.add_to(coefficients + next, next > row ? count - next : 0);
  }
}

void add_interpolant_simd(const NodeSet& nodes, const FieldSum* values, std::size_t components,
                          FieldSum* coefficients) {
  if (components == 3) {
    add_interpolant_as<3>(nodes.values_to_coefficients, values, coefficients);
  } else {
    add_interpolant_as<6>(nodes.values_to_coefficients, values, coefficients);
  }
}

template <std::size_t Components>
HWY_INLINE void add_polynomial_values_as(const FieldSum* coefficients, const ClusterBox& box,
                                         std::size_t degree, const PointSpan& points, FieldSum* values) {
  const Triple inverse_width = box.inverse_half_widths();
  for (std::size_t i = 0; i < points.count; i += lanes<double>) {
    const Powers powers(points, i, box, inverse_width, degree);
    LaneFields<Components> sums;
    for (std::size_t term = 0; term < term_count(degree); ++term) {
      const auto [a, b, c] = monomial_exponents[term];
      sums.add(powers.of[0][a] * powers.of[1][b] * powers.of[2][c], coefficients[term]);
    }
    sums.add_to(values + i, points.count - i);
  }
}

void add_polynomial_values_simd(const FieldSum* coefficients, const ClusterBox& box, std::size_t degree,
                                std::size_t components, const PointSpan& points, FieldSum* sums) {
  if (components == 3) {
    add_polynomial_values_as<3>(coefficients, box, degree, points, sums);
  } else {
    add_polynomial_values_as<6>(coefficients, box, degree, points, sums);
  }
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {

HWY_EXPORT(compute_moments_simd);
HWY_EXPORT(shift_moments_simd);
HWY_EXPORT(multiply_simd);
HWY_EXPORT(add_interpolant_simd);
HWY_EXPORT(shift_polynomial_simd);
HWY_EXPORT(add_polynomial_values_simd);

void compute_moments(const PointSpan& points, const double* charge, const ClusterBox& box, std::size_t degree,
                     ChargeMoments& moments) {
  HWY_DYNAMIC_DISPATCH(compute_moments_simd)(points, charge, box, degree, moments);
}

void shift_moments(const ClusterBox& child, const ClusterBox& parent, std::size_t degree,
                   ChargeMoments& moments) {
  HWY_DYNAMIC_DISPATCH(shift_moments_simd)(child, parent, degree, moments);
}

void multiply(const PaddedMatrix& matrix, const ChargeMoments& moments, ChargeMoments& product) {
  HWY_DYNAMIC_DISPATCH(multiply_simd)(matrix, moments, product);
}

void add_interpolant(const NodeSet& nodes, const FieldSum* values, std::size_t components,
                     FieldSum* coefficients) {
  HWY_DYNAMIC_DISPATCH(add_interpolant_simd)(nodes, values, components, coefficients);
}

void shift_polynomial(const ClusterBox& parent, const ClusterBox& child, std::size_t degree,
                      std::size_t components, FieldSum* coefficients) {
  HWY_DYNAMIC_DISPATCH(shift_polynomial_simd)(parent, child, degree, components, coefficients);
}

void add_polynomial_values(const FieldSum* coefficients, const ClusterBox& box, std::size_t degree,
                           std::size_t components, const PointSpan& points, FieldSum* sums) {
  HWY_DYNAMIC_DISPATCH(add_polynomial_values_simd)(coefficients, box, degree, components, points, sums);
}

}  // namespace hornbeam::space_charge
#endif
