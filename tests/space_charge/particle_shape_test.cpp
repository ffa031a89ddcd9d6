#include "space_charge/particle_shape.hpp"

#include <cmath>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "space_charge/charge_summary.hpp"
#include "space_charge/kernels/pair_sum.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "support/catch.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {
namespace {

using namespace space_charge;

/// The static field of a uniform ellipsoid of unit charge, by bisection and quadrature of its defining
/// integral.
Vec3 ellipsoid_by_quadrature(const Vec3& axes, const Vec3& x) {
  const auto squared_at = [&](double t) {
    return Vec3{axes.x * axes.x + t, axes.y * axes.y + t, axes.z * axes.z + t};
  };
  double low = 0;
  double high = dot(x, x);
  for (int step = 0; step < 200; ++step) {
    const Vec3 a = squared_at((low + high) / 2);
    (x.x * x.x / a.x + x.y * x.y / a.y + x.z * x.z / a.z > 1 ? low : high) = (low + high) / 2;
  }
  Vec3 field;
  for (int step = -200; step < 200; ++step) {
    const double t = std::exp(0.25 * step);
    const Vec3 a = squared_at(low + t);
    field += 1.5 * 0.25 * t / std::sqrt(a.x * a.y * a.z) * Vec3{x.x / a.x, x.y / a.y, x.z / a.z};
  }
  return field;
}

/// The field, at the laboratory offset `offset`, of one shaped source with gamma beta `u`.
LabField field_of_one(const ShapeLaw& shape, const Vec3& u, const Vec3& offset, Precision precision) {
  const BeamFrame frame({}, 0.8 * u.z, 1, 1);
  FrameParticles source;
  source.position.reserve(1);
  source.momentum.reserve(1);
  source.charge.reserve(1);
  source.position.set(0, {});
  source.momentum.set(0, frame.momentum(u));
  source.charge[0] = 1;
  const Vec3 target = frame.position(offset);
  const SourceRun run{.count = 1};
  FieldSum sum{};
  sum_pairs({frame.gamma(), frame.beta(), false, 0, shape},
            {&source, {&run, 1}, {{&target.x, &target.y, &target.z}, 1}, {}, precision}, &sum);
  return frame.to_lab(sum);
}

/// The axes of a shape in its rest frame. A rod follows the laboratory's z axis, and a disc its xy plane.
Frame rest_axes(ShapeKind kind, const Vec3& u) {
  const auto at_rest = [&](const Vec3& lab) { return lab + dot(u, lab) / (lorentz_factor(u) + 1) * u; };
  if (kind == ShapeKind::rod) {
    return axes_along(at_rest({0, 0, 1}));
  }
  return kind == ShapeKind::disc ? axes_along(cross(at_rest({1, 0, 0}), at_rest({0, 1, 0}))) : Frame{};
}

void check_against_quadrature(ShapeKind kind, const Vec3& axes, const Vec3& u, Precision precision,
                              double allowed) {
  const Frame frame = rest_axes(kind, u);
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
    const LabField field = field_of_one({kind, as_triple(axes), allowed / 2}, u, offset, precision);
    CAPTURE(axes.x, axes.y, axes.z, u.z, allowed, i);
    CHECK(norm(field.electric - expected) < allowed * gamma * norm(at_rest));
    CHECK(norm(constants::speed_of_light * field.magnetic - cross(beta_of(u), expected)) <
          allowed * gamma * norm(at_rest));
  }
}

std::optional<ParticleShape> shape_of(const Charges& charges) {
  return choose_particle_shape(charges, summarise_charges(charges, single_rank()).sample_positions, false,
                               single_rank());
}

}  // namespace

TEST_CASE("each moving shape has the boosted field of its defining integral") {
  const auto [kind, axes] = GENERATE(table<ShapeKind, Vec3>({{ShapeKind::sphere, {1, 1, 1}},
                                                             {ShapeKind::disc, {1, 1, 0.01}},
                                                             {ShapeKind::disc, {1, 1, 0.7}},
                                                             {ShapeKind::rod, {0.01, 0.01, 1}},
                                                             {ShapeKind::rod, {0.7, 0.7, 1}},
                                                             {ShapeKind::ellipsoid, {1, 0.1, 0.01}},
                                                             {ShapeKind::ellipsoid, {0.3, 0.01, 1}},
                                                             {ShapeKind::ellipsoid, {0.2, 1, 0.2}}}));
  for (const std::string_view target : space_charge::available_simd_targets()) {
    space_charge::use_simd_target(target);
    for (const Vec3& u : {Vec3{}, Vec3{0.3, -0.2, 4}}) {
      check_against_quadrature(kind, axes, u, Precision::full, 1e-10);
      check_against_quadrature(kind, axes, u, Precision::single, 2e-4);
    }
  }
  space_charge::use_simd_target(space_charge::available_simd_targets().front());
}

TEST_CASE("macroparticles take the proportions of the bunch in its rest frame") {
  const auto [kind, scale] = GENERATE(table<ShapeKind, Vec3>({{ShapeKind::sphere, {1, 1, 1}},
                                                              {ShapeKind::disc, {1, 1, 0.01}},
                                                              {ShapeKind::rod, {1, 1, 30}},
                                                              {ShapeKind::ellipsoid, {1, 0.05, 3}}}));
  Charges charges = make_test_beam("gamma_50", 5000).charges;
  const Frame rolled = rotated_frame({}, {0, 0, 0.4});
  for (std::size_t i = 0; i < charges.size(); ++i) {
    const Vec3 x = charges.position.get(i);
    charges.position.set(i, rolled.point_to_parent({scale.x * x.x, scale.y * x.y, scale.z * x.z}));
  }
  const ParticleShape shape = shape_of(charges).value();
  const Vec3 expected = 0.2e-3 * scale;  // (40 / 5000)^(1/3) of 1 mm, which the sample holds to about 1 %
  CHECK(shape.kind == kind);
  CHECK_THAT(shape.semi_axes.x, WithinRel(expected.x, 0.04));
  CHECK_THAT(shape.semi_axes.y, WithinRel(expected.y, 0.04));
  CHECK_THAT(shape.semi_axes.z, WithinRel(expected.z, 0.04));
  if (kind == ShapeKind::ellipsoid) {
    CHECK(norm(shape.axes.x_axis - rolled.x_axis) < 0.01);
  }
}

TEST_CASE("neither the gap between two bunches nor a halo inflates the macroparticles") {
  Charges pair = make_test_beam("gamma_1", 5000).charges;
  for (std::size_t i = 0; i < pair.size(); i += 2) {
    pair.position.z[i] += 1;
  }
  CHECK(norm(shape_of(pair).value().semi_axes) < 1e-3);
  CHECK(norm(shape_of(make_test_beam("halo", 5000).charges).value().semi_axes) < 1e-3);
}

TEST_CASE("charge at one point has no shape") {
  Charges charges = make_test_beam("gamma_50", 3).charges;
  charges.position.set(1, charges.position.get(0));
  charges.charge[2] = 0;
  CHECK_FALSE(shape_of(charges));
}

}  // namespace hornbeam::testing
