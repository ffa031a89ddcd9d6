#include <omp.h>

#include <cmath>
#include <functional>
#include <map>

#include "core/constants.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "support/catch.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {
namespace {

/// The solver has to get there by itself: its last resort, the direct sum, would pass any such test.
void check_tolerance(const Charges& charges, SolverOptions options, const ReferenceFields& reference,
                     double tolerance) {
  options.tolerance = tolerance;
  Fields fields;
  const SolveReport report = make_field_solver(options)->solve(charges, fields);
  const FieldErrors errors = field_errors(charges, fields, reference);
  CAPTURE(tolerance, report.retries);
  CHECK(errors.force < tolerance);
  CHECK(errors.electric < tolerance);
  CHECK(report.retries <= 1);
}

void check_tolerances(const TestBeam& beam, std::initializer_list<double> tolerances,
                      std::size_t stride = 1) {
  const SolverOptions options{.cathode_z = beam.cathode_z};
  const ReferenceFields reference = reference_fields(beam.charges, options, stride);
  for (const double tolerance : tolerances) {
    check_tolerance(beam.charges, options, reference, tolerance);
  }
}

TestBeam rearranged(std::size_t count, const std::function<Vec3(std::size_t, const Vec3&)>& place) {
  TestBeam beam = make_test_beam("chirp_diverging", count);
  for (std::size_t i = 0; i < count; ++i) {
    beam.charges.position.set(i, place(i, beam.charges.position.get(i)));
  }
  return beam;
}

bool same_bits(const Vec3Array& a, const Vec3Array& b) { return a.x == b.x && a.y == b.y && a.z == b.z; }

}  // namespace

TEST_CASE("the tree meets its tolerance on every named beam", "[slow]") {
  for (const std::string& name : test_beam_names()) {
    CAPTURE(name);
    check_tolerances(make_test_beam(name, 10000), {1e-2, 1e-3, 1e-4, 1e-6, 1e-8}, 3);
  }
}

TEST_CASE("the images of a fast beam, whose force does not cancel, are held to the tolerance") {
  const TestBeam beam = draw_test_beam(10232, 6000);
  REQUIRE(beam.cathode_z);
  check_tolerances(beam, {1e-3});
}

TEST_CASE("the tree meets its tolerance on drawn beams", "[slow]") {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    check_tolerances(draw_test_beam(seed, 3000), {1e-2, 1e-4, 1e-6});
  }
}

TEST_CASE("the tree meets its tolerance on every SIMD target") {
  const std::string name = GENERATE("gamma_50", "emission", "energy_spread");
  const TestBeam beam = make_test_beam(name, 5000);
  const SolverOptions options{.cathode_z = beam.cathode_z};
  const ReferenceFields reference = reference_fields(beam.charges, options, 3);
  for (const std::string_view target : space_charge::available_simd_targets()) {
    CAPTURE(name, target);
    space_charge::use_simd_target(target);
    for (const double tolerance : {1e-2, 1e-3, 1e-5, 1e-7}) {
      check_tolerance(beam.charges, options, reference, tolerance);
    }
  }
  space_charge::use_simd_target(space_charge::available_simd_targets().front());
}

TEST_CASE("the tree copes with degenerate arrangements") {
  const std::map<std::string, std::function<Vec3(std::size_t, const Vec3&)>> arrangements{
      {"coincident", [](std::size_t, const Vec3&) { return Vec3{0.1, 0.2, 0.3}; }},
      {"on five points",
       [](std::size_t i, const Vec3&) { return Vec3{1e-3 * static_cast<double>(i % 5), 0, 0}; }},
      {"along z", [](std::size_t, const Vec3& x) { return Vec3{0, 0, x.x}; }},
      {"along a skew line", [](std::size_t, const Vec3& x) { return Vec3{x.x, -x.x, 0.25 * x.x}; }},
      {"in a plane", [](std::size_t, const Vec3& x) { return Vec3{x.x, x.y, 0}; }},
      {"in a tilted plane", [](std::size_t, const Vec3& x) { return Vec3{x.x, x.y, x.x + x.y}; }},
      {"on a lattice", [](std::size_t i, const Vec3&) {
         return 1e-4 * Vec3{static_cast<double>(i % 12), static_cast<double>(i / 12 % 12),
                            std::floor(static_cast<double>(i) / 144)};
       }}};
  for (const auto& [name, place] : arrangements) {
    for (const std::size_t count : {0, 1, 2, 3000}) {
      CAPTURE(name, count);
      check_tolerances(rearranged(count, place), {1e-3, 1e-6});
    }
  }
}

