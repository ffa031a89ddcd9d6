#pragma once

#include "core/parallel/communicator.hpp"
#include "hornbeam/deck/run.hpp"

namespace hornbeam {

/// A run that `ranks` share. Only the first is given messages. Whoever catches a failure must pass it to
/// share_failure().
std::filesystem::path run_deck(const std::filesystem::path& deck, const RunOptions& options,
                               Communicator& ranks);

}  // namespace hornbeam
