#include "support/thread_ranks.hpp"

#include <omp.h>

#include <algorithm>
#include <barrier>
#include <thread>

namespace hornbeam::testing {
namespace {

/// Where each rank shows the others what it has for them.
struct Board {
  explicit Board(std::size_t count) : shown(count), barrier(static_cast<std::ptrdiff_t>(count)) {}

  std::vector<const void*> shown;
  std::barrier<> barrier;
};

class ThreadRank final : public Communicator {
 public:
  ThreadRank(std::size_t rank, Board& board) : Communicator(rank, board.shown.size()), board_(board) {}

 private:
  template <class T, class Take>
  void meet(const T& own, const Take& take) {
    board_.shown[rank()] = &own;
    board_.barrier.arrive_and_wait();
    for (std::size_t other = 0; other < size(); ++other) {
      take(other, *static_cast<const T*>(board_.shown[other]));
    }
    board_.barrier.arrive_and_wait();
  }

  std::vector<std::int64_t> swap_numbers(const std::vector<std::int64_t>& numbers) override {
    std::vector<std::int64_t> given(size());
    meet(numbers, [&](std::size_t other, const auto& theirs) { given[other] = theirs[rank()]; });
    return given;
  }

  void copy_to_each(std::span<const std::span<const std::byte>> from,
                    std::span<const std::span<std::byte>> into) override {
    meet(from, [&](std::size_t other, const auto& theirs) {
      std::ranges::copy(theirs[rank()], into[other].begin());
    });
  }

  void copy_to_all(std::span<const std::byte> from, const std::vector<std::int64_t>& /*sizes*/,
                   std::span<std::byte> into) override {
    auto next = into.begin();
    meet(from,
         [&](std::size_t /*other*/, const auto& theirs) { next = std::ranges::copy(theirs, next).out; });
  }

  Board& board_;
};

}  // namespace

std::vector<std::exception_ptr> try_on_ranks(std::size_t count,
                                             const std::function<void(Communicator&)>& work) {
  Board board(count);
  std::vector<std::exception_ptr> failures(count);
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (std::size_t rank = 0; rank < count; ++rank) {
    threads.emplace_back([&, rank] {
      omp_set_num_threads(1);
      ThreadRank ranks(rank, board);
      try {
        work(ranks);
        ranks.agree();
      } catch (const std::exception&) {
        failures[rank] = ranks.share_failure();
      }
    });
  }
  threads.clear();
  return failures;
}

void run_on_ranks(std::size_t count, const std::function<void(Communicator&)>& work) {
  if (const std::exception_ptr failure = try_on_ranks(count, work).front()) {
    std::rethrow_exception(failure);
  }
}

}  // namespace hornbeam::testing
