#pragma once

#include <array>

#include "core/constants.hpp"
#include "core/frame.hpp"

namespace hornbeam::space_charge {

/// What the kernels sum at a target: S in the first three values and H in the last three. With K the
/// kernel in stretched coordinates, S = sum of q (gamma / gamma0) K, and H = sum of q e x K, where e is the
/// source's momentum in the frame's rest frame. Neither holds the cancellation between E and v x B, so both
/// can be summed in single precision.
using FieldSum = std::array<double, 6>;

struct LabField {
  Vec3 electric;  ///< V/m
  Vec3 magnetic;  ///< T

  LabField& operator+=(const LabField& other) {
    electric += other.electric;
    magnetic += other.magnetic;
    return *this;
  }
};

/// Coordinates that follow a reference momentum along their z axis and are stretched by its Lorentz factor,
/// so that the field of a particle with that momentum is Coulomb's.
class BeamFrame {
 public:
  BeamFrame() = default;
  /// `momentum` is gamma beta along the z axis of `axes`, and not negative. The units are in m and C.
  BeamFrame(const Frame& axes, double momentum, double length_unit, double charge_unit);

  [[nodiscard]] double gamma() const { return gamma_; }
  [[nodiscard]] double beta() const { return beta_; }
  [[nodiscard]] double length_unit() const { return length_unit_; }

  /// Stretched, and still in the unit of `lab`.
  [[nodiscard]] Vec3 offset(const Vec3& lab) const {
    const Vec3 local = axes_.vector_to_local(lab);
    return {local.x, local.y, gamma_ * local.z};
  }

  [[nodiscard]] Vec3 position(const Vec3& lab) const { return inverse_length_ * offset(lab - axes_.origin); }

  /// w = (ux, uy, uz / gamma0), for which w . X in this frame is u . R in the laboratory.
  [[nodiscard]] Vec3 momentum(const Vec3& u) const {
    const Vec3 local = axes_.vector_to_local(u);
    return {local.x, local.y, local.z * inverse_gamma_};
  }

  [[nodiscard]] double charge(double coulomb) const { return coulomb * inverse_charge_; }

  [[nodiscard]] LabField to_lab(const FieldSum& sum) const {
    const Vec3 e = electric_unit_ * Vec3{gamma_ * sum[0], gamma_ * sum[1], sum[2]};
    const Vec3 remainder = electric_unit_ * Vec3{inverse_gamma_ * sum[3], inverse_gamma_ * sum[4], sum[5]};
    const Vec3 c_times_b = Vec3{-beta_ * e.y, beta_ * e.x, 0} + remainder;
    return {axes_.vector_to_parent(e), inverse_light_speed * axes_.vector_to_parent(c_times_b)};
  }

  /// The longitudinal electric field of S = 1, V/m.
  [[nodiscard]] double electric_unit() const { return electric_unit_; }

 private:
  static constexpr double inverse_light_speed = 1 / constants::speed_of_light;

  Frame axes_;
  double gamma_ = 1;
  double inverse_gamma_ = 1;
  double beta_ = 0;
  double length_unit_ = 1;
  double inverse_length_ = 1;
  double inverse_charge_ = 1;
  double electric_unit_ = 1;
};

/// A frame at the origin whose z axis points along `direction`, or the laboratory's if that is zero.
Frame axes_along(const Vec3& direction);

/// The same along a beam's mean gamma beta, unless its transverse part is so small that it may be noise.
Frame beam_axes(const Vec3& momentum);

/// Image charges in a grounded plane make, at a point, the mirrored field of the real charges at the
/// mirrored point.
inline Vec3 mirror_point(const Vec3& point, double plane_z) {
  return {point.x, point.y, plane_z - (point.z - plane_z)};
}

inline LabField mirror_field(const LabField& field) {
  const auto& [e, b] = field;
  return {{-e.x, -e.y, e.z}, {b.x, b.y, -b.z}};
}

}  // namespace hornbeam::space_charge
