#pragma once

#include <CLI/CLI.hpp>
#include <functional>

#include "core/parallel/communicator.hpp"

namespace hornbeam::cli {

/// Does `work` on the ranks that an MPI launcher has started, or else on a single one. A failure on any rank
/// is thrown on the first alone, so that the user gets one message. To be called once at most.
void work_on_ranks(const CLI::App& command, const std::function<void(Communicator&)>& work);

}  // namespace hornbeam::cli
