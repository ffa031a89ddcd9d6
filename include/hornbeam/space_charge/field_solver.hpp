#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "hornbeam/core/vec3_array.hpp"

namespace hornbeam {

enum class SolverMethod {
  tree,        ///< Hornbeam's treecode, which meets `tolerance`
  direct,      ///< the sum over all pairs, in double precision
  uniform,     ///< the three treecodes of Kan et al., Comput. Phys. Commun. 286 (2023) 108668,
  stretch,     ///< for point charges without images; they take `degree`, `eta` and `leaf_size`
  rest_frame,  ///< in place of a tolerance
  rings,       ///< the mean field of a round beam, on a grid in r and z
  mesh,        ///< the mean field on a mesh in three dimensions
  automatic,   ///< the cheapest of `rings`, `mesh` and `tree` that suits the beam
};

enum class ParticleModel {
  point_to_point,  ///< point charges
  mean_field,      ///< uniform ellipsoids shaped like their part of the beam, which do not collide
};

struct SolverOptions {
  SolverMethod method = SolverMethod::tree;
  ParticleModel model = ParticleModel::point_to_point;
  double tolerance = 1e-3;          ///< relative L2 error of E + v x B, from 1e-8 to 1e-2
  double softening = 0;             ///< Plummer radius of point charges in their rest frame, m
  std::optional<double> cathode_z;  ///< a grounded plane that supplies image charges, m
  int degree = 4;
  double eta = 0.5;
  std::size_t leaf_size = 0;  ///< 0 stands for (degree + 1)^3
  /// For `rings` and `mesh`: the cells across the motion and along it. With 0, the solver chooses.
  std::size_t cells_across = 0;
  std::size_t cells_along = 0;
  bool one_rest_frame = false;  ///< for those two: all sources move with the mean momentum
};

/// Charges at one instant, in the laboratory. A charge of zero is a probe: it only receives a field.
struct Charges {
  Vec3Array position;          ///< m
  Vec3Array momentum;          ///< gamma beta
  std::vector<double> charge;  ///< C, signed

  [[nodiscard]] std::size_t size() const { return charge.size(); }
};

struct Fields {
  Vec3Array electric;  ///< V/m
  Vec3Array magnetic;  ///< T
};

/// What a solve found out about itself.
struct SolveReport {
  /// The force error against the direct sum on a sample of particles, where the method measures it.
  std::optional<double> sampled_error;
  int retries = 0;  ///< how often the sample made the solver tighten its settings and start again
};

/// The field that charges in uniform motion make at each other's positions. A point charge feels
/// neither its own image nor another at exactly its position. Solves use OpenMP's threads, and
/// their results do not depend on how many.
class FieldSolver {
 public:
  virtual ~FieldSolver() = default;

  /// Resizes and overwrites `fields`. Throws InputError for values that are not finite.
  virtual SolveReport solve(const Charges& charges, Fields& fields) = 0;
};

/// Throws InputError for options that are out of range or do not go together.
std::unique_ptr<FieldSolver> make_field_solver(const SolverOptions& options);

}  // namespace hornbeam
