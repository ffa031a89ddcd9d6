#include "beam/statistics.hpp"

#include <omp.h>

#include <cmath>

#include "support/catch.hpp"

namespace hornbeam {
namespace {

void append_particle(Bunch& bunch, const Vec3& position, const Vec3& momentum, double time, double weight) {
  bunch.species = {"test", -1, 1e6};
  bunch.position.push_back(position);
  bunch.momentum.push_back(momentum);
  bunch.time.push_back(time);
  bunch.weight.push_back(weight);
  bunch.id.push_back(static_cast<std::int64_t>(bunch.size()));
}

}  // namespace

TEST_CASE("moments are weighted, whether or not a particle is split into lighter ones") {
  for (const int pieces : {1, 3}) {
    Bunch bunch;
    append_particle(bunch, {0, 1, 2}, {0, 0, 0.75}, 1, 1);  // gamma 5/4
    for (int i = 0; i < pieces; ++i) {
      append_particle(bunch, {4, 1, 10}, {0, 0, 2.4}, 5, 3.0 / pieces);  // gamma 13/5
    }
    const Statistics s = compute_statistics(bunch);
    const double spread = std::sqrt(3.0) / 4;  // of two values one apart, in shares of 1/4 and 3/4
    CHECK(s.charge == 4);
    CHECK(norm(s.mean_position - Vec3{3, 1, 8}) < 1e-14);
    CHECK(norm(s.sigma_position - spread * Vec3{4, 0, 8}) < 1e-14);
    CHECK_THAT(s.mean_t, WithinRel(4, 1e-14));
    CHECK_THAT(s.sigma_t, WithinRel(4 * spread, 1e-14));
    CHECK_THAT(s.mean_kinetic_energy, WithinRel(1.2625e6, 1e-14));
    CHECK_THAT(s.sigma_energy, WithinRel(1.35e6 * spread, 1e-14));
  }
}

TEST_CASE("a tiny emittance keeps its digits under a strong correlation far from the origin") {
  // The corners of a sheared rectangle, in numbers that doubles hold exactly.
  constexpr double size = 0x1p-20;
  constexpr double spread = 0x1p-40;
  Bunch bunch;
  for (const double x : {-size, size}) {
    for (const double u : {-spread, spread}) {
      append_particle(bunch, {1000 + x, 0, 0}, {100 + 3e6 * x + u, 0, 0}, 0, 1e-13);
    }
  }
  const Statistics s = compute_statistics(bunch);
  CHECK_THAT(s.sigma_position.x, WithinRel(size, 1e-12));
  CHECK_THAT(s.norm_emit_x, WithinRel(size * spread, 1e-6));
  CHECK(s.norm_emit_y == 0);
}

TEST_CASE("no particle, one particle and uncharged particles give finite statistics") {
  Bunch bunch;
  CHECK(compute_statistics(bunch).mean_kinetic_energy == 0);
  append_particle(bunch, {0.1, 0.2, 0.3}, {0, 0, 1e-9}, 0.7, 0);
  const Statistics one = compute_statistics(bunch);
  CHECK(one.mean_position == Vec3{0.1, 0.2, 0.3});
  CHECK(one.sigma_position == Vec3{});
  CHECK(one.norm_emit_x == 0);
  CHECK_THAT(one.mean_kinetic_energy, WithinRel(0.5e-12, 1e-14));
  append_particle(bunch, {0.3, 0.2, 0.3}, {}, 0.7, 0);
  CHECK_THAT(compute_statistics(bunch).sigma_position.x, WithinRel(0.1, 1e-14));
}

TEST_CASE("statistics have the same bits on any number of threads") {
  Bunch bunch;
  for (int i = 0; i < 20'000; ++i) {
    append_particle(bunch, {std::sin(i), 0, 0}, {std::cos(3 * i), 0, 1}, 0, 2 + std::sin(7 * i));
  }
  const int threads = omp_get_max_threads();
  omp_set_num_threads(1);
  const Statistics serial = compute_statistics(bunch);
  omp_set_num_threads(3);
  const Statistics threaded = compute_statistics(bunch);
  omp_set_num_threads(threads);
  CHECK(serial.mean_position == threaded.mean_position);
  CHECK(serial.sigma_energy == threaded.sigma_energy);
  CHECK(serial.norm_emit_x == threaded.norm_emit_x);
}

}  // namespace hornbeam
