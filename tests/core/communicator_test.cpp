#include "core/communicator.hpp"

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
