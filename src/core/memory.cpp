#include "core/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <utility>

namespace hornbeam {
namespace {

double assumed_bytes = HUGE_VAL;
int sharers = 1;
std::optional<double> share_of_group;

struct GroupLimit {
  double bytes = 0;
  std::array<std::uint64_t, 2> group{};  ///< stand for the machine, and the group on it
};

/// A container may see its own group at the top of the tree, so every level is tried.
void add_limits_along(std::filesystem::path folder, const std::filesystem::path& group, const char* file,
                      std::vector<GroupLimit>& limits) {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  for (const auto& part : "." / group.relative_path()) {
    folder /= part;
    struct stat status{};
    // The file may be absent, or hold "max".
    if (std::uint64_t bytes = 0;
        std::ifstream(folder / file) >> bytes && stat(folder.c_str(), &status) == 0 && !part.empty()) {
      limits.push_back(
          {static_cast<double>(bytes), {std::hash<std::string_view>()(host.data()), status.st_ino}});
    }
  }
}

double machine_memory() {
  const auto pages = sysconf(_SC_PHYS_PAGES);
  return pages > 0 ? static_cast<double>(pages) * static_cast<double>(sysconf(_SC_PAGESIZE)) : HUGE_VAL;
}

double resource_limit(int resource) {
  rlimit limit{};
  const bool is_set = getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
  return is_set ? static_cast<double>(limit.rlim_cur) : HUGE_VAL;
}

std::string format_bytes(double bytes) {
  return bytes < 999.5e6 ? fmt::format("{:.3g} MB", bytes / 1e6) : fmt::format("{:.1f} GB", bytes / 1e9);
}

}  // namespace

std::optional<double> control_group_memory(const std::filesystem::path& root, Communicator& ranks) {
  std::vector<GroupLimit> own;
  std::ifstream groups(root / "proc/self/cgroup");
  // Each line is number:controllers:path, and version 2 names no controllers.
  for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                               std::getline(groups, controllers, ':') &&
                                               std::getline(groups, group);) {
    if (controllers.empty()) {
      add_limits_along(root / "sys/fs/cgroup", group, "memory.max", own);
    } else if (("," + controllers + ",").find(",memory,") != std::string::npos) {
      add_limits_along(root / "sys/fs/cgroup/memory", group, "memory.limit_in_bytes", own);
    }
  }
  const std::vector<GroupLimit> all = ranks.concatenate(own);
  double bytes = HUGE_VAL;
  for (const GroupLimit& limit : own) {
    bytes = std::min(
        bytes, limit.bytes / static_cast<double>(std::ranges::count(all, limit.group, &GroupLimit::group)));
  }
  return std::isfinite(bytes) ? std::optional(bytes) : std::nullopt;
}

std::optional<std::string> memory_shortfall(double bytes) {
  static const double of_group = control_group_memory("/", single_rank()).value_or(HUGE_VAL);
  using Limit = std::pair<double, const char*>;
  const auto [limit, holder] = std::min<Limit>(
      {{machine_memory() / sharers, sharers > 1 ? "each rank on this machine has" : "this machine has"},
       {std::min(share_of_group.value_or(of_group), assumed_bytes),
        sharers > 1 ? "each rank of this job or container may use" : "this job or container may use"},
       {std::min(resource_limit(RLIMIT_AS), resource_limit(RLIMIT_DATA)), "ulimit allows"}},
      [](const Limit& a, const Limit& b) { return a.first < b.first; });
  if (bytes <= limit) {
    return std::nullopt;
  }
  return fmt::format("over {}, and {} {}", format_bytes(bytes), holder, format_bytes(limit));
}

void share_memory_between(int processes, Communicator& ranks) {
  sharers = processes;
  share_of_group = control_group_memory("/", ranks);
}

AssumedMemory::AssumedMemory(double bytes) : before_(std::exchange(assumed_bytes, bytes)) {}

AssumedMemory::~AssumedMemory() { assumed_bytes = before_; }

}  // namespace hornbeam