TEST_CASE("a pair too close for single precision, which dominates the norm, keeps its digits") {
  TestBeam beam = make_test_beam("gamma_1", 5000);
  for (std::size_t i = 0; i < 2000; i += 2) {
    beam.charges.position.set(i, beam.charges.position.get(i + 1) + Vec3{1e-11, -2e-11, 1e-11});
  }
  check_tolerances(beam, {1e-3, 1e-5});
}

TEST_CASE("one fast particle in a slow bunch, and one slow in a fast bunch, are not missed") {
  const auto [name, momentum] =
      GENERATE(table<std::string, Vec3>({{"gamma_1", {300, 0, 400}}, {"gamma_10000", {}}}));
  TestBeam beam = make_test_beam(name, 5000);
  beam.charges.momentum.set(1234, momentum);
  check_tolerances(beam, {1e-2, 1e-4});
}

TEST_CASE("particles on the cathode feel every image but their own") {
  TestBeam beam = make_test_beam("emission", 4000);
  for (std::size_t i = 0; i < beam.charges.size(); i += 4) {
    beam.charges.position.z[i] = i % 8 == 0 ? 0 : 1e-17;
    beam.charges.charge[i + 1] = 0;  // probes
  }
  check_tolerances(beam, {1e-3, 1e-6});
}

TEST_CASE("images are dropped only where the tolerance allows it") {
  TestBeam beam = make_test_beam("gamma_1", 3000);
  for (const double distance : {0.005, 0.03, 0.1, 1.0}) {
    CAPTURE(distance);
    beam.cathode_z = -distance;
    check_tolerances(beam, {1e-2, 1e-4});
  }
}

TEST_CASE("the tree sums softened and shaped particles as the direct sum does") {
  const TestBeam softened = make_test_beam("chirp", 4000);
  const SolverOptions soft{.softening = 1e-4};
  check_tolerance(softened.charges, soft, reference_fields(softened.charges, soft), 1e-4);

  const auto [name, scale] = GENERATE(table<std::string, Vec3>({{"emission", {1, 1, 0.05}},
                                                                {"chirp_diverging", {1, 1, 30}},
                                                                {"gamma_50", {1, 0.05, 3}},
                                                                {"two_bunches", {1, 1, 1}},
                                                                {"skew", {1, 1, 1}}}));
  TestBeam beam = make_test_beam(name, 2500);
  for (std::size_t i = 0; i < beam.charges.size(); ++i) {
    const Vec3 x = beam.charges.position.get(i);
    beam.charges.position.set(i, {scale.x * x.x, scale.y * x.y, scale.z * x.z});
  }
  SolverOptions options{
      .method = SolverMethod::direct, .model = ParticleModel::mean_field, .cathode_z = beam.cathode_z};
  const Fields direct = solve(beam.charges, options);
  options.method = SolverMethod::tree;
  for (const double tolerance : {1e-2, 1e-3, 1e-5}) {
    CAPTURE(name, tolerance);
    options.tolerance = tolerance;
    Fields fields;
    CHECK(make_field_solver(options)->solve(beam.charges, fields).retries <= 1);
    CHECK(field_errors(beam.charges, fields, direct).force < tolerance);
  }
}

TEST_CASE("the sampled error is close to the true one") {
  const Charges charges = make_test_beam("chirp", 20000).charges;
  Fields fields;
  const SolveReport report = make_field_solver({})->solve(charges, fields);
  const double error = field_errors(charges, fields, reference_fields(charges, {}, 10)).force;
  REQUIRE(report.sampled_error);
  CHECK(*report.sampled_error > error / 2);
  CHECK(*report.sampled_error < error * 2);
}

TEST_CASE("results depend neither on the number of threads nor on earlier solves", "[slow]") {
  const std::string name = GENERATE("gamma_50", "emission", "two_bunches", "energy_spread");
  const TestBeam beam = make_test_beam(name, 20000);
  const SolverOptions options{
      .model = name == "emission" ? ParticleModel::mean_field : ParticleModel::point_to_point,
      .tolerance = 1e-2,
      .cathode_z = beam.cathode_z};
  const int usual_threads = omp_get_max_threads();
  omp_set_num_threads(1);
  const Fields serial = solve(beam.charges, options);
  const auto solver = make_field_solver(options);
  Fields fields;
  solver->solve(make_test_beam("halo", 30000).charges, fields);
  for (const int threads : {2, 5}) {
    omp_set_num_threads(threads);
    solver->solve(beam.charges, fields);
    CHECK(same_bits(fields.electric, serial.electric));
    CHECK(same_bits(fields.magnetic, serial.magnetic));
  }
  omp_set_num_threads(usual_threads);
}

}  // namespace hornbeam::testing
