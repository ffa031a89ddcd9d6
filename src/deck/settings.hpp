#pragma once

#include "deck/description.hpp"
#include "deck/section.hpp"

// A deck's top level, and its sections that set the numerics and the stop. Faults throw InputError.
namespace hornbeam {

extern const KeyTable deck_keys, cathode_keys, space_charge_keys, anode_keys, pipe_keys, pause_keys,
    tracking_keys, stop_keys;

Cathode read_cathode(const Value& value);

/// Into a simulation that has its beam and cathode.
void read_tracking(const Value& value, Simulation& simulation);

/// After read_tracking. It also sets the simulation's walls and schedule.
std::optional<SolverOptions> read_space_charge(const Value& value, Description& description);

}  // namespace hornbeam
