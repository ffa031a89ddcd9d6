#pragma once

#include <optional>
#include <vector>

#include "space_charge/beam_frame.hpp"

namespace hornbeam::space_charge {

/// The charges themselves, or one of their images in grounded planes across z. An image's field at a point
/// follows from that of the charges at another point.
struct Side {
  enum class Kind { real, mirrored, shifted };

  Kind kind = Kind::real;
  double z = 0;       ///< of the mirror, or the shift
  double weight = 1;  ///< how many images it stands for

  [[nodiscard]] bool is_image() const { return kind != Kind::real; }

  /// Where the charges' own field is needed for a particle at `position`.
  [[nodiscard]] Vec3 target(const Vec3& position) const {
    return kind == Kind::mirrored ? mirror_point(position, z) : Vec3{position.x, position.y, position.z + z};
  }

  [[nodiscard]] LabField field_at_particle(const LabField& at_target) const {
    const auto [electric, magnetic] = kind == Kind::mirrored ? mirror_field(at_target) : at_target;
    return {weight * electric, weight * magnetic};
  }
};

/// The charges, and then their images in the planes that there are. Between two planes the series is endless,
/// and a few weighted images stand for the distant ones. They keep the force of a beam of that `width` to the
/// relative `tolerance`. Lengths may be in any one unit.
std::vector<Side> sides_between(std::optional<double> cathode, std::optional<double> anode, double width,
                                double tolerance);

}  // namespace hornbeam::space_charge
