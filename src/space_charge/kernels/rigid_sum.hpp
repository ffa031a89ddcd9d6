#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "space_charge/kernels/pair_sum.hpp"

// Shaped particles that lie close together mostly move alike. If they are given one momentum, they have a
// static field in one rest frame, which costs half as much, and they can be brought into that frame once for
// all targets.
namespace hornbeam::space_charge {

/// Some particles of one shape, with their mean momentum.
struct RigidBody {
  using Matrix = std::array<std::array<float, 3>, 3>;

  static constexpr std::size_t floats_per_particle = 4;

  Triple centre{};
  Matrix to_rest{};                 ///< from an offset in the frame to the shape's own coordinates, at rest
  Matrix to_sum{};                  ///< from the field there to S
  std::array<float, 3> velocity{};  ///< whose cross product with S is H
  ShapeIndex shape = no_shape;
  std::size_t pairs = 0;
  const float* sources = nullptr;  ///< x, y, z and charge at rest, each for two particles in turn
};

/// `run` must have some charge, and no more than `most_in_rigid_body` particles. `storage` needs room for one
/// more.
RigidBody make_rigid_body(const PairLaw& law, const FrameParticles& particles, const SourceRun& run,
                          const Triple& centre, float* storage);

inline constexpr std::size_t most_in_rigid_body = 256;

/// As sum_pairs in single precision, with `bodies` in place of the job's sources. Those of one shape should
/// be together.
void sum_rigid_bodies(const PairLaw& law, std::span<const RigidBody* const> bodies, const PairSum& job,
                      FieldSum* sums);

}  // namespace hornbeam::space_charge
