#pragma once

#include <numbers>

// CODATA 2018, in SI unless stated.
namespace hornbeam::constants {

inline constexpr double pi = std::numbers::pi;
inline constexpr double speed_of_light = 299792458.0;
inline constexpr double c = speed_of_light;  // for long formulae
inline constexpr double elementary_charge = 1.602176634e-19;
inline constexpr double vacuum_permittivity = 8.8541878128e-12;
inline constexpr double vacuum_permeability = 1 / (vacuum_permittivity * speed_of_light * speed_of_light);
inline constexpr double coulomb_constant = 1 / (4 * pi * vacuum_permittivity);
inline constexpr double electron_rest_energy = 510998.95;   // eV
inline constexpr double proton_rest_energy = 938272088.16;  // eV

}  // namespace hornbeam::constants
