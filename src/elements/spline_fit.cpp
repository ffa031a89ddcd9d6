#include "elements/spline_fit.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam {
namespace {

using Six = std::array<double, 6>;

/// B-splines on clamped knots. Span s runs from knots[s + degree] and carries splines s to s + degree.
struct Basis {
  std::size_t degree;
  std::vector<double> knots;

  Basis(const std::vector<double>& z, std::size_t freedom) : degree(std::min<std::size_t>(5, freedom - 1)) {
    // The end spans are three times as wide as the others: "not a knot", when interpolating.
    knots.assign(degree + 1, z.front());
    for (std::size_t k = 3; k + 3 < freedom; ++k) {
      const double row = static_cast<double>(k * (z.size() - 1)) / static_cast<double>(freedom - 1);
      const auto below = static_cast<std::size_t>(row);
      knots.push_back(std::lerp(z[below], z[below + 1], row - static_cast<double>(below)));
    }
    knots.insert(knots.end(), degree + 1, z.back());
  }

  [[nodiscard]] std::size_t spans() const { return knots.size() - 2 * degree - 1; }

  /// The span's splines as polynomials about its start, by the Cox-de Boor recursion.
  [[nodiscard]] std::array<SplinePiece, 6> polynomials(std::size_t span) const {
    const std::size_t left = span + degree;
    std::array<SplinePiece, 6> splines;
    splines.fill({knots[left], {}});
    splines[0].coefficients[0] = 1;
    for (std::size_t order = 1; order <= degree; ++order) {
      for (std::size_t j = order; j-- > 0;) {
        const double low = knots[left + j + 1 - order];
        const double width = knots[left + j + 1] - low;
        const Six parent = splines[j].coefficients;
        for (std::size_t power = 0; power <= order; ++power) {
          const double rising =
              ((knots[left] - low) * parent[power] + (power > 0 ? parent[power - 1] : 0)) / width;
          splines[j + 1].coefficients[power] += rising;
          splines[j].coefficients[power] -= rising;
        }
      }
    }
    return splines;
  }
};

/// Solves in place for a positive definite matrix whose row i holds columns i to i + 5.
void solve_banded(std::vector<Six>& matrix, std::vector<double>& right) {
  const std::size_t size = right.size();
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 1; j < 6 && i + j < size; ++j) {
      const double factor = matrix[i][j] / matrix[i][0];
      for (std::size_t k = j; k < 6; ++k) {
        matrix[i + j][k - j] -= factor * matrix[i][k];
      }
      right[i + j] -= factor * right[i];
    }
  }
  for (std::size_t i = size; i-- > 0;) {
    for (std::size_t j = 1; j < 6 && i + j < size; ++j) {
      right[i] -= matrix[i][j] * right[i + j];
    }
    right[i] /= matrix[i][0];
  }
}

std::vector<double> least_squares(const Basis& basis, const AxisTable& table) {
  std::vector<Six> normal(basis.spans() + basis.degree, Six{});
  std::vector<double> right(normal.size());
  std::size_t row = 0;
  for (std::size_t span = 0; span < basis.spans(); ++span) {
    const auto splines = basis.polynomials(span);
    for (; row < table.z.size() && table.z[row] <= basis.knots[span + basis.degree + 1]; ++row) {
      Six values{};
      for (std::size_t j = 0; j <= basis.degree; ++j) {
        values[j] = splines[j].value(table.z[row]);
      }
      for (std::size_t j = 0; j <= basis.degree; ++j) {
        right[span + j] += values[j] * table.value[row];
        for (std::size_t k = j; k <= basis.degree; ++k) {
          normal[span + j][k - j] += values[j] * values[k];
        }
      }
    }
  }
  solve_banded(normal, right);
  return right;
}

}  // namespace

std::vector<SplinePiece> fit_spline(const AxisTable& table, std::size_t freedom) {
  const Basis basis(table.z, freedom);
  const std::vector<double> weights = least_squares(basis, table);
  std::vector<SplinePiece> pieces(basis.spans());
  for (std::size_t span = 0; span < pieces.size(); ++span) {
    const auto splines = basis.polynomials(span);
    pieces[span].begin = splines[0].begin;
    for (std::size_t j = 0; j <= basis.degree; ++j) {
      for (std::size_t power = 0; power < 6; ++power) {
        pieces[span].coefficients[power] += weights[span + j] * splines[j].coefficients[power];
      }
    }
  }
  return pieces;
}

std::vector<SplinePiece> monotone_cubic(const AxisTable& table) {
  const std::size_t count = table.z.size() - 1;
  const auto secant = [&](std::size_t i) {
    return (table.value[i + 1] - table.value[i]) / (table.z[i + 1] - table.z[i]);
  };
  const auto slope = [&](std::size_t row) {
    const double before = secant(row > 0 ? row - 1 : 0);
    const double after = secant(std::min(row, count - 1));
    return before * after > 0 ? 2 * before * after / (before + after) : 0;
  };
  std::vector<SplinePiece> pieces;
  pieces.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double width = table.z[i + 1] - table.z[i];
    pieces.push_back({table.z[i],
                      {table.value[i], slope(i), (3 * secant(i) - 2 * slope(i) - slope(i + 1)) / width,
                       (slope(i) + slope(i + 1) - 2 * secant(i)) / (width * width)}});
  }
  return pieces;
}

}  // namespace hornbeam
