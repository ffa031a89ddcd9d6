#include "cli/mpi/mpi_ranks.hpp"

#include <mpi.h>
#include <omp.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <thread>

#include "core/memory.hpp"

// MPI's own failures end all ranks, as is its default.
namespace hornbeam::cli {
namespace {

constexpr std::size_t longest_message = std::size_t{1} << 30U;  // MPI counts bytes in an int

void share_machine(Communicator& ranks, bool keeps_threads) {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  int ranks_here = 1;
  MPI_Comm_size(machine, &ranks_here);
  MPI_Comm_free(&machine);
  share_memory_between(ranks_here, ranks);
  if (!keeps_threads && std::getenv("OMP_NUM_THREADS") == nullptr) {
    const int cores = static_cast<int>(std::thread::hardware_concurrency());
    omp_set_num_threads(std::clamp(cores / ranks_here, 1, omp_get_num_procs()));
  }
}

}  // namespace

MpiRanks::MpiRanks(bool keeps_threads) : MpiRanks(start()) { share_machine(*this, keeps_threads); }

MpiRanks::~MpiRanks() { MPI_Finalize(); }

MpiRanks::Place MpiRanks::start() {
  // MPI's threads inherit the mask, and so leave the signals to the main one.
  sigset_t all;
  sigset_t earlier;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &earlier);
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  pthread_sigmask(SIG_SETMASK, &earlier, nullptr);
  int rank = 0;
  int size = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return {static_cast<std::size_t>(rank), static_cast<std::size_t>(size)};
}

std::vector<std::int64_t> MpiRanks::swap_numbers(const std::vector<std::int64_t>& numbers) {
  std::vector<std::int64_t> given(size());
  MPI_Alltoall(numbers.data(), 1, MPI_INT64_T, given.data(), 1, MPI_INT64_T, MPI_COMM_WORLD);
  return given;
}

void MpiRanks::copy_to_each(std::span<const std::span<const std::byte>> from,
                            std::span<const std::span<std::byte>> into) {
  std::vector<MPI_Request> requests;
  const auto post = [&](auto call, auto buffers) {
    for (std::size_t other = 0; other < size(); ++other) {
      for (std::size_t done = 0; done < buffers[other].size(); done += longest_message) {
        const std::size_t bytes = std::min(longest_message, buffers[other].size() - done);
        call(&buffers[other][done], static_cast<int>(bytes), MPI_BYTE, static_cast<int>(other), 0,
             MPI_COMM_WORLD, &requests.emplace_back());
      }
    }
  };
  post(MPI_Irecv, into);
  post(MPI_Isend, from);
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
}

void MpiRanks::copy_to_all(std::span<const std::byte> from, const std::vector<std::int64_t>& sizes,
                           std::span<std::byte> into) {
  std::vector<std::span<std::byte>> parts;
  std::vector<int> counts;
  std::vector<int> starts;
  for (std::size_t start = 0; const std::int64_t bytes : sizes) {
    parts.push_back(into.subspan(start, static_cast<std::size_t>(bytes)));
    counts.push_back(static_cast<int>(bytes));
    starts.push_back(static_cast<int>(start));
    start += static_cast<std::size_t>(bytes);
  }
  if (into.size() > longest_message) {
    copy_to_each(std::vector(size(), from), parts);
  } else if (!into.empty()) {
    MPI_Allgatherv(from.data(), counts[rank()], MPI_BYTE, into.data(), counts.data(), starts.data(), MPI_BYTE,
                   MPI_COMM_WORLD);
  }
}

}  // namespace hornbeam::cli
