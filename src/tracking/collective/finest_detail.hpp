#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace hornbeam {

class Communicator;

inline constexpr double most_cells_of_a_line = 65536;

/// What a bunch's line density is like.
struct LineShape {
  double low = 0;  ///< m, the range of its particles
  double high = 0;
  double rms_length = 0;  ///< m
  /// The least width of a Gaussian filter that leaves more of the density's curvature than of its shot noise,
  /// m. It is 0.15 rms lengths for a Gaussian of 50 000 particles, and less with edges, spikes or ripples.
  double finest_detail = 0;
  bool is_resolved = true;      ///< false if a part of the bunch is too short for any grid over the whole
  std::vector<double> nodes{};  ///< C, the charge on the grid that it was measured on
  double cell = 0;              ///< m, of that grid
  double charge = 0;            ///< C
  double noise = 0;             ///< C^2, the power of its shot noise

  /// The period of one that stands out only in the spectrum, m; or 0. This takes a Fourier transform.
  [[nodiscard]] double hidden_ripple() const;
};

/// Of particles at `places` (m, about their centre) with `weights`, not all zero, on all ranks.
LineShape measure_line(std::span<const double> places, std::span<const double> weights, Communicator& ranks);

}  // namespace hornbeam
