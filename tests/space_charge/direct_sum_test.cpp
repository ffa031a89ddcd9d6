#include <cmath>
#include <limits>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "hornbeam/core/error.hpp"
#include "space_charge/pair_sum.hpp"
#include "space_charge/simd_target.hpp"
#include "support/catch.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {
namespace {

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

}  // namespace

TEST_CASE("the direct sum equals a scalar one on every SIMD target") {
  for (const std::string& name : test_beam_names()) {
    const TestBeam beam = make_test_beam(name, 701);
    const SolverOptions options{
        .method = SolverMethod::direct, .softening = name == "chirp" ? 2e-4 : 0, .cathode_z = beam.cathode_z};
    const ReferenceFields reference = reference_fields(beam.charges, options);
    for (const std::string_view target : available_simd_targets()) {
      CAPTURE(name, target);
      use_simd_target(target);
      REQUIRE(simd_target_name() == target);
      const FieldErrors errors = field_errors(beam.charges, solve(beam.charges, options), reference);
      CHECK(errors.electric < 1e-12);
      CHECK(errors.magnetic < 1e-12);
      CHECK(errors.force < 1e-10);
    }
  }
  use_simd_target(available_simd_targets().front());
}

TEST_CASE("a moving ellipsoid has the boosted field of its defining integral") {
  const Vec3 axes = GENERATE(Vec3{1, 1, 1}, Vec3{1, 1, 1e-4}, Vec3{0.01, 0.01, 1}, Vec3{1, 0.1, 0.01},
                             Vec3{0.3, 1e-3, 1}, Vec3{0.5, 1, 0.5});
  const Vec3 u = GENERATE(Vec3{}, Vec3{0.3, -0.2, 4});
  const auto [precision, allowed] =
      GENERATE(table<Precision, double>({{Precision::full, 1e-10}, {Precision::single, 1e-3}}));
  const BeamFrame frame({}, 0.8 * u.z, 1, 1);
  FrameParticles source;
  source.position.reserve(1);
  source.momentum.reserve(1);
  source.charge.reserve(1);
  source.position.set(0, {});
  source.momentum.set(0, frame.momentum(u));
  source.charge[0] = 1;
  const PairLaw law{frame.gamma(), frame.beta(), false, 0, EllipsoidLaw(as_triple(axes), allowed / 2)};
  const double gamma = lorentz_factor(u);

  const Charges directions = make_test_beam("gamma_1", 60).charges;
  for (std::size_t i = 0; i < directions.size(); ++i) {
    // From deep inside to far outside, every other point hugging the ellipsoid's proportions.
    const Vec3 d = std::pow(1.15, static_cast<double>(i) - 20) * 1e3 * directions.position.get(i);
    const Vec3 rest = i % 2 == 0 ? d : Vec3{d.x * axes.x, d.y * axes.y, d.z * axes.z};
    const Vec3 at_rest = constants::coulomb_constant * ellipsoid_by_quadrature(axes, rest);
    const Vec3 expected = gamma * at_rest - dot(u, at_rest) / (gamma + 1) * u;

    const Vec3 target = frame.position(rest - dot(u, rest) / (gamma * (gamma + 1)) * u);
    const SourceRun run{.count = 1};
    FieldSum sum{};
    sum_pairs(law, {&source, {&run, 1}, {{&target.x, &target.y, &target.z}, 1}, {}, precision}, &sum);
    const LabField field = frame.to_lab(sum);
    CAPTURE(axes.x, axes.y, axes.z, u.z, i);
    CHECK(norm(field.electric - expected) < allowed * gamma * norm(at_rest));
    CHECK(norm(constants::speed_of_light * field.magnetic - cross(beta_of(u), expected)) <
          allowed * gamma * norm(at_rest));
  }
}

TEST_CASE("the solver refuses what it cannot use") {
  CHECK_THROWS_AS(make_field_solver({.tolerance = 0.1}), InputError);
  CHECK_THROWS_AS(make_field_solver({.tolerance = std::nan("")}), InputError);
  CHECK_THROWS_AS(make_field_solver({.model = ParticleModel::mean_field, .softening = 1e-6}), InputError);
  CHECK_THROWS_AS(make_field_solver({.method = SolverMethod::stretch, .eta = 1.5}), InputError);
  CHECK_THROWS_AS(make_field_solver({.method = SolverMethod::stretch, .cathode_z = 0}), InputError);

  Charges charges = make_test_beam("cube", 10).charges;
  charges.momentum.y[6] = std::numeric_limits<double>::infinity();
  CHECK_THROWS_WITH(solve(charges, {}), ContainsSubstring("particle 7"));
  charges.position.x.pop_back();
  CHECK_THROWS_WITH(solve(charges, {}), ContainsSubstring("differ in length"));
}

}  // namespace hornbeam::testing
