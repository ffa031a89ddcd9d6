#include <fmt/format.h>
#include <omp.h>
#include <sys/resource.h>

#include <thread>
#include <vector>

#include "bench/solver/benchmarks.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "support/reference_fields.hpp"
#include "support/test_beams.hpp"

namespace hornbeam::bench {
namespace {

using testing::make_test_beam;

/// Microseconds for each particle, with tree building and the first touch of the solver's memory.
double time_solve(const Charges& charges, Fields& fields, int repeats) {
  const double seconds = shortest_time(repeats, [&] { make_field_solver({})->solve(charges, fields); });
  return 1e6 * seconds / static_cast<double>(charges.size());
}

double peak_memory_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024 * static_cast<double>(usage.ru_maxrss);
}

}  // namespace

void speed() {
  const Charges charges = make_test_beam("gamma_50", 100'000).charges;
  testing::ReferenceFields reference;
  const double seconds = shortest_time(3, [&] { reference = testing::reference_fields(charges, {}, 100); });
  const double direct = 1e6 * seconds / static_cast<double>(reference.targets.size());
  fmt::print("Scalar direct sum: {:.0f} µs per particle\n\n", direct);
  fmt::print("| target | force error | µs, one thread | µs, two threads | one thread against direct |\n");
  fmt::print("| --- | --- | --- | --- | --- |\n");
  for (const std::string_view target : space_charge::available_simd_targets()) {
    space_charge::use_simd_target(target);
    Fields fields;
    omp_set_num_threads(1);
    const double one = time_solve(charges, fields, 7);
    omp_set_num_threads(2);
    const double two = time_solve(charges, fields, 7);
    fmt::print("| {} | {:.1e} | {:.2f} | {:.2f} | {:.0f} times |\n", target,
               testing::field_errors(charges, fields, reference).force, one, two, direct / one);
  }
}

void threads() {
  fmt::print(
      "| particles | two threads against one | against two independent solves |\n| --- | --- | --- |\n");
  for (const std::size_t count : {100'000, 1'000'000}) {
    const Charges charges = make_test_beam("gamma_50", count).charges;
    Fields fields;
    Fields other_fields;
    const auto solve_on = [&](int threads, Fields& output) {
      omp_set_num_threads(threads);
      return time_solve(charges, output, 1);
    };
    // The machine's pace drifts, so each round times all three, and the median ratios are taken.
    std::vector<double> speedups;
    std::vector<double> shares;
    for (std::size_t round = 0; round < 6 + 3'000'000 / count; ++round) {
      const double one = solve_on(1, fields);
      const double two = solve_on(2, fields);
      double other = 0;
      std::thread beside([&] { other = solve_on(1, other_fields); });
      const double own = solve_on(1, fields);
      beside.join();
      speedups.push_back(one / two);
      shares.push_back(1 / two / (1 / own + 1 / other));
    }
    std::ranges::sort(speedups);
    std::ranges::sort(shares);
    fmt::print("| {} | {:.2f} times | {:.0f} % |\n", count, speedups[speedups.size() / 2],
               100 * shares[shares.size() / 2]);
  }
}

void scaling() {
  fmt::print(
      "| particles | µs | bytes | µs with chirp | bytes with chirp |\n| --- | --- | --- | --- | --- |\n");
  const double at_start = peak_memory_bytes();
  for (const std::size_t count : {100'000, 1'000'000, 10'000'000}) {
    fmt::print("| {} |", count);
    // Each case needs more memory than the last, so the process's peak is its own. It includes input and
    // output.
    for (const char* name : {"gamma_50", "chirp"}) {
      const Charges charges = make_test_beam(name, count).charges;
      Fields fields;
      const double time = time_solve(charges, fields, count < 10'000'000 ? 4 : 1);
      fmt::print(" {:.2f} | {:.0f} |", time, (peak_memory_bytes() - at_start) / static_cast<double>(count));
    }
    fmt::print("\n");
  }
}

}  // namespace hornbeam::bench
