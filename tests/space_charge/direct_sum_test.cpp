#include <cmath>
#include <limits>

#include "hornbeam/core/error.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "support/catch.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {

TEST_CASE("the direct sum equals a scalar one on every SIMD target") {
  for (const std::string& name : test_beam_names()) {
    const TestBeam beam = make_test_beam(name, 701);
    const SolverOptions options{
        .method = SolverMethod::direct, .softening = name == "chirp" ? 2e-4 : 0, .cathode_z = beam.cathode_z};
    const ReferenceFields reference = reference_fields(beam.charges, options);
    for (const std::string_view target : space_charge::available_simd_targets()) {
      CAPTURE(name, target);
      space_charge::use_simd_target(target);
      REQUIRE(space_charge::simd_target_name() == target);
      const FieldErrors errors = field_errors(beam.charges, solve(beam.charges, options), reference);
      CHECK(errors.electric < 1e-12);
      CHECK(errors.magnetic < 1e-12);
      CHECK(errors.force < 1e-10);
    }
  }
  space_charge::use_simd_target(space_charge::available_simd_targets().front());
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
