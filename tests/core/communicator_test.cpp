#include "core/parallel/communicator.hpp"

#include "core/parallel/shared_sort.hpp"
#include "hornbeam/core/error.hpp"
#include "support/catch.hpp"
#include "support/thread_ranks.hpp"

namespace hornbeam::testing {

TEST_CASE("ranks exchange, join and add up their values") {
  const std::size_t count = GENERATE(1, 3);
  std::vector<std::vector<double>> found(count);
  run_on_ranks(count, [&](Communicator& ranks) {
    const auto own = static_cast<double>(ranks.rank());
    std::vector<std::vector<double>> outgoing;
    outgoing.reserve(count);
    for (std::size_t other = 0; other < count; ++other) {
      outgoing.emplace_back(other + 1, own);
    }
    std::vector<double> result = ranks.exchange(outgoing).back();
    result.push_back(ranks.sum(std::vector{1.0, own})[1]);
    result.push_back(static_cast<double>(ranks.concatenate(std::vector(ranks.rank(), own)).size()));
    result.push_back(static_cast<double>(ranks.sum_before(10)));
    found[ranks.rank()] = result;
  });
  CHECK(found.back() ==
        (count == 1 ? std::vector<double>{0, 0, 0, 0} : std::vector<double>{2, 2, 2, 3, 3, 20}));
}

TEST_CASE("an interruption on one rank is an interruption on all") {
  const auto work = [](Communicator& ranks) {
    ranks.attempt(
        [&] {
          if (ranks.rank() == 1) {
            throw Interruption("stop");
          }
        },
        [] {});
  };
  for (const std::exception_ptr& failure : try_on_ranks(3, work)) {
    CHECK_THROWS_AS(std::rethrow_exception(failure), Interruption);
  }
}

TEST_CASE("a sort gives the ranks equal shares, whoever held the items") {
  constexpr std::int64_t far = std::numeric_limits<std::int64_t>::max();
  const std::vector<std::vector<std::int64_t>> held{{far, 4, -far, 7}, {}, {-2, 5}};
  std::vector<std::vector<std::int64_t>> found(held.size());
  run_on_ranks(held.size(), [&](Communicator& ranks) {
    found[ranks.rank()] =
        sort_across(held[ranks.rank()], [](std::int64_t item) { return std::tuple{item}; }, ranks);
  });
  CHECK(found == std::vector<std::vector<std::int64_t>>{{-far, -2}, {4, 5}, {7, far}});
}

TEST_CASE("a sum in any order keeps what a plain one would round away") {
  const std::size_t count = GENERATE(1, 2, 5);
  const std::vector terms{0x1p55, 1.0, -0x1p55, 0.25};
  std::vector<double> found(count);
  run_on_ranks(count, [&](Communicator& ranks) {
    const Communicator::Share share = ranks.share_of(terms.size());
    found[ranks.rank()] = ranks.sum_in_any_order(std::span(terms).subspan(share.first, share.size()));
  });
  CHECK(found == std::vector(count, 1.25));
}

TEST_CASE("all ranks clean up after one has failed, and learn if that fails too") {
  std::vector<int> cleaned(3);
  const auto failures = try_on_ranks(cleaned.size(), [&](Communicator& ranks) {
    const auto fail_on = [&](std::size_t rank, const char* message) {
      if (ranks.rank() == rank) {
        throw RunError(message);
      }
    };
    ranks.attempt([&] { fail_on(2, "in the work"); },
                  [&] {
                    ++cleaned[ranks.rank()];
                    fail_on(1, "in the clean-up");
                  });
  });
  CHECK(cleaned == std::vector{1, 1, 1});
  for (const std::exception_ptr& failure : failures) {
    REQUIRE(failure);
    CHECK_THROWS_WITH(std::rethrow_exception(failure), "in the clean-up");
  }
}

TEST_CASE("a failure on some ranks ends all of them with the lowest one's message") {
  const auto failures = try_on_ranks(4, [](Communicator& ranks) {
    ranks.any(true);
    if (ranks.rank() == 2) {
      throw InputError({"deck.yaml", 3}, "cause", "Remedy.");
    }
    if (ranks.rank() == 3) {
      throw RunError("another");
    }
    ranks.max(1);
  });
  for (const std::exception_ptr& failure : failures) {
    REQUIRE(failure);
    CHECK_THROWS_AS(std::rethrow_exception(failure), InputError);
    CHECK_THROWS_WITH(std::rethrow_exception(failure), "deck.yaml:3: cause\n  Remedy.");
  }
}

}  // namespace hornbeam::testing
