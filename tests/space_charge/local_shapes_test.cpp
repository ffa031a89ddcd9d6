#include <fmt/format.h>

#include <cmath>
#include <map>
#include <string>

#include "core/constants.hpp"
#include "space_charge/shapes/particle_shape.hpp"
#include "space_charge/smoothing_error.hpp"
#include "support/catch.hpp"
#include "support/ellipsoid_field.hpp"
#include "support/radical_inverse.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {
namespace {

using namespace space_charge;

/// A uniform ellipsoid at rest. Lengths are in m.
struct Lump {
  Vec3 semi_axes;
  Vec3 centre{};
  double tilt = 0;       ///< rad about y
  double charge = 1;     ///< C
  double particles = 1;  ///< in proportion to the other lumps'

  [[nodiscard]] Frame frame() const { return rotated_frame(centre, {0, tilt, 0}); }
};

using Lumps = std::vector<Lump>;

Lumps lattice_of(int across, int along, const Vec3& semi_axes, double spacing) {
  Lumps lumps;
  for (int k = 0; k < across * across * along; ++k) {
    const std::array place{k % across, k / across % across, k / (across * across)};
    lumps.push_back({semi_axes, spacing * Vec3{1.0 * place[0], 1.0 * place[1], 1.0 * place[2]}});
  }
  return lumps;
}

const std::map<std::string, Lumps>& lumpy_beams() {
  constexpr double half_right = constants::pi / 4;
  static const std::map<std::string, Lumps> beams{
      {"ball", {{{1, 1, 1}}}},
      {"pancake", {{{1, 1, 0.03}}}},
      {"cigar", {{{1, 1, 30}}}},
      {"tilted cigar", {{{1, 1, 30}, {}, half_right}}},
      {"two cigars in a V", {{{1, 1, 30}, {21, 0, 21}, half_right}, {{1, 1, 30}, {-21, 0, 21}, -half_right}}},
      {"nine beamlets", lattice_of(3, 1, {1, 1, 1}, 40)},
      {"core in a light halo", {{{1, 1, 1}}, {{10, 10, 300}, {}, 0, 0.01}}},
      {"pancake behind a long bunch", {{{1, 1, 0.01}}, {{1, 1, 10}, {0, 0, 1000}}}},
      {"bunch with a spike", {{{1, 1, 10}}, {{0.9, 0.9, 0.05}, {0, 0, 2}, 0, 0.3, 0.3}}},
      {"train of 40", lattice_of(1, 40, {1, 1, 0.3}, 100)},
      {"hundred beamlets", lattice_of(10, 1, {1, 1, 3}, 15)},
      {"weak bunch behind a strong one", {{{3, 3, 10}}, {{0.1, 0.1, 0.03}, {0, 0, -30}, 0, 0.01, 0.02}}},
      {"two cigars in a cross", {{{1, 1, 30}, {}, half_right}, {{1, 1, 30}, {}, -half_right}}}};
  return beams;
}

using testing::radical_inverse;

Charges sample_lumps(const Lumps& lumps, double count) {
  double shares = 0;
  for (const Lump& lump : lumps) {
    shares += lump.particles;
  }
  Charges charges;
  for (const Lump& lump : lumps) {
    const auto own = static_cast<std::size_t>(count * lump.particles / shares);
    for (std::size_t k = 0; k < own; ++k) {
      const std::size_t index = charges.size() + 1;
      const double radius = std::cbrt(radical_inverse(index, 2));
      const double z = 2 * radical_inverse(index, 3) - 1;
      const double across = radius * std::sqrt(1 - z * z);
      const double angle = 2 * constants::pi * radical_inverse(index, 5);
      const auto [a, b, c] = lump.semi_axes;
      charges.position.push_back(lump.frame().point_to_parent(
          {a * across * std::cos(angle), b * across * std::sin(angle), c * radius * z}));
      charges.momentum.push_back({});
      charges.charge.push_back(lump.charge / static_cast<double>(own));
    }
  }
  return charges;
}

struct ForceError {
  double rms = 0;
  double coherent = 0;  ///< the part along the true force
  double estimated_loss = 0;
};

/// Against the closed form, at about `targets` of the particles.
ForceError force_error(const Lumps& lumps, double count, std::size_t targets) {
  const Charges charges = sample_lumps(lumps, count);
  const SolverOptions options{.model = ParticleModel::mean_field, .tolerance = 1e-2};
  const Fields fields = solve(charges, options);
  double squares = 0;
  double along = 0;
  double size = 0;
  for (std::size_t k = 0; k < targets; ++k) {
    const auto i = static_cast<std::size_t>(radical_inverse(k + 1, 7) * static_cast<double>(charges.size()));
    Vec3 exact;
    for (const Lump& lump : lumps) {
      const Vec3 x = lump.frame().point_to_local(charges.position.get(i));
      const bool is_far = norm(x) > 30 * norm(lump.semi_axes);
      exact += constants::coulomb_constant * lump.charge *
               lump.frame().vector_to_parent(is_far ? x / std::pow(norm(x), 3)
                                                    : ellipsoid_by_quadrature(lump.semi_axes, x));
    }
    const Vec3 error = fields.electric.get(i) - exact;
    squares += dot(error, error);
    along += dot(error, exact);
    size += dot(exact, exact);
  }
  return {std::sqrt(squares / size), along / size,
          estimate_smoothing_error(Problem(charges, options, single_rank())).value_or(0)};
}

}  // namespace

TEST_CASE("the force in beams of several lumps has the closed form's strength", "[slow]") {
  for (const auto& [name, lumps] : lumpy_beams()) {
    const ForceError error = force_error(lumps, 36'000, lumps.size() > 50 ? 500 : 2000);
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
      const ForceError error = force_error(lumps, count, 3000);
      fmt::print(" {:.0f} ({:+.1f}) |", 100 * error.rms, 100 * error.coherent);
      CHECK(error.coherent < 0.01);
    }
    fmt::print("\n");
  }
}

TEST_CASE("a solve owns up to smoothing that is far too wide") {
  // Lumps of six particles are too small to be parts.
  const ForceError error = force_error(lattice_of(10, 1, {1, 1, 1}, 30), 600, 100);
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
