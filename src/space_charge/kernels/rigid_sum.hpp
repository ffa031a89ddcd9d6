#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "space_charge/kernels/pair_sum.hpp"

// Particles that lie close together mostly move alike. If they have one momentum, or may be given one, they
// have a static field in one rest frame, which costs half as much, and they can be brought into that frame
// once for all targets.
namespace hornbeam::space_charge {

inline constexpr std::size_t most_in_rigid_body = 256;
inline constexpr std::size_t targets_per_group = 8;

/// Some particles of one shape with their mean momentum, or points that move with the frame.
struct RigidBody {
  using Matrix = std::array<std::array<float, 3>, 3>;

  static constexpr std::size_t floats_per_pair = 8;
  static constexpr std::size_t most_versions = 10;

  Triple centre{};
  const float* sources = nullptr;  ///< x, y, z and charge at rest, each for two sources in turn
  /// The first pair of each version: the particles, and then their proxies of degrees 1, 2 and so on.
  std::array<std::uint16_t, most_versions + 1> starts{};
  bool has_equal_charges = false;  ///< in its particles
  ShapeIndex shape = no_shape;
  // Points need no more.
  Matrix to_rest{};                 ///< from an offset in the frame to the shape's own coordinates, at rest
  Matrix to_sum{};                  ///< from the field there to S
  std::array<float, 3> velocity{};  ///< whose cross product with S is H
};

/// The first of the `versions` must have some charge, and no more than `most_in_rigid_body` particles.
/// `storage` needs room for whole pairs of each.
RigidBody make_rigid_body(const PairLaw& law, const FrameParticles& particles,
                          std::span<const SourceRun> versions, const Triple& centre, float* storage);

/// Bodies of one shape, and the version in which each acts on each group of targets.
struct BodyList {
  static constexpr std::size_t capacity = 64;

  std::size_t size = 0;
  std::array<const RigidBody*, capacity> bodies;
  std::array<std::array<std::int32_t, capacity>, most_in_rigid_body / targets_per_group> versions;
};

/// As sum_pairs in single precision, with `list` in place of the job's sources.
void sum_rigid_bodies(const PairLaw& law, const BodyList& list, const PairSum& job, FieldSum* sums);

}  // namespace hornbeam::space_charge
