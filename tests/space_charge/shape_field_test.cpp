#include <cmath>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "space_charge/kernels/pair_sum.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "support/catch.hpp"
#include "support/ellipsoid_field.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {
namespace {

using namespace space_charge;

/// The field, at the laboratory offset `offset`, of one shaped source with gamma beta `u`.
LabField field_of_one(const ParticleShape& shape, double allowed, const Vec3& u, const Vec3& offset,
                      Precision precision) {
  const BeamFrame frame({}, 0.8 * u.z, 1, 1);
  FrameParticles source;
  source.position.reserve(1);
  source.momentum.reserve(1);
  source.charge.reserve(1);
  source.position.set(0, {});
  source.momentum.set(0, frame.momentum(u));
  source.charge[0] = 1;
  const Vec3 target = frame.position(offset);
  const SourceRun run{.count = 1, .shape = 0};
  FieldSum sum{};
  sum_pairs({frame.gamma(), frame.beta(), false, 0, {{shape, frame, allowed}}, allowed},
            {&source, {&run, 1}, {{&target.x, &target.y, &target.z}, 1}, {}, precision}, &sum);
  return frame.to_lab(sum);
}

/// The axes of `shape` in the rest frame of a source with gamma beta `u`. The longest one, and the plane of
/// the two longer ones, lie in the laboratory as they do for the shape's own momentum.
Frame rest_axes(const ParticleShape& shape, const Vec3& u) {
  const auto carried = [&](const Vec3& axis) {
    const double gamma = lorentz_factor(shape.momentum);
    return stretched(axis - dot(shape.momentum, axis) / (gamma * (gamma + 1)) * shape.momentum, u);
  };
  const Vec3 longest = carried(shape.axes.x_axis) / norm(carried(shape.axes.x_axis));
  const Vec3 normal = cross(longest, carried(shape.axes.y_axis));
  return {{}, longest, cross(normal / norm(normal), longest), normal / norm(normal)};
}

void check_against_quadrature(ShapeKind kind, const Vec3& axes, const Vec3& u, Precision precision,
                              double allowed) {
  const ParticleShape shape{kind, {-0.1, 0.05, 0.9 * u.z}, rotated_frame({}, {0.3, 1.1, -0.6}), axes};
  const Frame frame = rest_axes(shape, u);
  const double gamma = lorentz_factor(u);
  const Charges directions = make_test_beam("gamma_1", 30).charges;
  for (std::size_t i = 0; i < directions.size(); ++i) {
    // From deep inside to far outside, every other point hugging the ellipsoid's proportions.
    const Vec3 d = std::pow(1.3, static_cast<double>(i) - 10) * 1e3 * directions.position.get(i);
    const Vec3 local = i % 2 == 0 ? d : Vec3{d.x * axes.x, d.y * axes.y, d.z * axes.z};
    const Vec3 rest = frame.vector_to_parent(local);
    const Vec3 at_rest =
        constants::coulomb_constant * frame.vector_to_parent(ellipsoid_by_quadrature(axes, local));
    const Vec3 expected = gamma * at_rest - dot(u, at_rest) / (gamma + 1) * u;
    const Vec3 offset = rest - dot(u, rest) / (gamma * (gamma + 1)) * u;
    const LabField field = field_of_one(shape, allowed / 2, u, offset, precision);
    CAPTURE(axes.x, axes.y, axes.z, u.z, allowed, i);
    CHECK(norm(field.electric - expected) < allowed * gamma * norm(at_rest));
    CHECK(norm(constants::speed_of_light * field.magnetic - cross(beta_of(u), expected)) <
          allowed * gamma * norm(at_rest));
  }
}

}  // namespace

TEST_CASE("each moving shape has the boosted field of its defining integral") {
  const auto [kind, axes] = GENERATE(table<ShapeKind, Vec3>({{ShapeKind::sphere, {1, 1, 1}},
                                                             {ShapeKind::disc, {1, 1, 0.01}},
                                                             {ShapeKind::disc, {1, 1, 0.7}},
                                                             {ShapeKind::rod, {1, 0.01, 0.01}},
                                                             {ShapeKind::rod, {1, 0.7, 0.7}},
                                                             {ShapeKind::ellipsoid, {1, 0.1, 0.01}},
                                                             {ShapeKind::ellipsoid, {1, 0.3, 0.01}},
                                                             {ShapeKind::ellipsoid, {1, 0.2, 0.2}}}));
  for (const std::string_view target : space_charge::available_simd_targets()) {
    space_charge::use_simd_target(target);
    for (const Vec3& u : {Vec3{}, Vec3{0.3, -0.2, 4}}) {
      check_against_quadrature(kind, axes, u, Precision::full, 1e-10);
      check_against_quadrature(kind, axes, u, Precision::single, 2e-4);
      check_against_quadrature(kind, axes, u, Precision::single, 6e-3);  // allows the rough kernels
    }
  }
  space_charge::use_simd_target(space_charge::available_simd_targets().front());
}

}  // namespace hornbeam::testing
