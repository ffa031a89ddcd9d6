#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <string>
#include <utility>

#include "elements/enge_dipole.hpp"
#include "elements/junction.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

constexpr std::array<std::string_view, 8> enge_keys{"enge_0", "enge_1", "enge_2", "enge_3",
                                                    "enge_4", "enge_5", "enge_6", "enge_7"};

/// `side` is -1 for the entrance and 1 for the exit.
EngeFace read_enge_face(const ParameterValues& values, const std::string& name, double side) {
  const double slope = values.get(name + "_slope");
  const double middle = values.get(name + "_face");
  const double begin = values.get(name + "_begin");
  const double end = values.get(name + "_end");
  if (end < begin) {
    throw ParameterError(name + "_end", "the fringe ends before it begins", "Check its two ends.");
  }
  const double cosine = 1 / std::hypot(1.0, slope);
  EngeFace face{.plane = {{0, 0, middle}, side * cosine * Vec3{-slope, 0, 1}},
                .inner_cut = cosine * (side < 0 ? middle - end : begin - middle),
                .outer_cut = cosine * (side < 0 ? middle - begin : end - middle),
                .gap = values.get("gap")};
  std::ranges::transform(enge_keys, face.coefficients.begin(),
                         [&](std::string_view key) { return values.get(std::string(key)); });
  if (begin < end && face.coefficients == std::array<double, 8>{face.coefficients[0]}) {
    throw ParameterError("enge_1", "the field would not fall across its fringes",
                         "Give 'enge_1'; a typical one is 4.");
  }
  return face;
}

/// Leaves no field beyond `point`.
void cut_fringe_at(EngeFace& face, const Vec3& point) {
  face.outer_cut = std::min(face.outer_cut, face.distance(point));
  face.inner_cut = std::min(face.inner_cut, face.outer_cut);
}

/// The design particle, in the midplane.
struct DesignState {
  double path = 0;  ///< m
  Vec3 position{};
  double weight = 0;  ///< m; the integral of the field's share along the path
  double moment = 0;  ///< m^2; the same of the share times the path
};

class DesignTracer {
 public:
  /// `curvature` is that in the whole field, towards +x.
  DesignTracer(const std::vector<EngeFace>& faces, double curvature)
      : faces_(faces), dipole_(1, faces, {}, {}), curvature_(curvature) {}

  [[nodiscard]] DesignState trace(double length) const {
    DesignState state;
    for (double step = length; state.path < length;) {
      const double longest =
          std::clamp(0.05 / dipole_.wavenumber_at(state.position), 1e-6 * length, 5e-3 * length);
      step = std::min({2 * step, longest, length - state.path});
      DesignState next = after(state, step);
      // The field jumps where a fringe is cut.
      while (zones_at(next) != zones_at(state) && step > 1e-11 * length) {
        next = after(state, step /= 2);
      }
      state = next;
      if (!(std::abs(curvature_ * state.weight) <= constants::pi)) {
        throw ParameterError("field", "the design particle turns by more than 180 degrees",
                             "Check 'field' and 'design_momentum'.");
      }
      if (zones_at(state) == std::array{1, 1} && step > 1e-6 * length) {
        throw ParameterError("exit_begin", "the two fringes overlap on the design particle's path",
                             "End the entrance's fringe before the exit's begins.");
      }
    }
    return state;
  }

 private:
  /// For each face: 0 inside, 1 in the fringe and 2 outside.
  [[nodiscard]] std::array<int, 2> zones_at(const DesignState& state) const {
    const auto zone = [&](const EngeFace& face) {
      const double distance = face.distance(state.position);
      return distance > face.outer_cut ? 2 : distance > face.inner_cut ? 1 : 0;
    };
    return {zone(faces_[0]), zone(faces_[1])};
  }

  /// A step of Runge and Kutta's classical method.
  [[nodiscard]] DesignState after(const DesignState& start, double step) const {
    DesignState end = start;
    Vec3 heading;
    double share = 0;
    for (const auto& [reach, part] :
         {std::pair{0.0, step / 6}, {step / 2, step / 3}, {step / 2, step / 3}, {step, step / 6}}) {
      const double angle = curvature_ * (start.weight + reach * share);
      share = dipole_.share_at(start.position + reach * heading).y;
      heading = {std::sin(angle), 0, std::cos(angle)};
      end.position = end.position + part * heading;
      end.weight += part * share;
      end.moment += part * share * (start.path + reach);
    }
    end.path += step;
    return end;
  }

