#include <algorithm>

#include "hornbeam/core/error.hpp"
#include "support/catch.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {
namespace {

/// The paper's measure: the larger of the relative L2 errors of E and B.
double paper_error(const Charges& charges, const SolverOptions& options, const ReferenceFields& reference) {
  const FieldErrors errors = field_errors(charges, solve(charges, options), reference);
  return std::max(errors.electric, errors.magnetic);
}

}  // namespace

TEST_CASE("the published treecodes have the published errors on the paper's cube", "[slow]") {
  const Charges cube = make_test_beam("cube", 80000).charges;
  const ReferenceFields reference = reference_fields(cube, {}, 40);
  CHECK(paper_error(cube, {.method = SolverMethod::uniform}, reference) > 0.1);
  const double stretch = paper_error(cube, {.method = SolverMethod::stretch}, reference);
  CHECK(stretch > 3e-6);
  CHECK(stretch < 3e-5);
  // With one momentum the two build the same tree and admit the same clusters.
  CHECK_THAT(paper_error(cube, {.method = SolverMethod::rest_frame}, reference), WithinRel(stretch, 0.01));
}

TEST_CASE("the published treecodes converge with degree and eta", "[slow]") {
  const SolverMethod method =
      GENERATE(SolverMethod::uniform, SolverMethod::stretch, SolverMethod::rest_frame);
  const Charges charges =
      make_test_beam(method == SolverMethod::uniform ? "gamma_1" : "gamma_50", 4000).charges;
  const ReferenceFields reference = reference_fields(charges, {}, 5);
  const auto error = [&](int degree, double eta) {
    return paper_error(charges, {.method = method, .degree = degree, .eta = eta, .leaf_size = 30}, reference);
  };
  CHECK(error(5, 0.5) < error(2, 0.5) / 30);
  CHECK(error(3, 0.25) < error(3, 0.5) / 8);
}

TEST_CASE("the published treecodes end where coordinates tie") {
  const SolverMethod method = GENERATE(SolverMethod::stretch, SolverMethod::rest_frame);
  for (const std::size_t count : {0, 1, 2, 2000}) {
    Charges charges = make_test_beam("gamma_50", count).charges;
    for (std::size_t i = 0; i < count; ++i) {
      charges.position.z[i] = 0;
      charges.position.x[i] = i % 3 == 0 ? 0.01 : 0;
      charges.position.y[i] *= i % 2 == 0 ? 1 : 0;
    }
    CHECK(paper_error(charges, {.method = method}, reference_fields(charges)) < 1e-4);
  }
}

TEST_CASE("a leaf size that would fill the memory with proxies is refused") {
  const SolverOptions options{.method = SolverMethod::stretch, .degree = 12, .leaf_size = 1};
  CHECK_THROWS_AS(solve(make_test_beam("cube", 10000).charges, options), InputError);
}

}  // namespace hornbeam::testing
