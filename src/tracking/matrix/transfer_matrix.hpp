#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tracking/matrix/differences.hpp"
#include "tracking/matrix/place.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam {

inline constexpr std::array<std::string_view, phase_space_size> phase_space_names{"x",  "x'", "y",
                                                                                  "y'", "z",  "delta"};

/// The linear map about the reference orbit, between two planes normal to it. x' and y' are slopes, z is the
/// lead in time times the reference's speed, and delta the relative excess of momentum.
struct TransferMatrix {
  /// The reference particle on one of the planes.
  struct End {
    std::string label;
    Frame axes;                 ///< in the laboratory
    double time = 0;            ///< s
    double kinetic_energy = 0;  ///< eV
    double momentum = 0;        ///< eV/c
  };

  std::array<PhaseVector, phase_space_size> rows{};
  double error = 0;        ///< estimated; the most of any column's, over its largest element or 1
  double path_length = 0;  ///< m
  End from;
  End to;
  std::vector<std::string> warnings;
};

/// Without collective effects. For the defaults see find_span. Throws InputError, and RunError if the map has
/// no derivative that can be found.
TransferMatrix transfer_matrix(const Simulation& simulation, const std::optional<OrbitPlace>& from,
                               const std::optional<OrbitPlace>& to);

}  // namespace hornbeam
