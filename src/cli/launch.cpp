#include "cli/launch.hpp"

#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "io/hdf5/child_reader.hpp"

#ifdef HORNBEAM_WITH_MPI
#include "cli/mpi/mpi_ranks.hpp"
#endif

namespace hornbeam::cli {
namespace {

/// Starting MPI takes a good part of a second, and fails where it is not set up, so plain runs leave it
/// alone.
bool is_launched() {
  const auto value_of = [](const char* name) {
    const char* value = std::getenv(name);
    return std::string_view(value != nullptr ? value : "");
  };
  if (value_of("HORNBEAM_MPI") == "0") {
    return false;
  }
  for (const char* size : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (!value_of(size).empty()) {
      return value_of(size) != "1";
    }
  }
  return !value_of("PMIX_RANK").empty();  // as from srun --mpi=pmix
}

}  // namespace

void work_on_ranks([[maybe_unused]] const CLI::App& command, const std::function<void(Communicator&)>& work) {
  if (!is_launched()) {
    work(single_rank());
    return;
  }
#ifdef HORNBEAM_WITH_MPI
  set_reading_in_children(false);
  MpiRanks ranks(command.count("--threads") > 0);
  try {
    ranks.attempt([&] { work(ranks); }, [] {});
  } catch (const std::exception&) {
    if (ranks.is_first()) {
      throw;
    }
  }
#else
  std::fputs("Warning: this Hornbeam was built without MPI, so each rank works on its own\n", stderr);
  work(single_rank());
#endif
}

}  // namespace hornbeam::cli
