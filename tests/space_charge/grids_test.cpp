#include <fmt/format.h>
#include <omp.h>

#include <cmath>
#include <functional>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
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

SolverMethod each_grid() {
#ifdef HORNBEAM_WITH_FFTW
  return GENERATE(SolverMethod::rings, SolverMethod::mesh);
#else
  return SolverMethod::rings;
#endif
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
    method = solver.outcome.method;
    misfit = solver.outcome.misfit.value_or(Misfit{});
  }

  [[nodiscard]] bool warns() const { return warn_of(misfit, method).has_value(); }
};

using Flow = std::function<Vec3(const Vec3&)>;

/// A unit ball that is `length` times as long, whose momenta are the `flow` at each place in the ball. After its
/// particles come probes around it, where the sum over point charges is smooth.
Charges ball_with_probes(double length, const Flow& flow, double centre) {
  constexpr std::size_t probes = 60;
  Charges charges = sample_lumps({{{1, 1, 1}}}, 30'000);
  for (std::size_t k = 1; k <= probes; ++k) {
    const double z = 1.8 * radical_inverse(k, 2) - 0.9;
    const double angle = 2 * constants::pi * radical_inverse(k, 3);
    charges.position.push_back(1.35 * Vec3{std::sqrt(1 - z * z) * std::cos(angle), std::sqrt(1 - z * z) * std::sin(angle), z});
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
  // Only the probes' fields are wanted, so they go first and all else is passed over.
  const Fields fields = GridResult(charges, options).fields;
  ReferenceFields reference = reference_fields(charges, {.cathode_z = options.cathode_z}, 1, 30'000);
  return field_errors(charges, fields, reference).force;
}

}  // namespace

TEST_CASE("a grid has a spheroid's field from the pancake to the cigar") {
  const SolverMethod method = each_grid();
  const double length = GENERATE(1e-4, 0.03, 1.0, 30.0, 1e4);
  const Lumps lumps{{{1, 1, length}, {3, -2, 5 * length}}};
  const Charges charges = sample_lumps(lumps, 50'000);
  const GridResult result(charges, {.method = method});
  const ForceError error = force_error(lumps, charges, result.fields.electric, 300);
  CAPTURE(method, length, result.misfit.error);
  // The sharp edge is blurred over a cell, and the sample's noise is a per cent or two.
  CHECK(std::abs(error.coherent) < 0.005);
  CHECK(error.rms < 0.04);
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
      {"all at once", 1, [](const Vec3& r) { return Vec3{0.05 * (r.x - r.y), 0.05 * (r.x + r.y), 1 + 0.5 * r.z}; }},
  }));
  const bool has_cathode = GENERATE(false, true);
  const Charges charges = ball_with_probes(length, flow, 1.4 * length);
  const SolverOptions options{.method = method, .cathode_z = has_cathode ? std::optional(0.0) : std::nullopt};
  CAPTURE(method, name, has_cathode);
  if (getenv("V")) fmt::print("{} {} {} {:.4f} {:.4f}\n", int(method), name, has_cathode, error_at_probes(charges, options), error_at_probes(charges, {.method=method,.cathode_z=options.cathode_z,.one_rest_frame=true}));
  // Each band of rapidity is good to 0.3 %, and the terms of second order in the motion across are as large.
  CHECK(error_at_probes(charges, options) < 0.01);
}

TEST_CASE("the table of the grids' errors", "[.table]") {
  auto beams = lumpy_beams();
  if (getenv("V")) {
    for (double e : {1.01, 1.03, 1.06, 1.2}) beams[fmt::format("ellipse {}", e)] = {{{e, 1, 5}}};
    for (double e : {0.003, 0.01, 0.03}) beams[fmt::format("tilt {}", e)] = {{{1, 1, 10}, {}, e}};
    for (double e : {4, 7, 10, 14, 20, 30}) beams[fmt::format("27 lumps {}", e)] = lattice_of(3, 3, {1, 1, 1}, e);
    for (double e : {4, 10, 30, 100}) beams[fmt::format("halo {}", e)] = {{{1, 1, 1}}, {{e, e, e}, {}, 0, 0.01,0.01}};
    for (double e : {4, 10, 30}) beams[fmt::format("core {}", e)] = {{{1, 1, 1},{},0,0.05,0.05}, {{e, e, e}}};
    for (double e : {0.3, 0.15}) beams[fmt::format("spike {}", e)] = {{{1, 1, 10}}, {{0.9, 0.9, e}, {0, 0, 2}, 0, 0.3, 0.3}};
    for (double e : {0.1, 0.3}) beams[fmt::format("tiltc {}", e)] = {{{1, 1, 30}, {}, e}};
    for (double e : {0.1, 0.2}) beams[fmt::format("lump {}", e)] = {{{1, 1, 1}}, {{e,e,e}, {0, 0, 0.3}, 0, 0.05, 0.05}};
    beams["train 8"] = lattice_of(1, 8, {1, 1, 0.3}, 100);
  }
  for (const auto& [name, lumps] : beams) {
    const Charges charges = sample_lumps(lumps, 36'000);
    fmt::print("| {} |", name);
    for (const SolverMethod method : {SolverMethod::rings, SolverMethod::mesh, SolverMethod::automatic}) {
      const GridResult result(charges, {.method = method});
      const ForceError error = force_error(lumps, charges, result.fields.electric, lumps.size() > 20 ? 200 : 1000);
      fmt::print(" {:.0f} ({:+.1f}){} |", 100 * error.rms, 100 * error.coherent,
                 method == SolverMethod::automatic ? fmt::format(", `{}`", method_of({result.method}).name)
                 : result.warns()                  ? ", warns"
                                                   : "");
      if (getenv("V")) fmt::print("[{:.1f} {}]", 100 * result.misfit.error, int(result.misfit.cause));
      if (!getenv("V")) CHECK((result.warns() || std::abs(error.coherent) < 0.05));
    }
    fmt::print("\n");
  }
}

}  // namespace hornbeam::testing
