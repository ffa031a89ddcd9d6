#pragma once

#include <cstddef>

#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// Population moments weighted by charge, or equally if no particle has any. All are zero for an empty bunch.
struct Statistics {
  std::size_t n_alive = 0;
  double charge = 0;  ///< C, positive
  double mean_t = 0;  ///< s
  double sigma_t = 0;
  Vec3 mean_position;  ///< m
  Vec3 sigma_position;
  double mean_kinetic_energy = 0;  ///< eV
  double sigma_energy = 0;
  double norm_emit_x = 0;  ///< m, from the mechanical momentum
  double norm_emit_y = 0;
};

/// Uses OpenMP's threads; the result does not depend on how many.
Statistics compute_statistics(const Bunch& bunch);

}  // namespace hornbeam
