#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "core/frame.hpp"

namespace hornbeam::space_charge {

/// A symmetric 3 x 3 matrix.
struct Covariance {
  double xx = 0, yy = 0, zz = 0, xy = 0, xz = 0, yz = 0;

  [[nodiscard]] double trace() const { return xx + yy + zz; }

  /// The rows of the inverse, times the determinant.
  [[nodiscard]] std::array<Vec3, 3> adjugate() const {
    const Vec3 x{xx, xy, xz};
    const Vec3 y{xy, yy, yz};
    const Vec3 z{xz, yz, zz};
    return {cross(y, z), cross(z, x), cross(x, y)};
  }

  [[nodiscard]] double determinant() const { return dot(adjugate()[0], {xx, xy, xz}); }

  [[nodiscard]] double variance_of(const Vec3& n) const {
    return xx * n.x * n.x + yy * n.y * n.y + zz * n.z * n.z +
           2 * (xy * n.x * n.y + xz * n.x * n.z + yz * n.y * n.z);
  }

  [[nodiscard]] Covariance widened(double variance) const {
    return {xx + variance, yy + variance, zz + variance, xy, xz, yz};
  }

  /// The sum of the products of two principal variances.
  [[nodiscard]] double minors() const {
    return std::max(0.0, xx * yy + xx * zz + yy * zz - xy * xy - xz * xz - yz * yz);
  }

  /// Between half of the middle principal variance and all of it.
  [[nodiscard]] double middle_variance() const { return minors() > 0 ? minors() / trace() : 0; }
};

/// Weighted sums over points, up to the second order.
class PointSums {
 public:
  PointSums() = default;
  /// Of one point. Without weight, it does not count.
  PointSums(const Vec3& r, double w)
      : terms_{w > 0 ? 1.0 : 0.0,
               w,
               w * w,
               w * r.x,
               w * r.y,
               w * r.z,
               w * r.x * r.x,
               w * r.y * r.y,
               w * r.z * r.z,
               w * r.x * r.y,
               w * r.x * r.z,
               w * r.y * r.z} {}

  PointSums& operator+=(const PointSums& more) {
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      terms_[k] += more.terms_[k];
    }
    return *this;
  }

  /// In the order of the constructor.
  [[nodiscard]] double* terms() { return terms_.data(); }

  [[nodiscard]] double count() const { return terms_[0]; }
  [[nodiscard]] double weight() const { return terms_[1]; }
  /// The number of equal weights that would be as noisy.
  [[nodiscard]] double effective_count() const { return terms_[1] * terms_[1] / terms_[2]; }
  [[nodiscard]] Vec3 mean() const { return 1 / weight() * Vec3{terms_[3], terms_[4], terms_[5]}; }

  [[nodiscard]] Covariance covariance() const {
    const double per_weight = 1 / weight();
    const auto [x, y, z] = mean();
    return {terms_[6] * per_weight - x * x, terms_[7] * per_weight - y * y,  terms_[8] * per_weight - z * z,
            terms_[9] * per_weight - x * y, terms_[10] * per_weight - x * z, terms_[11] * per_weight - y * z};
  }

 private:
  std::array<double, 12> terms_{};
};

/// Sums for the mean position and momentum of some charges, weighted by their magnitudes.
struct MeanSums {
  void add(const Vec3& x, const Vec3& u, double charge) {
    count += charge != 0 ? 1 : 0;
    weight += std::abs(charge);
    position += std::abs(charge) * x;
    momentum += std::abs(charge) * u;
  }

  MeanSums& operator+=(const MeanSums& more) {
    count += more.count;
    weight += more.weight;
    position += more.position;
    momentum += more.momentum;
    return *this;
  }

  double count = 0;  ///< of those that are not zero
  double weight = 0;
  Vec3 position;
  Vec3 momentum;
};

struct PrincipalAxes {
  Frame axes;
  Vec3 sizes;  ///< rms, in descending order
};

PrincipalAxes principal_axes(const Covariance& covariance);

}  // namespace hornbeam::space_charge
