#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "core/parallel/communicator.hpp"

namespace hornbeam {

/// If `bytes` are more than this process may use, says so: "over 30 GB, and this machine has 16 GB".
/// The machine's memory counts, as do the limits of control groups and of `ulimit -v` and `-d`.
std::optional<std::string> memory_shortfall(double bytes);

/// From now on, only an equal share of the machine's memory counts, between the `processes` on it.
void share_memory_between(int processes, Communicator& ranks);

/// The tightest limit, in bytes, of the process's control group and those above it, in version 1 or 2.
/// The ranks within a group share its limit equally. `root` is the folder that holds proc and sys.
std::optional<double> control_group_memory(const std::filesystem::path& root, Communicator& ranks);

/// While it lives, memory_shortfall judges against `bytes` too. For tests; not for use beside other threads.
class AssumedMemory {
 public:
  explicit AssumedMemory(double bytes);
  AssumedMemory(const AssumedMemory&) = delete;
  AssumedMemory& operator=(const AssumedMemory&) = delete;
  ~AssumedMemory();

 private:
  double before_;
};

}  // namespace hornbeam
