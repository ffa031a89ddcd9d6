#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "core/lane_loops.hpp"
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
    rows_ = condense(count, [weight, values, origin = origin_](std::size_t i) {
      const Values own = values(i);
      Row row{weight(i), {1}};
#pragma GCC unroll 8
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
  static constexpr std::size_t lanes = 16;        // separate sums, which the compiler may keep in vectors
  using Column = std::array<double, block_rows>;

  /// A particle's first value is 1. Taking that column out of the others centres them.
  struct Row {
    double weight = 0;
    std::array<double, N + 1> values{};
  };

  /// Takes the column before `K` out of the rest and, in the same pass, finds how much of column `K` each
  /// holds. Then it goes on to the next.
  template <std::size_t K>
  static void orthogonalise(const Column& weights, std::array<Column, N + 1>& columns, std::size_t length,
                            Row* result) {
    const Row before = K > 0 ? result[K - 1] : Row{};
    std::array<std::array<double, lanes>, N + 1> sums{};
    for (std::size_t first = 0; first < length; first += lanes) {
#pragma omp simd
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const std::size_t i = first + lane;
#pragma GCC unroll 8
        for (std::size_t j = K; j <= N; ++j) {
          if constexpr (K > 0) {
            columns[j][i] -= before.values[j] * columns[K - 1][i];
          }
          sums[j][lane] += weights[i] * columns[K][i] * columns[j][i];
        }
      }
    }
    Row& row = result[K];
    row.weight = fold_by_halves(sums[K]);
    row.values[K] = 1;
    for (std::size_t j = K + 1; j <= N && row.weight != 0; ++j) {
      row.values[j] = fold_by_halves(sums[j]) / row.weight;
    }
    if constexpr (K < N) {
      orthogonalise<K + 1>(weights, columns, length, result);
    }
  }

  template <typename Rows>
  HORNBEAM_LANE_LOOPS static void condense_block(std::size_t first, std::size_t count, Rows row_at,
                                                 Row* result) {
    alignas(64) Column weights;
    alignas(64) std::array<Column, N + 1> columns;
    const auto store = [&](std::size_t i, const Row& row) {
      weights[i] = row.weight;
#pragma GCC unroll 8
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
    orthogonalise<0>(weights, columns, length, result);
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
