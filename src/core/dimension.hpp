#pragma once

namespace hornbeam {

/// Exponents of the base quantities. Energies (eV), momenta (eV/c) and rest masses (eV/c^2) share `energy`.
struct Dimension {
  int length = 0;
  int time = 0;
  int charge = 0;
  int voltage = 0;
  int energy = 0;
  int angle = 0;

  friend constexpr bool operator==(const Dimension&, const Dimension&) = default;
};

namespace dimension {

inline constexpr Dimension none{};
inline constexpr Dimension length{.length = 1};
inline constexpr Dimension inverse_length{.length = -1};
inline constexpr Dimension time{.time = 1};
inline constexpr Dimension frequency{.time = -1};
inline constexpr Dimension angle{.angle = 1};
inline constexpr Dimension charge{.charge = 1};
inline constexpr Dimension current{.time = -1, .charge = 1};
inline constexpr Dimension voltage{.voltage = 1};
inline constexpr Dimension energy{.energy = 1};
inline constexpr Dimension electric_field{.length = -1, .voltage = 1};
inline constexpr Dimension magnetic_field{.length = -2, .time = 1, .voltage = 1};
inline constexpr Dimension magnetic_gradient{.length = -3, .time = 1, .voltage = 1};

}  // namespace dimension
}  // namespace hornbeam
