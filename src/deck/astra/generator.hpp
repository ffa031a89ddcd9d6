#pragma once

#include <optional>
#include <span>

#include "deck/astra/keys.hpp"

// ASTRA's generator, whose namelist is &INPUT.
namespace hornbeam::astra {

std::span<const KeyRow> generator_keys();

struct GeneratedBeam {
  Node beam;                        ///< the deck's section
  std::optional<double> cathode_z;  ///< m, if the particles start on a cathode
};

/// Adds all faults to `findings`. The beam is then not used.
GeneratedBeam translate_generator(const Keys& input, Findings& findings);

}  // namespace hornbeam::astra
