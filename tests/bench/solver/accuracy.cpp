#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "bench/solver/benchmarks.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::bench {
namespace {

constexpr std::array tolerances{1e-2, 1e-3, 1e-4, 1e-6, 1e-8};

void named_beams() {
  constexpr std::size_t count = 30'000;
  fmt::print("Force error over tolerance (µs per particle), {} particles\n\n", count);
  fmt::print("| beam | {:.0e} |\n| --- | --- | --- | --- | --- | --- |\n", fmt::join(tolerances, " | "));
  for (const std::string& name : testing::test_beam_names()) {
    const auto [charges, cathode_z] = testing::make_test_beam(name, count);
    const auto reference = testing::reference_fields(charges, {.cathode_z = cathode_z}, 10);
    fmt::print("| {} |", name);
    for (const double tolerance : tolerances) {
      Fields fields;
      const WallClock clock;
      make_field_solver({.tolerance = tolerance, .cathode_z = cathode_z})->solve(charges, fields);
      const double time = 1e6 * clock.seconds() / count;
      fmt::print(" {:.2f} ({:.3g}) |", testing::field_errors(charges, fields, reference).force / tolerance,
                 time);
    }
    fmt::print("\n");
  }
}

/// The reference is the method `direct`, which the tests hold to a scalar sum.
void drawn_beams() {
  constexpr std::uint64_t beams = 300;
  constexpr std::size_t count = 6000;
  double worst = 0;
  int retried = 0;
  for (std::uint64_t seed = 10'000; seed < 10'000 + beams; ++seed) {
    const auto [charges, cathode_z] = testing::draw_test_beam(seed, count);
    const Fields direct = testing::solve(charges, {.method = SolverMethod::direct, .cathode_z = cathode_z});
    for (const double tolerance : tolerances) {
      Fields fields;
      retried += make_field_solver({.tolerance = tolerance, .cathode_z = cathode_z})
                             ->solve(charges, fields)
                             .retries > 0
                     ? 1
                     : 0;
      worst = std::max(worst, testing::field_errors(charges, fields, direct).force / tolerance);
    }
  }
  fmt::print(
      "\n{} drawn beams of {} particles at each tolerance: the worst error is {:.2f} of it, and {} of {} "
      "solves were repeated\n",
      beams, count, worst, retried, beams * tolerances.size());
}

}  // namespace

void accuracy() {
  named_beams();
  drawn_beams();
}

}  // namespace hornbeam::bench
