#include "space_charge/beam_frame.hpp"

#include <cmath>

namespace hornbeam::space_charge {

BeamFrame::BeamFrame(const Frame& axes, double momentum, double length_unit, double charge_unit)
    : axes_(axes),
      gamma_(std::sqrt(1 + momentum * momentum)),
      inverse_gamma_(1 / gamma_),
      beta_(momentum / gamma_),
      length_unit_(length_unit),
      inverse_length_(1 / length_unit),
      inverse_charge_(1 / charge_unit),
      electric_unit_(constants::coulomb_constant * charge_unit / (length_unit * length_unit)) {}

Frame axes_along(const Vec3& direction) {
  const double length = std::hypot(direction.x, direction.y, direction.z);
  if (length == 0) {
    return {};
  }
  const Vec3 z_axis = direction / length;
  const Vec3 helper = std::abs(z_axis.y) < 0.9 ? Vec3{0, 1, 0} : Vec3{0, 0, -1};
  const Vec3 x_axis = cross(helper, z_axis) / norm(cross(helper, z_axis));
  return {{}, x_axis, cross(z_axis, x_axis), z_axis};
}

Frame beam_axes(const Vec3& momentum) {
  constexpr double least_deflection = 0.01;
  return axes_along(std::hypot(momentum.x, momentum.y) > least_deflection ? momentum
                                                                          : Vec3{0, 0, momentum.z});
}

}  // namespace hornbeam::space_charge
