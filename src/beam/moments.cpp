#include "beam/moments.hpp"

namespace hornbeam {
namespace {

double inner_product(const BlockColumn& a, const BlockColumn& b, std::size_t length) {
  std::array<double, block_lanes> sums{};
  for (std::size_t i = 0; i < length; i += block_lanes) {
#pragma GCC unroll 32
    for (std::size_t lane = 0; lane < block_lanes; ++lane) {
      sums[lane] += a[i + lane] * b[i + lane];
    }
  }
  return sum_by_halves(sums);
}

}  // namespace

HORNBEAM_LANE_LOOPS double orthogonalise(const BlockColumn& weights, std::span<BlockColumn> columns,
                                         std::size_t length, double* factors) {
  const BlockColumn& pivot = columns.front();
  alignas(64) BlockColumn weighted;
  for (std::size_t i = 0; i < length; ++i) {
    weighted[i] = weights[i] * pivot[i];
  }
  const double square = inner_product(weighted, pivot, length);
  factors[0] = 1;
  for (std::size_t j = 1; j < columns.size() && square != 0; ++j) {
    const double factor = inner_product(weighted, columns[j], length) / square;
    factors[j] = factor;
#pragma omp simd
    for (std::size_t i = 0; i < length; ++i) {
      columns[j][i] -= factor * pivot[i];
    }
  }
  return square;
}

}  // namespace hornbeam
