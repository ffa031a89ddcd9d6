#pragma once

#include <array>
#include <cstddef>

#include "core/box.hpp"
#include "tracking/particles.hpp"

namespace hornbeam {

/// Turns the forecast of a step into its outcome, without a second push. The solved force differs a little
/// from the predicted one, and a particle's answer to that difference is taken to be that of a free one.
class Correction {
 public:
  /// The latest of the `solves` is at the end of the step, and the one before it at its start.
  Correction(const SolveTimes& solves, double q_over_mc);

  /// For the particles from `first` to `last`, at most a batch, whose histories hold the latest solve.
  /// Returns the box around their positions before and after.
  Box apply(const Particles& start, std::size_t first, std::size_t last, Orbits& forecast) const;

  /// The integrals of the difference over the step, for a particle that had so many forces before it.
  struct Weights {
    std::array<double, kept_solves> of_miss{};  ///< the difference at the end, from the forces in the history
    double impulse = 0;                         ///< s, for each unit of that
    double shift = 0;                           ///< s^2
  };

 private:
  std::array<Weights, kept_solves> by_known_;
  std::size_t solves_;
  double until_;
  double q_over_mc_;
};

}  // namespace hornbeam
