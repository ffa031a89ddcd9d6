#include <fmt/format.h>
#include <omp.h>

#include <cmath>
#include <functional>
#include <numeric>

#include "core/constants.hpp"
#include "space_charge/grid/grid_solver.hpp"
#include "space_charge/methods.hpp"
#include "support/catch.hpp"
#include "support/lumps.hpp"
#include "support/radical_inverse.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::testing {
namespace {

using space_charge::GridSolver;
using space_charge::Misfit;
using space_charge::MisfitCause;

SolverMethod each_grid(std::vector<SolverMethod> methods = {}) {
  methods.push_back(SolverMethod::rings);
#ifdef HORNBEAM_WITH_FFTW
  methods.push_back(SolverMethod::mesh);
#endif
  return GENERATE_COPY(from_range(methods));
}

struct GridResult {
  Fields fields;
  SolverMethod method = SolverMethod::tree;
  Misfit misfit;

  GridResult(const Charges& charges, SolverOptions options) {
    options.model = ParticleModel::mean_field;
    options.tolerance = 1e-2;
    GridSolver solver(options, single_rank());
    solver.solve(charges, fields);
    method = solver.outcome.method.value_or(SolverMethod::direct);
    misfit = solver.outcome.misfit.value_or(Misfit{});
  }

  [[nodiscard]] bool warns() const { return warn_of(misfit, method).has_value(); }
};

constexpr std::size_t ball_count = 30'000;
using Flow = std::function<Vec3(const Vec3&)>;

/// A unit ball that is `length` times as long, whose momenta are the `flow` at each place in the ball. After
/// its particles come probes around it, where the sum over point charges is smooth.
Charges ball_with_probes(double length, const Flow& flow, double centre) {
  constexpr std::size_t probes = 60;
  Charges charges = sample_lumps({{{1, 1, 1}}}, ball_count);
  for (std::size_t k = 1; k <= probes; ++k) {
    const double z = 1.8 * radical_inverse(k, 2) - 0.9;
    const double angle = 2 * constants::pi * radical_inverse(k, 3);
    charges.position.push_back(
        1.35 * Vec3{std::sqrt(1 - z * z) * std::cos(angle), std::sqrt(1 - z * z) * std::sin(angle), z});
    charges.momentum.push_back({});
    charges.charge.push_back(0);
  }
  for (std::size_t i = 0; i < charges.size(); ++i) {
    charges.momentum.set(i, flow(charges.position.get(i)));
    charges.position.z[i] = centre + length * charges.position.z[i];
  }
  return charges;
}

/// Against the scalar direct sum, at the probes.
double error_at_probes(const Charges& charges, const SolverOptions& options) {
  const Fields fields = GridResult(charges, options).fields;
  const ReferenceFields reference =
      reference_fields(charges, {.cathode_z = options.cathode_z}, 1, ball_count);
  return field_errors(charges, fields, reference).force;
}

}  // namespace

