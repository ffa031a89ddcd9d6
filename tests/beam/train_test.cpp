#include "beam/train.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>
#include <random>
#include <vector>

#include "support/catch.hpp"

namespace hornbeam {
namespace {

using BunchSizes = std::map<std::size_t, std::size_t>;

/// Random arrival times on a screen.
class Arrivals {
 public:
  explicit Arrivals(unsigned seed = 1) : random_(seed) {}

  /// `time` takes a number that is uniform between 0 and 1.
  template <typename Time>
  Arrivals& add(std::size_t count, const Time& time, double weight = 1) {
    for (std::size_t i = 0; i < count; ++i) {
      beam.position.push_back({});
      beam.momentum.push_back({0, 0, 0.75});
      beam.time.push_back(time(uniform()));
      beam.weight.push_back(weight);
      beam.id.push_back(static_cast<std::int64_t>(beam.size()));
    }
    return *this;
  }

  Arrivals& flat(std::size_t count, double begin, double end, double weight = 1) {
    return add(count, [&](double way) { return std::lerp(begin, end, way); }, weight);
  }

  Arrivals& gaussian(std::size_t count, double centre, double sigma, double weight = 1) {
    const auto time = [&](double way) {
      return centre + sigma * std::sqrt(-2 * std::log(way)) * std::cos(2 * std::numbers::pi * uniform());
    };
    return add(count, time, weight);
  }

  [[nodiscard]] std::size_t found() const { return count_bunches(beam); }

  [[nodiscard]] AlignedBunch snapshot() const {
    AlignedBunch seen{beam, Spread::in_z};
    std::ranges::transform(beam.time, seen.position.z.begin(), std::negate());
    return seen;
  }

  AlignedBunch beam{{}, Spread::in_t};

 private:
  double uniform() { return (static_cast<double>(random_()) + 0.5) * 0x1p-32; }

