#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "core/parallel/communicator.hpp"

namespace hornbeam {

/// The weighted means and second moments of N coordinates, from one pass over the particles.
///
/// Determinants of a covariance matrix cancel under a strong correlation, so that matrix is never formed.
/// Gram-Schmidt without square roots replaces each block of particles by N + 1 weighted rows with the same
/// moments, and those likewise, until one set is left: the tall-and-skinny QR factorisation. Blocks have a
/// fixed size, so threads do not change the rounding.
template <std::size_t N>
class Moments {
 public:
  using Values = std::array<double, N>;

  /// A coordinate about its mean, or a linear combination of several, in the basis of the last rows.
  struct Deviation {
    Values parts{};
  };

  /// `values(i)` are the coordinates of a particle and `weight(i)` is at most 1. Sums are taken about the
  /// particle `reference`, so they are exact for equal values and not rounded to the size of a distant
  /// origin. Just one of the ranks has a reference.
  template <typename Weight, typename Coordinates>
  Moments(std::size_t count, std::optional<std::size_t> reference, const Weight& weight,
          const Coordinates& values, Communicator& ranks)
      : origin_(*ranks.first_of(reference ? std::vector{values(*reference)} : std::vector<Values>())) {
    rows_ = condense(count, [&, origin = origin_](std::size_t i) {
      const Values own = values(i);
      Row row{weight(i), {1}};
      for (std::size_t k = 0; k < N; ++k) {
        row.values[k + 1] = own[k] - origin[k];
      }
      return row;
    });
    condense_rows();
    rows_ = ranks.concatenate(rows_);
    condense_rows();
  }

  [[nodiscard]] double total_weight() const { return rows_[0].weight; }
  [[nodiscard]] double mean(std::size_t k) const { return origin_[k] + rows_[0].values[k + 1]; }

  [[nodiscard]] Deviation operator[](std::size_t k) const {
    Deviation deviation;
    for (std::size_t row = 0; row < N; ++row) {
      deviation.parts[row] = rows_[row + 1].values[k + 1];
    }
    return deviation;
  }

  [[nodiscard]] double covariance(const Deviation& a, const Deviation& b) const {
    double sum = 0;
    for (std::size_t row = 0; row < N; ++row) {
      sum += rows_[row + 1].weight * a.parts[row] * b.parts[row];
    }
    return sum / total_weight();
  }

  [[nodiscard]] double sigma(const Deviation& a) const { return std::sqrt(covariance(a, a)); }

  /// Of the straight line that best gives `a` from `cause`; 0 if that does not vary.
  [[nodiscard]] double slope(const Deviation& a, const Deviation& cause) const {
    const double variance = covariance(cause, cause);
    return variance > 0 ? covariance(a, cause) / variance : 0;
  }

  /// What that line leaves of `a`.
  [[nodiscard]] Deviation without(Deviation a, const Deviation& cause) const {
    const double factor = slope(a, cause);
    for (std::size_t row = 0; row < N; ++row) {
      a.parts[row] -= factor * cause.parts[row];
    }
    return a;
  }

  /// sqrt(<a^2> <b^2> - <ab>^2).
  [[nodiscard]] double area(const Deviation& a, const Deviation& b) const {
    return sigma(a) * sigma(without(b, a));
  }

  /// The root of the determinant of the covariance matrix of the first `count` coordinates.
  [[nodiscard]] double volume(std::size_t count) const {
    double product = 1;
    for (std::size_t k = 0; k < count; ++k) {
      product *= std::sqrt(rows_[k + 1].weight / total_weight());
    }
    return product;
  }

 private:
  static constexpr std::size_t block_rows = 256;  // stays in the first cache
  static constexpr std::size_t lanes = 8;         // separate sums, which the compiler may keep in vectors
  using Column = std::array<double, block_rows>;

  /// A particle's first value is 1. Taking that column out of the others centres them.
  struct Row {
    double weight = 0;
    std::array<double, N + 1> values{};
  };

  static double inner_product(const Column& a, const Column& b, std::size_t length) {
    std::array<double, lanes> sums{};
    for (std::size_t i = 0; i < length; i += lanes) {
#pragma omp simd
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        sums[lane] += a[i + lane] * b[i + lane];
      }
    }
    return ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
  }

  template <typename Rows>
  static void condense_block(std::size_t first, std::size_t count, const Rows& row_at, Row* result) {
    alignas(64) Column weights;
    alignas(64) Column weighted;
    alignas(64) std::array<Column, N + 1> columns;
    const auto store = [&](std::size_t i, const Row& row) {
      weights[i] = row.weight;
      for (std::size_t k = 0; k <= N; ++k) {
        columns[k][i] = row.values[k];
      }
    };
    for (std::size_t i = 0; i < count; ++i) {
      store(i, row_at(first + i));
    }
    const std::size_t length = (count + lanes - 1) / lanes * lanes;
    for (std::size_t i = count; i < length; ++i) {
      store(i, {});
    }
    for (std::size_t k = 0; k <= N; ++k) {
      for (std::size_t i = 0; i < length; ++i) {
        weighted[i] = weights[i] * columns[k][i];
      }
      Row& row = result[k];
      row.weight = inner_product(weighted, columns[k], length);
      row.values[k] = 1;
      for (std::size_t j = k + 1; j <= N && row.weight != 0; ++j) {
        const double factor = inner_product(weighted, columns[j], length) / row.weight;
        row.values[j] = factor;
        for (std::size_t i = 0; i < length; ++i) {
          columns[j][i] -= factor * columns[k][i];
        }
      }
    }
  }

  template <typename Rows>
  static std::vector<Row> condense(std::size_t count, const Rows& row_at) {
    const std::size_t blocks = (count + block_rows - 1) / block_rows;
    std::vector<Row> rows(blocks * (N + 1));
#pragma omp parallel for schedule(static) if (blocks > 16)
    for (std::size_t block = 0; block < blocks; ++block) {
      const std::size_t first = block * block_rows;
      condense_block(first, std::min(block_rows, count - first), row_at, &rows[block * (N + 1)]);
    }
    return rows;
  }

  void condense_rows() {
    while (rows_.size() > N + 1) {
      rows_ = condense(rows_.size(), [&](std::size_t i) { return rows_[i]; });
    }
  }

  Values origin_;
  std::vector<Row> rows_;  ///< unit upper triangular; the first holds the means
};

}  // namespace hornbeam
