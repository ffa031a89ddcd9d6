#include <fmt/format.h>

#include <array>
#include <vector>

#include "bench/solver/benchmarks.hpp"
#include "core/simd_config.hpp"
#include "space_charge/kernels/pair_sum.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "support/test_beams.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bench/solver/kernel.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

/// Runs independent chains of single-precision multiply-adds, and returns how many operations that was.
double run_multiply_adds() {
  constexpr int rounds = 300'000;
  static volatile double opaque = 0.5;  // keeps the compiler from doing the sums itself
  std::array<Pack<float>, 12> chains;
  for (auto& chain : chains) {
    chain = splat<float>(opaque);
  }
  const auto factor = splat<float>(opaque);
  for (int round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (auto& chain : chains) {
      chain = hn::MulAdd(chain, factor, factor);
    }
  }
  for (const auto& chain : chains) {
    opaque = sum_lanes(chain) / (2 * lanes<float>);
  }
  return 2.0 * rounds * chains.size() * lanes<float>;
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam {
namespace space_charge {
HWY_EXPORT(run_multiply_adds);
}
using namespace space_charge;

void bench::kernel() {
  constexpr std::size_t sources = 20'000;
  constexpr std::size_t targets = 256;
  const Charges charges = testing::make_test_beam("gamma_1", sources + targets).charges;
  FrameParticles particles;
  particles.position.reserve(charges.size());
  particles.momentum.reserve(charges.size());
  particles.charge.reserve(charges.size());
  for (std::size_t i = 0; i < charges.size(); ++i) {
    particles.position.set(i, 1e3 * charges.position.get(i));
    particles.momentum.set(i, 10 * charges.position.get(i));
    particles.charge[i] = 1;
  }
  const SourceRun run{.count = sources};
  const PairSum job{&particles, {&run, 1}, particles.position.span(sources, targets), {}, Precision::single};
  std::vector<FieldSum> sums(targets);

  fmt::print(
      "| target | kernel | pairs per ns | GFLOP/s | peak GFLOP/s | share |\n| --- | --- | --- | --- | --- | "
      "--- |\n");
  for (const std::string_view target : space_charge::available_simd_targets()) {
    if (target != space_charge::available_simd_targets().front() && target != "AVX2") {
      continue;  // the rest have no fused multiply-add to compare with
    }
    space_charge::use_simd_target(target);
    for (const bool comoving : {true, false}) {
      // Counted from pair_kernels-inl.hpp, with a multiply-add as two and the root's estimate as one.
      const double operations_per_pair = comoving ? 22 : 42;
      double peak = 0;
      double rate = 0;
      for (int round = 0; round < 100; ++round) {
        const WallClock clock;
        const double operations = HWY_DYNAMIC_DISPATCH(run_multiply_adds)();
        peak = std::max(peak, 1e-9 * operations / clock.seconds());
        rate = std::max(rate, 1e-9 * sources * targets / shortest_time(1, [&] {
                                sum_pairs({.comoving = comoving}, job, sums.data());
                              }));
      }
      fmt::print("| {} | {} | {:.2f} | {:.0f} | {:.0f} | {:.0f} % |\n", target,
                 comoving ? "one momentum" : "any momenta", rate, rate * operations_per_pair, peak,
                 100 * rate * operations_per_pair / peak);
    }
  }
}

}  // namespace hornbeam
#endif