  std::mt19937 random_;
};

BunchSizes sizes_in(Train& train, const AlignedBunch& beam, bool is_whole = true) {
  BunchSizes sizes;
  for (const auto& [number, members] : train.follow(beam, is_whole)) {
    sizes[number] = members.size();
  }
  return sizes;
}

BunchSizes sizes_in(const Arrivals& arrivals, const TrainOptions& options = {}) {
  Train train(options);
  return sizes_in(train, arrivals.beam);
}

}  // namespace

TEST_CASE("one bunch is never taken for a train, whatever its shape and number of particles") {
  for (const std::size_t count : {1, 2, 20, 60, 300, 3000, 50000}) {
    for (unsigned seed = 0; seed < std::min<std::size_t>(100, 50000 / count); ++seed) {
      CAPTURE(count, seed);
      const auto horns = [](double way) { return std::cos(std::numbers::pi * way); };
      const auto lorentzian = [](double way) { return std::tan(std::numbers::pi * (way - 0.5)); };
      CHECK(Arrivals(seed).gaussian(count, 0, 1).found() == 1);
      CHECK(Arrivals(seed).flat(count, 0, 1).found() == 1);
      CHECK(Arrivals(seed).add(count, horns).found() == 1);
      CHECK(Arrivals(seed).add(count, lorentzian).found() == 1);
      CHECK(Arrivals(seed).add(count, [](double way) { return way * way * way; }).found() == 1);
      CHECK(Arrivals(seed).gaussian(count, 0, 1).gaussian(count, 0, 30, 1e-4).found() == 1);
      CHECK(Arrivals(seed).gaussian(count, 0, 1).flat(count / 10, 0, 1000).found() == 1);
      CHECK(Arrivals(seed).gaussian(count, 0, 1).flat(5, 1e6, 1e6 + 1).found() == 1);
      CHECK(Arrivals(seed).flat(count, 3, 3).found() == 1);
    }
  }
}

TEST_CASE("gaps part bunches of unequal charge, length and spacing, through a halo") {
  for (unsigned seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    Arrivals uneven(seed);
    uneven.gaussian(2000, 0, 1).gaussian(40, 30, 0.3).flat(500, 50, 70).gaussian(300, 5000, 2, 1e-4);
    CHECK(sizes_in(uneven) == BunchSizes{{1, 2000}, {2, 40}, {3, 500}, {4, 300}});
    CHECK(uneven.flat(3, -1e5, 1e5, 1e-3).found() == 4);
    CHECK(uneven.flat(6, -1000, 1000).found() == 4);

    Arrivals in_halo(seed);
    Arrivals close(seed);
    Arrivals sparse(seed);
    for (int k = 0; k < 5; ++k) {
      in_halo.gaussian(400, 40 * k, 1).flat(80, -20, 180);
      close.gaussian(1000, 7 * k, 1);
    }
    for (int k = 0; k < 200; ++k) {
      sparse.gaussian(12, 500 * k, 1);
    }
    CHECK(in_halo.found() == 5);
    CHECK(close.found() == 5);
    CHECK(sparse.found() == 200);
  }
}

TEST_CASE("a number or a spacing parts bunches that overlap") {
  Arrivals train;
  train.gaussian(3000, 0, 1).gaussian(1000, 4, 1).gaussian(2000, 8, 1).flat(2, 500, 900);
  REQUIRE(train.found() == 1);
  const double speed = 0.6 * 299792458;
  for (const TrainOptions& options : {TrainOptions{.count = 3}, {.period = 4}, {.distance = 4 * speed}}) {
    const BunchSizes sizes = sizes_in(train, options);
    REQUIRE(sizes.size() == 3);
    // A cut at 2 sigma hands 2.3 % of each bunch to its neighbour, give or take 12 particles.
    CHECK_THAT(static_cast<double>(sizes.at(1)), WithinAbs(2954, 50));
    CHECK_THAT(static_cast<double>(sizes.at(2)), WithinAbs(1068, 50));
  }
  CHECK(sizes_in(Arrivals().flat(50, 0, 1).flat(60, 20, 21).flat(70, 99, 100), {.count = 2}) ==
        BunchSizes{{1, 110}, {2, 70}});
  CHECK(sizes_in(Arrivals().flat(2, 0, 1).flat(1, 20, 21), {.count = 2}) == BunchSizes{{1, 2}, {2, 1}});
  CHECK(sizes_in(Arrivals().flat(1, 0, 1), {.count = 5}) == BunchSizes{{1, 1}});
  CHECK(sizes_in(Arrivals().flat(1, 0, 0).flat(1, 30, 30), {.period = 10}) == BunchSizes{{1, 1}, {2, 1}});
}

TEST_CASE("a bunch keeps its number as others appear, overtake it, merge with it and are lost") {
  Train train({});
  CHECK(sizes_in(train, Arrivals().flat(100, 0, 1).flat(3, 50, 51).snapshot(), false) ==
        BunchSizes{{1, 100}, {2, 3}});
  const BunchSizes all{{1, 100}, {2, 200}, {3, 300}};
  CHECK(sizes_in(train, Arrivals().flat(100, 0, 1).flat(200, 50, 51).flat(300, 90, 91).beam) == all);
  CHECK(sizes_in(train, Arrivals().flat(100, 0, 1).flat(200, 50, 51).flat(300, 50, 51).beam) == all);
  Arrivals overtaken;
  overtaken.flat(100, 0, 1).flat(200, 50, 51).flat(300, 20, 21);
  CHECK(sizes_in(train, overtaken.beam) == all);
  std::vector<std::size_t> survivors(500);
  std::iota(survivors.begin(), survivors.end(), 100);
  CHECK(sizes_in(train, {particles_among(overtaken.beam, survivors), Spread::in_t}) ==
        BunchSizes{{2, 200}, {3, 300}});
}

TEST_CASE("a chopped beam is numbered from its head, but a satellite takes the next number") {
  Train chopped({});
  sizes_in(chopped, Arrivals().flat(600, 0, 1).beam);
  CHECK(sizes_in(chopped, Arrivals().flat(100, 0, 1).flat(300, 50, 51).flat(200, 90, 91).beam) ==
        BunchSizes{{1, 100}, {2, 300}, {3, 200}});
  Train shedding({});
  sizes_in(shedding, Arrivals().flat(600, 0, 1).beam);
  CHECK(sizes_in(shedding, Arrivals().flat(30, 0, 1).flat(570, 50, 51).beam) ==
        BunchSizes{{1, 570}, {2, 30}});
}

TEST_CASE("a given number of bunches is not forced on a train that is still being emitted") {
  Train train({.count = 3});
  CHECK(sizes_in(train, Arrivals().flat(100, 0, 1).snapshot(), false) == BunchSizes{{1, 100}});
}

}  // namespace hornbeam