TEST_CASE("a grid has a spheroid's field from the pancake to the cigar") {
  const SolverMethod method = each_grid();
  const double length = GENERATE(1e-3, 0.03, 1.0, 30.0, 1e4);
  const Lumps lumps{{{1, 1, length}, {3, -2, 5 * length}}};
  const Charges charges = sample_lumps(lumps, 50'000);
  const GridResult result(charges, {.method = method});
  const ForceError error = force_error(lumps, charges, result.fields.electric, 300);
  CAPTURE(method, length, result.misfit.error);
  // The sharp edge is blurred over a cell. In a pancake, the few dozen particles of a column add 5 % of
  // noise.
  CHECK(std::abs(error.coherent) < 0.005);
  CHECK(error.rms < 0.06);
  CHECK_FALSE(result.warns());
}

TEST_CASE("a grid gives each particle the field of its own motion") {
  const SolverMethod method = each_grid();
  const auto [name, length, flow] = GENERATE(table<std::string, double, Flow>({
      {"fast", 0.001, [](const Vec3&) { return Vec3{0, 0, 1000}; }},
      {"backwards", 0.2, [](const Vec3&) { return Vec3{0, 0, -5}; }},
      {"chirped", 0.1, [](const Vec3& r) { return Vec3{0, 0, 10 + 3 * r.z}; }},
      {"from rest to gamma 8", 0.5, [](const Vec3& r) { return Vec3{0, 0, 4 + 3 * r.z}; }},
      {"expanding", 0.1, [](const Vec3& r) { return Vec3{0.08 * r.x, 0.08 * r.y, 10}; }},
      {"turning", 0.3, [](const Vec3& r) { return Vec3{-0.08 * r.y, 0.08 * r.x, 3}; }},
      {"all at once", 1,
       [](const Vec3& r) { return Vec3{0.05 * (r.x - r.y), 0.05 * (r.x + r.y), 1 + 0.5 * r.z}; }},
  }));
  const bool has_cathode = GENERATE(false, true);
  const Charges charges = ball_with_probes(length, flow, 1.4 * length);
  const SolverOptions options{.method = method, .cathode_z = has_cathode ? std::optional(0.0) : std::nullopt};
  CAPTURE(method, name, has_cathode);
  // Each band of rapidity is good to 0.3 %, and the terms of second order in the motion across are as large.
  CHECK(error_at_probes(charges, options) < 0.01);
}

TEST_CASE("with one rest frame, a grid has the field of charges that all move with the mean momentum") {
  const Charges charges =
      ball_with_probes(0.1, [](const Vec3& r) { return Vec3{0.1 * r.x, 0.1 * r.y, 10 + 3 * r.z}; }, 0);
  const Charges alike = ball_with_probes(0.1, [](const Vec3&) { return Vec3{0, 0, 10}; }, 0);
  const Fields fields = GridResult(charges, {.method = each_grid(), .one_rest_frame = true}).fields;
  const FieldErrors errors = field_errors(alike, fields, reference_fields(alike, {}, 1, ball_count));
  CHECK(errors.electric < 0.005);
  CHECK(errors.magnetic < 0.005);
}

TEST_CASE("a grid follows a beam that is off the axis, turned, and of either sign") {
  Charges charges =
      ball_with_probes(0.2, [](const Vec3& r) { return Vec3{0.03 * r.x, 0.03 * r.y, 20 + r.z}; }, 0);
  const Frame frame = rotated_frame({5, -300, 1000}, {0.6, -2.1, 0.3});
  for (std::size_t i = 0; i < charges.size(); ++i) {
    charges.position.set(i, frame.point_to_parent(charges.position.get(i)));
    charges.momentum.set(i, frame.vector_to_parent(charges.momentum.get(i)));
    charges.charge[i] *= i % 7 == 0 ? 0.5 : -1e-3 * static_cast<double>(1000 + i % 11);
  }
  CHECK(error_at_probes(charges, {.method = each_grid()}) < 0.01);
}

TEST_CASE("a thin layer has its whole field on the cathode, however its charge piles up there") {
  // On the axis, a disc of radius 1 at the height z and its image give sigma (1 - z / sqrt(1 + z^2)) /
  // epsilon0.
  constexpr std::size_t count = 50'000;
  Charges charges;
  double expected = 0;
  for (std::size_t k = 1; k <= count; ++k) {
    const double radius = std::sqrt(radical_inverse(k, 2));
    const double angle = 2 * constants::pi * radical_inverse(k, 3);
    const double z = 0.02 * std::pow(radical_inverse(k, 5), 2);
    charges.position.push_back({radius * std::cos(angle), radius * std::sin(angle), z});
    charges.charge.push_back(1.0 / count);
    expected -= 4 * constants::coulomb_constant / count * (1 - z / std::hypot(1, z));
  }
  for (std::size_t k = 1; k <= 100; ++k) {
    charges.position.push_back({0.6 * radical_inverse(k, 2) - 0.3, 0.6 * radical_inverse(k, 3) - 0.3, 0});
    charges.charge.push_back(0);
  }
  charges.momentum.resize(charges.size());
  const Fields fields = GridResult(charges, {.method = each_grid(), .cathode_z = 0}).fields;
  CHECK_THAT(std::reduce(fields.electric.z.begin() + count, fields.electric.z.end()) / 100,
             WithinRel(expected, 0.01));
}

TEST_CASE("a grid is right or warns, and auto is right", "[slow]") {
  auto beams = lumpy_beams();
  for (const double width : {1.03, 1.2}) {
    beams[fmt::format("{} times as wide as high", width)] = {{{width, 1, 5}}};
  }
  for (const double spacing : {4.0, 7.0, 14.0}) {
    beams[fmt::format("27 balls, {} apart", spacing)] = lattice_of(3, 3, {1, 1, 1}, spacing);
  }
  for (const double size : {10.0, 30.0}) {
    beams[fmt::format("halo of {}", size)] = {{{1, 1, 1}}, {{size, size, size}, {}, 0, 0.01, 0.01}};
    beams[fmt::format("dense core in {}", size)] = {{{1, 1, 1}, {}, 0, 0.05, 0.05}, {{size, size, size}}};
  }
  beams["slightly tilted"] = {{{1, 1, 10}, {}, 0.03}};
  const SolverMethod method = each_grid({SolverMethod::automatic});
  for (const auto& [name, lumps] : beams) {
    const Charges charges = sample_lumps(lumps, 36'000);
    const GridResult result(charges, {.method = method});
    const ForceError error =
        force_error(lumps, charges, result.fields.electric, lumps.size() > 20 ? 100 : 1000);
    CAPTURE(name, method, result.method, error.coherent, error.rms);
    const bool is_right = std::abs(error.coherent) < (lumps.size() > 9 ? 0.05 : 0.03) && error.rms < 0.15;
    CHECK((is_right || (result.warns() && method != SolverMethod::automatic)));
    CHECK((!result.warns() || std::abs(error.coherent) + error.rms > 0.04));
  }
}

TEST_CASE("auto takes the cheapest method that suits the beam") {
  const auto method_for = [](const Lumps& lumps, double count) {
    return GridResult(sample_lumps(lumps, count), {.method = SolverMethod::automatic}).method;
  };
  CHECK(method_for({{{1, 1, 5}}}, 30'000) == SolverMethod::rings);
  CHECK(method_for({{{1, 1, 5}}}, 3000) == SolverMethod::tree);
  CHECK(method_for(lumpy_beams().at("nine beamlets"), 30'000) == SolverMethod::tree);
#ifdef HORNBEAM_WITH_FFTW
  CHECK(method_for({{{2, 1, 5}}}, 30'000) == SolverMethod::mesh);
#endif
  const Charges hot = make_test_beam("divergence", 30'000).charges;
  CHECK(GridResult(hot, {.method = SolverMethod::automatic}).method == SolverMethod::tree);
  CHECK(GridResult(hot, {.method = SolverMethod::rings}).misfit.cause == MisfitCause::too_hot);

  const Charges points = make_test_beam("gamma_50", 10'000).charges;
  CHECK(solve(points, {.method = SolverMethod::automatic}).electric.x == solve(points, {}).electric.x);
}

TEST_CASE("a grid gives the same bits on any number of threads") {
  const auto [charges, cathode_z] = make_test_beam("emission", 20'000);
  const SolverOptions options{.method = each_grid(), .cathode_z = cathode_z};
  const int usual = omp_get_max_threads();
  omp_set_num_threads(1);
  const Fields one = solve(charges, options);
  omp_set_num_threads(3);
  const Fields three = solve(charges, options);
  omp_set_num_threads(usual);
  CHECK(one.electric.z == three.electric.z);
  CHECK(one.magnetic.x == three.magnetic.x);
}

TEST_CASE("a grid copes with no particles, a point, a line, a plane and a stray") {
  const SolverMethod method = each_grid();
  const std::size_t count = GENERATE(0, 1, 2, 40, 2000);
  const Vec3 extent = GENERATE(Vec3{0, 0, 0}, Vec3{0, 0, 1}, Vec3{1, 0, 0}, Vec3{1, 1, 0}, Vec3{1, 1, 1});
  const double stray = GENERATE(0.0, 1e7);
  Charges charges = make_test_beam("gamma_50", count).charges;
  for (std::size_t i = 0; i < count; ++i) {
    const auto [x, y, z] = charges.position.get(i) + (i == 1 ? stray : 0) * Vec3{1, 1, 1};
    charges.position.set(i, {extent.x * x, extent.y * y, extent.z * z});
  }
  CAPTURE(method, count, extent.x, extent.y, extent.z, stray);
  const GridResult result(charges, {.method = method});
  REQUIRE(result.fields.electric.size() == count);
  double sum = 0;
  for (std::size_t i = 0; i < count; ++i) {
    sum += norm(result.fields.electric.get(i)) + norm(result.fields.magnetic.get(i));
  }
  CHECK(std::isfinite(sum));
  if (stray > 0 && count > 100 && extent.x > 0) {
    CHECK(result.warns());
  }
}

TEST_CASE("a grid refuses what it cannot do") {
  const SolverMethod method = each_grid();
  CHECK_THROWS_WITH(make_field_solver({.method = method, .cells_along = 3}),
                    ContainsSubstring("3 cells are out of range"));
  CHECK_THROWS_WITH(make_field_solver({.method = method, .softening = 1}), ContainsSubstring("no softening"));
  Charges charges = make_test_beam("gamma_50", 100).charges;
  charges.momentum.y[17] = std::nan("");
  CHECK_THROWS_WITH(solve(charges, {.method = method}), ContainsSubstring("particle 18 is out of range"));
}

TEST_CASE("the table of the grids' errors", "[.table]") {
  for (const auto& [name, lumps] : lumpy_beams()) {
    const Charges charges = sample_lumps(lumps, 36'000);
    fmt::print("| {} |", name);
    for (const SolverMethod method : {SolverMethod::rings, SolverMethod::mesh, SolverMethod::automatic}) {
      const GridResult result(charges, {.method = method});
      const ForceError error = force_error(lumps, charges, result.fields.electric, 3000);
      const std::string chosen = fmt::format(", `{}`", method_of({result.method}).name);
      if (result.warns()) {
        fmt::print(" warns |");
      } else {
        fmt::print(" {:.0f} ({:+.1f}){} |", 100 * error.rms, 100 * error.coherent,
                   method == result.method ? "" : chosen);
        CHECK(std::abs(error.coherent) < 0.05);
      }
    }
    fmt::print("\n");
  }
}

}  // namespace hornbeam::testing
