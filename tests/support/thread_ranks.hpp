#pragma once

#include <cstddef>
#include <exception>
#include <functional>
#include <vector>

#include "core/parallel/communicator.hpp"

namespace hornbeam::testing {

/// Calls `work` on `count` threads that act as ranks, and returns the failure that each of them ends with.
/// Catch2's checks are not for use in `work`.
std::vector<std::exception_ptr> try_on_ranks(std::size_t count,
                                             const std::function<void(Communicator&)>& work);

/// The same, but it throws the failure.
void run_on_ranks(std::size_t count, const std::function<void(Communicator&)>& work);

}  // namespace hornbeam::testing
