#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "hornbeam/space_charge/field_solver.hpp"

// Beams that strain a field solver, for its tests and benchmarks. Positions are pseudo-random.
namespace hornbeam::testing {

struct TestBeam {
  Charges charges;
  std::optional<double> cathode_z;
};

std::vector<std::string> test_beam_names();

/// Throws std::out_of_range for an unknown name.
TestBeam make_test_beam(std::string_view name, std::size_t count);

/// One to three bunches whose shapes, sizes, energies, directions, chirps, spreads and weights are all drawn.
TestBeam draw_test_beam(std::uint64_t seed, std::size_t count);

}  // namespace hornbeam::testing
