#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "space_charge/grid/layout.hpp"

// A grid can only solve for charges that share one velocity. So a particle's field is interpolated in its
// rapidity along the frame's axis, between those of up to three streams. Its motion across is taken to first
// order, as a current.
namespace hornbeam::space_charge {

/// Charges that move along the frame's axis. Their field is K = X / (X^2 + Y^2 + g^2 Z^2)^(3/2), and adds g K
/// to the S of a FieldSum and e z x K to its H.
struct Stream {
  Stream() = default;
  Stream(double rapidity, double frame_rapidity);

  float g = 1;  ///< gamma over the frame's
  float e = 0;  ///< gamma beta in the frame's rest frame
  float w = 0;  ///< gamma beta over the frame's gamma
};

inline constexpr std::size_t most_streams = 3;

/// The particles within a range of rapidity that is narrow enough for one interpolation.
struct Band {
  /// Of exp(rapidity). The first is part of it, and the last is not.
  float least_boost = 0;
  float most_boost = 0;
  float middle_boost = 1;
  std::size_t streams = 1;
  /// Each stream's share of a charge, as a polynomial in tanh(half the rapidity from the middle).
  std::array<std::array<float, 3>, most_streams> shares{};
  bool has_currents = false;
  /// [0] for the charges and [1] for their images. The last is at the middle, and carries the currents.
  std::array<std::array<Stream, most_streams + 1>, 2> sides;
};

/// With `one_rest_frame`, all charges are taken to move with the frame.
std::vector<Band> choose_bands(const ChargeLayout& layout, bool one_rest_frame);

}  // namespace hornbeam::space_charge
