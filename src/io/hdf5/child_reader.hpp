#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "hornbeam/core/error.hpp"

// libhdf5 trusts its input: on a damaged file it can crash, loop or take all memory. So files are read in a
// child process, which is held to a little processor time and memory.
namespace hornbeam {

/// What the child hands back.
struct Parcel {
  std::string text{};
  std::vector<std::int64_t> integers{};
  std::vector<std::vector<double>> arrays{};
};

/// Runs `read` in a child. Its InputError is thrown again here, and any other end of it becomes one that
/// calls the file at `where` damaged. Where no process can be started, `read` runs in this one.
Parcel read_in_child(const SourceLocation& where, const std::function<Parcel()>& read);

/// To be held while this process itself uses HDF5. It keeps other threads from starting a child, which would
/// find the library's own lock taken for good.
using Hdf5Use = std::unique_lock<std::recursive_mutex>;
[[nodiscard]] Hdf5Use use_hdf5();

/// Gives a child the time and memory for `count` more numbers. Does nothing in any other process.
void allow_child_numbers(std::size_t count);

}  // namespace hornbeam
