#include "core/lane_loops.hpp"

#include <algorithm>
#include <vector>

#include "support/catch.hpp"

namespace hornbeam::testing {

TEST_CASE("the functions for lanes agree with the standard library's") {
  for (int k = -3000; k <= 3000; ++k) {
    const double x = k / 97.0;
    CAPTURE(x);
    REQUIRE_THAT(lane_tanh(x), WithinAbs(std::tanh(x), 1e-15));
    REQUIRE_THAT(lane_inverse_root(std::exp(2 * x)) * std::exp(x), WithinAbs(1, 1e-15));
    const double angle = 2 * constants::pi * std::remainder(x, 1);
    REQUIRE_THAT(lane_phasor(x).cosine, WithinAbs(std::cos(angle), 1e-14));
    REQUIRE_THAT(lane_phasor(x).sine, WithinAbs(std::sin(angle), 1e-14));
  }
  CHECK(lane_tanh(1e300) == 1);
  CHECK(lane_tanh(-20) == -1);
}

TEST_CASE("a range holds its extremes wherever they stand") {
  for (std::size_t count = 2; count < 70; ++count) {
    std::vector<double> values(count, 1);
    values[0] = -2;
    values[1] = 3;
    for (std::size_t turn = 0; turn < count; ++turn) {
      std::ranges::rotate(values, values.begin() + 1);
      REQUIRE(range_of(values) == std::pair(-2.0, 3.0));
    }
  }
  CHECK(range_of({}).first > range_of({}).second);
}

}  // namespace hornbeam::testing
