#pragma once

#include <algorithm>
#include <limits>

#include "core/wall_clock.hpp"

// Each benchmark prints a Markdown table. The Gaussian is round in its rest frame, at gamma 50.
namespace hornbeam::bench {

/// Each SIMD target on one and two threads, beside a scalar direct sum.
void speed();
/// Two threads on one solve, beside two independent solves.
void threads();
/// Time and memory against the particle count.
void scaling();
/// Error and time on the named beams, and the worst errors on drawn ones.
void accuracy();
/// The innermost loops beside the core's peak arithmetic rate.
void kernel();
/// The error of the mean field against the size of the macroparticles' sample.
void macroparticles();

/// In seconds. The shortest of several is the one least disturbed by the rest of the machine.
template <class Work>
double shortest_time(int repeats, const Work& work) {
  double shortest = std::numeric_limits<double>::infinity();
  for (int i = 0; i < repeats; ++i) {
    const WallClock clock;
    work();
    shortest = std::min(shortest, clock.seconds());
  }
  return shortest;
}

}  // namespace hornbeam::bench
