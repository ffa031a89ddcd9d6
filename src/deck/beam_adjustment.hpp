#pragma once

#include <optional>

#include "beam/columns.hpp"
#include "deck/section.hpp"
#include "tracking/simulation.hpp"

// The keys that act on a beam's particles wherever those came from, and the reference that moves with them.
namespace hornbeam {

extern const KeyTable beam_rms_keys, beam_offset_keys, beam_reference_keys;

/// Whether the beam has `reference: first_row`.
bool refers_to_first_row(const Section& beam);

/// Applies `rms`, `offset` and `emission_speed`, in that order, to this rank's share of one bunch, and gives
/// the particle that `reference` asks for. `file_reference` is the one that the beam's file states. Throws
/// InputError.
std::optional<ParticleRow> adjust_beam(const Section& beam, const std::optional<Cathode>& cathode,
                                       const std::optional<ParticleRow>& file_reference, Bunch& share,
                                       Communicator& ranks);

}  // namespace hornbeam
