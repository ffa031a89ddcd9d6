#include <fmt/format.h>

#include <cmath>

#include "space_charge/shapes/particle_shape.hpp"
#include "space_charge/smoothing_error.hpp"
#include "support/catch.hpp"
#include "support/lumps.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {
namespace {

using namespace space_charge;

struct SmoothedForce : ForceError {
  double estimated_loss = 0;
};

SmoothedForce smoothed_force(const Lumps& lumps, double count, std::size_t targets) {
  const Charges charges = sample_lumps(lumps, count);
  const SolverOptions options{.model = ParticleModel::mean_field, .tolerance = 1e-2};
  return {force_error(lumps, charges, solve(charges, options).electric, targets),
          estimate_smoothing_error(Problem(charges, options, single_rank())).value_or(Misfit{}).error};
}

}  // namespace

TEST_CASE("the force in beams of several lumps has the closed form's strength", "[slow]") {
  for (const auto& [name, lumps] : lumpy_beams()) {
    const SmoothedForce error = smoothed_force(lumps, 36'000, lumps.size() > 50 ? 500 : 2000);
    CAPTURE(name, error.rms, error.estimated_loss);
    // The smoothing falls with the particles in each lump, of which the largest sets have few.
    CHECK(std::abs(error.coherent) < (lumps.size() > 9 ? 0.05 : 0.03));
    CHECK(error.rms < 0.15);
  }
}

TEST_CASE("the table of the force's errors", "[.table]") {
  for (const auto& [name, lumps] : lumpy_beams()) {
    fmt::print("| {} |", name);
    for (const double count : {3600, 36'000}) {
      const SmoothedForce error = smoothed_force(lumps, count, 3000);
      fmt::print(" {:.0f} ({:+.1f}) |", 100 * error.rms, 100 * error.coherent);
      CHECK(error.coherent < 0.01);
    }
    fmt::print("\n");
  }
}

TEST_CASE("a solve owns up to smoothing that is far too wide") {
  // Lumps of six particles are too small to be parts.
  const SmoothedForce error = smoothed_force(lattice_of(10, 1, {1, 1, 1}, 30), 600, 100);
  CHECK(error.coherent < -0.3);
  CHECK(error.estimated_loss > 0.1);
}

TEST_CASE("macroparticles take the proportions of the bunch in its rest frame") {
  const auto [kind, scale] = GENERATE(table<ShapeKind, Vec3>({{ShapeKind::sphere, {1, 1, 1}},
                                                              {ShapeKind::disc, {1, 1, 0.01}},
                                                              {ShapeKind::rod, {30, 1, 1}},
                                                              {ShapeKind::ellipsoid, {5, 1, 0.05}}}));
  Charges charges = make_test_beam("gamma_50", 5000).charges;
  const Frame turned = rotated_frame({}, {0.3, 0.7, 0.4});
  for (std::size_t i = 0; i < charges.size(); ++i) {
    const auto [x, y, z] = charges.position.get(i);
    const Vec3 at_rest = turned.point_to_parent({scale.x * x, scale.y * y, scale.z * 50 * z});
    charges.position.set(i, {at_rest.x, at_rest.y, at_rest.z / 50});
  }
  const LocalShapes shapes = choose_shapes(charges, false, single_rank());
  REQUIRE(shapes.of_part.size() == 1);
  const ParticleShape& shape = shapes.of_part.front();
  const Vec3 expected = 0.2e-3 * scale;  // (40 / 5000)^(1/3) of 1 mm, which the sample holds to about 1 %
  CHECK(shape.kind == kind);
  CHECK_THAT(shape.semi_axes.x, WithinRel(expected.x, 0.04));
  CHECK_THAT(shape.semi_axes.y, WithinRel(expected.y, 0.04));
  CHECK_THAT(shape.semi_axes.z, WithinRel(expected.z, 0.04));
  CHECK((scale.x == scale.y || norm(cross(shape.axes.x_axis, turned.x_axis)) < 0.01));
  CHECK((scale.y == scale.z || norm(cross(shape.axes.z_axis, turned.z_axis)) < 0.01));
}

TEST_CASE("each bunch of a train has the shape that it would have alone") {
  const Lump lump{{1, 1, 0.1}};
  const Vec3 alone = choose_shapes(sample_lumps({lump}, 1000), false, single_rank()).of_part.at(0).semi_axes;
  const LocalShapes train =
      choose_shapes(sample_lumps(lattice_of(1, 8, lump.semi_axes, 70), 8000), false, single_rank());
  REQUIRE(train.of_part.size() == 8);
  for (const ParticleShape& shape : train.of_part) {
    CHECK_THAT(shape.semi_axes.x, WithinRel(alone.x, 0.01));
    CHECK_THAT(shape.semi_axes.z, WithinRel(alone.z, 0.01));
  }
}

TEST_CASE("a ball that is filled on a regular grid is one part") {
  const int half = GENERATE(4, 7, 12);
  Charges charges;
  for (const Lump& point : lattice_of(2 * half + 1, 2 * half + 1, {}, 1)) {
    if (norm(point.centre - half * Vec3{1, 1, 1}) <= half) {
      charges.position.push_back(point.centre);
      charges.momentum.push_back({});
      charges.charge.push_back(1);
    }
  }
  CHECK(choose_shapes(charges, false, single_rank()).of_part.size() == 1);
}

TEST_CASE("the tree sums parts of unlike shapes as the direct sum does", "[slow]") {
  for (const auto& [name, lumps] : lumpy_beams()) {
    const Charges charges = sample_lumps(lumps, 1500);
    const Fields direct =
        solve(charges, {.method = SolverMethod::direct, .model = ParticleModel::mean_field});
    for (const double tolerance : {1e-2, 1e-4}) {
      CAPTURE(name, tolerance);
      Fields fields;
      const SolveReport report =
          make_field_solver({.model = ParticleModel::mean_field, .tolerance = tolerance})
              ->solve(charges, fields);
      CHECK(field_errors(charges, fields, direct).force < tolerance);
      CHECK(report.retries <= 1);
    }
  }
}

TEST_CASE("charge at one point has no shape") {
  Charges charges = make_test_beam("gamma_50", 3).charges;
  charges.position.set(1, charges.position.get(0));
  charges.charge[2] = 0;
  CHECK(choose_shapes(charges, false, single_rank()).of_part.empty());
}

}  // namespace hornbeam::testing
