#pragma once

#include <cstddef>

#include "hornbeam/core/vec3.hpp"

namespace hornbeam {

/// The ellipse of one plane, in position and momentum over the mean momentum, with the dispersion taken out.
/// Without an emittance there is no ellipse, and without a spread in momentum no dispersion: these are zero.
struct TwissStatistics {
  double beta = 0;  ///< m
  double alpha = 0;
  double emit = 0;  ///< m, geometric
  double norm_emit = 0;
  double eta = 0;  ///< m
  double etap = 0;
};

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
  double norm_emit_z = 0;   ///< m, in z and pz; or in ct and the energy, if all particles have one z
  double norm_emit_4d = 0;  ///< m^2
  double norm_emit_core_x = 0;
  double norm_emit_core_y = 0;
  double norm_emit_canonical_x = 0;
  double norm_emit_canonical_y = 0;
  TwissStatistics twiss_x;
  TwissStatistics twiss_y;
  double norm_emit_eigen_1 = 0;  ///< m; the larger of the two transverse eigen-emittances
  double norm_emit_eigen_2 = 0;
  bool has_spin = false;  ///< without which the next two are zero
  Vec3 mean_spin{};
  double polarisation = 0;  ///< the length of that
  /// m; with each particle moved along a straight line to the mean z
  double sigma_drifted_x = 0;
  double sigma_drifted_y = 0;
  double norm_emit_drifted_x = 0;
  double norm_emit_drifted_y = 0;
};

}  // namespace hornbeam
