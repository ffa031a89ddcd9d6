#pragma once

#include <array>
#include <cstddef>

#include "beam/moments.hpp"

// The emittances that linear symplectic maps keep, however they couple the planes: the magnitudes of the
// eigenvalues of J Sigma (Dragt, Neri and Rangarajan, Phys. Rev. A 45, 2572, 1992).
namespace hornbeam {

template <std::size_t N>
using SquareMatrix = std::array<std::array<double, N>, N>;

/// R J R^T for the first `Size` coordinates, which are pairs of position and momentum, where R^T R is their
/// covariance matrix. It is antisymmetric and has the eigenvalues of J Sigma, but does not cancel as Sigma
/// does under a strong correlation.
template <std::size_t Size, std::size_t N>
SquareMatrix<Size> symplectic_areas(const Moments<N>& moments) {
  SquareMatrix<Size> root{};
  for (std::size_t row = 0; row < Size; ++row) {
    typename Moments<N>::Deviation unit;
    unit.parts[row] = 1;
    for (std::size_t k = 0; k < Size; ++k) {
      root[row][k] = moments.sigma(unit) * moments[k].parts[row];
    }
  }
  SquareMatrix<Size> areas{};
  for (std::size_t i = 0; i < Size; ++i) {
    for (std::size_t j = 0; j < Size; ++j) {
      for (std::size_t k = 0; k < Size; k += 2) {
        areas[i][j] += root[i][k] * root[j][k + 1] - root[i][k + 1] * root[j][k];
      }
    }
  }
  return areas;
}

/// The larger first. `product` is the 4D emittance, which gives the smaller its digits in a very flat beam.
std::array<double, 2> eigen_emittances(const SquareMatrix<4>& areas, double product);

/// The largest first.
std::array<double, 3> eigen_emittances(SquareMatrix<6> areas);

}  // namespace hornbeam