  std::vector<EngeFace> faces_;
  EngeDipole dipole_;
  double curvature_;
};

/// The whole field, in the frame of one pole face. `side` is -1 for the entrance.
Junction::Half traced_half(double field, std::vector<EngeFace> faces, double side, double lead) {
  const EngeFace own = side < 0 ? faces.front() : faces.back();
  Frame frame = upright_frame(own.plane.point, side * own.plane.outward);
  for (EngeFace& face : faces) {
    face.plane = {frame.point_to_local(face.plane.point), frame.vector_to_local(face.plane.outward)};
  }
  frame.origin.z -= lead;
  const Extent extent = side < 0 ? Extent{.begin = -own.outer_cut} : Extent{.end = own.outer_cut};
  return {frame, std::make_shared<EngeDipole>(field, std::move(faces), extent, extent)};
}

std::shared_ptr<const Element> build_traced_bend(const ParameterValues& values) {
  constexpr double rounding_of_length = 0.01;
  const double length = values.get("length");
  const double field = values.get("field");
  const double curvature =
      -values.get("design_charge") * constants::speed_of_light * field / values.get("design_momentum");
  std::vector faces{read_enge_face(values, "entrance", -1), read_enge_face(values, "exit", 1)};
  cut_fringe_at(faces.front(), {});
  const DesignState end = DesignTracer(faces, curvature).trace(length);
  if (!(end.weight > 0)) {
    throw ParameterError("exit_face", "the design particle meets no field",
                         "The faces count from the entrance, and must lie in order within 'length'.");
  }
  if (faces.back().distance(end.position) < -rounding_of_length * length) {
    throw ParameterError("length", "the design particle has not reached the exit face after this path",
                         "Lengthen it, or check the exit face, 'field' and 'design_momentum'.");
  }
  cut_fringe_at(faces.back(), end.position);
  // The arc is that of a hard-edged magnet with the same integral and centre of the field.
  const Arc arc{end.weight, curvature * end.weight};
  const double lead = end.moment / end.weight;
  const Junction::Ends ends{.lead = lead,
                            .trail = length - lead - arc.length / 2,
                            .exit = rotated_frame(end.position - Vec3{0, 0, lead}, {0, arc.angle, 0})};
  return std::make_shared<Junction>(arc, traced_half(field, faces, -1, lead),
                                    traced_half(field, faces, 1, lead), ends);
}

}  // namespace

ElementType traced_bend_type() {
  const auto number = [](std::string_view name, std::string_view description, double fallback = 0) {
    return optional_quantity(name, description, dimension::none, Range::any, fallback);
  };
  const auto position = [](std::string_view name, std::string_view description, Range range = Range::any) {
    return required_quantity(name, description, dimension::length, range);
  };
  std::vector parameters{
      position("length", "of the design particle's path, from the entrance", Range::positive),
      required_quantity("field", "By; a positive one bends electrons towards +x", dimension::magnetic_field),
      required_quantity("design_momentum", "of the particle that the line follows", dimension::energy,
                        Range::positive),
      number("design_charge", "its charge, in elementary charges", -1),
      position("entrance_face", "the z at which that face crosses x = 0", Range::non_negative),
      position("entrance_begin", "likewise for the plane on which its fringe begins"),
      position("entrance_end", "likewise for the plane on which it ends", Range::non_negative),
      number("entrance_slope", "dz / dx of these three planes"),
      position("exit_face", "as for the entrance"),
      position("exit_begin", "likewise"),
      position("exit_end", "likewise"),
      number("exit_slope", "likewise"),
      position("gap", "the full gap, which is the unit of distance in the fringes", Range::positive)};
  for (const std::string_view key : enge_keys) {
    parameters.push_back(
        number(key, key == enge_keys[0] ? "a coefficient of Enge's polynomial" : "likewise"));
  }
  parameters.push_back(next_leg_parameter());
  return {"traced_bend",
          "A magnet that bends the line along the path of a design particle, as "
          "[IMPACT-T's dipole](lattices.md#the-magnets-of-astra-and-impact-t) does. It is placed by its "
          "entrance, and absorbs nothing.",
          std::move(parameters), build_traced_bend};
}

}  // namespace hornbeam
