#pragma once

#include "core/parallel/communicator.hpp"
#include "deck/section.hpp"
#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

extern const KeyTable train_keys;

/// Reads `beam.train`, and adds the later bunches to this rank's share of the first. Throws InputError.
void repeat_as_train(const Value& value, Bunch& share, Communicator& ranks);

}  // namespace hornbeam
