#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "space_charge/grid/streams.hpp"
#include "space_charge/images.hpp"
#include "space_charge/mesh/fourier.hpp"
#include "space_charge/mesh/mesh_box.hpp"

namespace hornbeam::space_charge {

/// Each factor of the Green's function loses this many times its second difference. That undoes the smoothing
/// by linear weighting, there and back, and by the mean over a cell.
inline constexpr double mesh_sharpening = 5.0 / 24;

/// The transform of the potential 1 / sqrt(X^2 + Y^2 + g^2 Z^2), integrated over a cell.
///
/// 1 / R is the integral of 2 exp(-t^2 R^2) / sqrt(pi) over t. Each term of its trapezoidal sum in ln t is a
/// product of three factors, which are integrated and transformed one by one. So no three-dimensional
/// transform is needed, no digits cancel however long the cells are, and streams and images differ only in
/// the last factor.
class GreenFunction {
 public:
  /// The last factor, for each wavenumber along Z and each term.
  struct AlongZ {
    std::array<std::vector<float>, 2> parts;  ///< real and imaginary; empty if nil
  };

  /// For sources with g from `least_g` to `most_g`, and for those `sides` in Z.
  GreenFunction(const MeshBox& box, double least_g, double most_g, const std::vector<Side>& sides);

  /// With `times_z`, of Z times the potential. That of the mirrored images applies to the sources' transform
  /// at minus the wavenumber along Z.
  [[nodiscard]] AlongZ along_z(double g, bool is_image, bool times_z) const;

  /// Fills `values` for one wavenumber along X: a row of `row_length` for each along Z up to half the period.
  /// At minus those, it is the conjugate.
  void evaluate(const std::vector<float>& part, std::size_t wavenumber_x, std::vector<float>& values) const;

  [[nodiscard]] std::size_t row_length() const { return row_length_; }

 private:
  MeshBox box_;
  std::vector<Side> sides_;
  std::vector<double> rates_;  ///< t
  std::size_t row_length_;
  std::vector<float> along_x_;  ///< [wavenumber][term], with the terms' weights
  std::vector<float> along_y_;  ///< [term][wavenumber]
};

}  // namespace hornbeam::space_charge
