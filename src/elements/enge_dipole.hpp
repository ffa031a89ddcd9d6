#pragma once

#include <array>
#include <vector>

#include "elements/dipole_field.hpp"

namespace hornbeam {

/// At the distance d outside the plane, the field is its inner value over 1 + exp(c0 + c1 h + ... + c7 h^7),
/// with h = d / gap. With both cuts at zero it ends abruptly, and gives no edge focusing.
struct EngeFace {
  PoleFace plane;
  double inner_cut = 0;  ///< m; the d up to which the field is whole
  double outer_cut = 0;  ///< m; the d beyond which there is none
  double gap = 1;        ///< m
  std::array<double, 8> coefficients{};

  [[nodiscard]] double distance(const Vec3& point) const { return dot(plane.outward, point - plane.point); }
};

/// A uniform By behind all its faces, as ASTRA and IMPACT-T have it. The fringes are expanded to second order
/// in y, so unlike those of make_dipole_field they have no poles and absorb nothing.
class EngeDipole final : public Element {
 public:
  EngeDipole(double field, std::vector<EngeFace> faces, const Extent& extent, const Extent& body);

  [[nodiscard]] Extent body() const override { return body_; }
  [[nodiscard]] std::vector<Frame> sides() const override;
  void add_field(const FieldPoints& points, FieldSamples& samples) const override;

  /// The field over its inner value.
  [[nodiscard]] Vec3 share_at(const Vec3& point) const;
  /// See FieldSamples.
  [[nodiscard]] double wavenumber_at(const Vec3& point) const;

 private:
  double field_;
  std::vector<EngeFace> faces_;
  std::vector<double> steepnesses_;  ///< of the faces
  Extent body_;
};

/// That whose z is along `normal`, a unit vector without y.
inline Frame upright_frame(const Vec3& origin, const Vec3& normal) {
  return {origin, {normal.z, 0, -normal.x}, {0, 1, 0}, normal};
}

}  // namespace hornbeam
