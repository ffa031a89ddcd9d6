#pragma once

#include <optional>

#include "deck/astra/lists.hpp"

// These add their sections to the document, and their faults to the findings.
namespace hornbeam::astra {

inline constexpr double default_stop = 0.3;  // m

/// `generator` is the list that makes the beam, or null for a file.
void write_beam(const Lists& deck, const Keys* generator, Node& document, Findings& findings);
/// Follows write_beam.
void write_space_charge(const Lists& deck, Node& document, Findings& findings);
void write_lattice(const Lists& deck, Node& document, Findings& findings);
/// `stem` begins the names of ASTRA's files.
void write_tracking_and_output(const Keys& run, const std::string& stem, Node& document, Findings& findings);

}  // namespace hornbeam::astra
