#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "hornbeam/core/error.hpp"

// libhdf5 trusts its input: on a damaged file it can crash, loop or take all memory. So the program reads in
// a child process, which is held to a little processor time and memory.
namespace hornbeam {

/// What the child hands back.
struct Parcel {
  std::string text{};
  std::vector<std::int64_t> integers{};
  std::vector<std::vector<double>> arrays{};
};

/// Off at first, since a fork is not safe beside MPI or in a program with threads of its own.
void set_reading_in_children(bool is_on);

/// Runs `read` in a child. Its InputError is thrown again here, and any other end of it becomes one that
/// calls the file at `where` damaged. If that is off, or no process can be started, `read` runs in this one.
Parcel read_in_child(const SourceLocation& where, const std::function<Parcel()>& read);

/// Gives a child the time and memory for `count` more numbers. Does nothing in any other process.
void allow_child_numbers(std::size_t count);

}  // namespace hornbeam
