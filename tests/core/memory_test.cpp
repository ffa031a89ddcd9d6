#include "core/memory.hpp"

#include <unistd.h>

#include <fstream>
#include <map>

#include "support/catch.hpp"
#include "support/thread_ranks.hpp"

namespace hornbeam {
namespace {

std::optional<double> limit_with_files(const std::map<std::string, std::string>& files,
                                       std::size_t rank_count = 1) {
  namespace fs = std::filesystem;
  const fs::path root = fs::temp_directory_path() / ("hornbeam-groups-" + std::to_string(getpid()));
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  }
  std::optional<double> limit;
  testing::run_on_ranks(rank_count, [&](Communicator& ranks) {
    const fs::path own = root / std::to_string(ranks.rank());
    if (fs::exists(own)) {
      fs::create_directory_symlink(root / "sys", own / "sys");
    }
    const auto found = control_group_memory(fs::exists(own) ? own : root, ranks);
    if (ranks.is_first()) {
      limit = found;
    }
  });
  fs::remove_all(root);
  return limit;
}

}  // namespace

TEST_CASE("the tightest control group above the process limits its memory") {
  CHECK(limit_with_files({{"proc/self/cgroup", "0::/slurm/job/step\n"},
                          {"sys/fs/cgroup/slurm/memory.max", "9000\n"},
                          {"sys/fs/cgroup/slurm/job/memory.max", "4000\n"},
                          {"sys/fs/cgroup/slurm/job/step/memory.max", "max\n"},
                          {"sys/fs/cgroup/slurm/other/memory.max", "1\n"}}) == 4000);
  CHECK(limit_with_files({{"proc/self/cgroup", "5:cpu:/a\n4:memory:/b\n0::/\n"},
                          {"sys/fs/cgroup/memory/a/memory.limit_in_bytes", "1\n"},
                          {"sys/fs/cgroup/memory/b/memory.limit_in_bytes", "3000\n"}}) == 3000);
  CHECK(limit_with_files({{"proc/self/cgroup", "4:memory:/docker/unseen\n"},
                          {"sys/fs/cgroup/memory/memory.limit_in_bytes", "2000\n"}}) == 2000);
  CHECK(!limit_with_files({{"proc/self/cgroup", "0::/\n"}, {"sys/fs/cgroup/memory.max", "max\n"}}));
  CHECK(!limit_with_files({}));
}

TEST_CASE("ranks share the limits of the control groups that they have in common, and no others") {
  const auto limit_in_job = [](const std::string& job_bytes) {
    return limit_with_files({{"0/proc/self/cgroup", "0::/job/task_0\n"},
                             {"1/proc/self/cgroup", "0::/job/task_1\n"},
                             {"sys/fs/cgroup/job/memory.max", job_bytes},
                             {"sys/fs/cgroup/job/task_0/memory.max", "3000\n"},
                             {"sys/fs/cgroup/job/task_1/memory.max", "3000\n"}},
                            2);
  };
  CHECK(limit_in_job("4000") == 2000);
  CHECK(limit_in_job("8000") == 3000);
  CHECK(limit_with_files({{"proc/self/cgroup", "0::/\n"}, {"sys/fs/cgroup/memory.max", "900\n"}}, 3) == 300);
}

TEST_CASE("a shortfall of memory gives both figures") {
  CHECK(memory_shortfall(1e18));
  const AssumedMemory memory(5e6);
  CHECK(!memory_shortfall(5e6));
  CHECK(memory_shortfall(2e9) == "over 2.0 GB, and this job or container may use 5 MB");
}

}  // namespace hornbeam
