#include "beam/statistics.hpp"

#include <omp.h>

#include <cmath>
#include <numbers>
#include <vector>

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

std::vector<double> further_statistics(const Statistics& s) {
  std::vector<double> values{s.norm_emit_z,      s.norm_emit_4d,      s.norm_emit_core_x,
                             s.norm_emit_core_y, s.norm_emit_eigen_1, s.norm_emit_eigen_2};
  for (const TwissStatistics& t : {s.twiss_x, s.twiss_y}) {
    values.insert(values.end(), {t.beta, t.alpha, t.emit, t.norm_emit, t.eta, t.etap});
  }
  return values;
}

Bunch irregular_bunch(int count, int pieces = 1) {
  Bunch bunch;
  for (int i = 0; i < count; ++i) {
    const int copies = i % 3 == 0 ? pieces : 1;
    for (int copy = 0; copy < copies; ++copy) {
      append_particle(bunch, {std::sin(i), std::sin(1.7 * i), std::sin(2.3 * i)},
                      {std::cos(3 * i) + std::sin(i), std::cos(4.1 * i), 5 + std::sin(i) + std::cos(5.3 * i)},
                      0, (2 + std::sin(7 * i)) / copies);
    }
  }
  return bunch;
}

}  // namespace

TEST_CASE("moments are weighted, whether or not a particle is split into lighter ones") {
  for (const int pieces : {1, 3}) {
    Bunch bunch;
    append_particle(bunch, {0, 1, 2}, {0, 0, 0.75}, 1, 1);  // gamma 5/4
    for (int i = 0; i < pieces; ++i) {
      append_particle(bunch, {4, 1, 10}, {0, 0, 2.4}, 5, 3.0 / pieces);  // gamma 13/5
    }
    const Statistics s = compute_statistics(bunch, single_rank());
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
  const Statistics s = compute_statistics(bunch, single_rank());
  CHECK_THAT(s.sigma_position.x, WithinRel(size, 1e-12));
  CHECK_THAT(s.norm_emit_x, WithinRel(size * spread, 1e-6));
  CHECK(s.norm_emit_y == 0);
}

TEST_CASE("no particle, one particle and uncharged particles give finite statistics") {
  Bunch bunch;
  CHECK(compute_statistics(bunch, single_rank()).mean_kinetic_energy == 0);
  append_particle(bunch, {0.1, 0.2, 0.3}, {0, 0, 1e-9}, 0.7, 0);
  const Statistics one = compute_statistics(bunch, single_rank());
  CHECK(one.mean_position == Vec3{0.1, 0.2, 0.3});
  CHECK(one.sigma_position == Vec3{});
  CHECK(one.norm_emit_x == 0);
  CHECK_THAT(one.mean_kinetic_energy, WithinRel(0.5e-12, 1e-14));
  append_particle(bunch, {0.3, 0.2, 0.3}, {}, 0.7, 0);
  CHECK_THAT(compute_statistics(bunch, single_rank()).sigma_position.x, WithinRel(0.1, 1e-14));
}

TEST_CASE("statistics have the same bits on any number of threads") {
  const Bunch bunch = irregular_bunch(70'000);
  const int threads = omp_get_max_threads();
  omp_set_num_threads(1);
  const Statistics serial = compute_statistics(bunch, single_rank());
  omp_set_num_threads(3);
  const Statistics threaded = compute_statistics(bunch, single_rank());
  omp_set_num_threads(threads);
  CHECK(serial.mean_position == threaded.mean_position);
  CHECK(serial.sigma_energy == threaded.sigma_energy);
  CHECK(serial.norm_emit_x == threaded.norm_emit_x);
  CHECK(further_statistics(serial) == further_statistics(threaded));
}

TEST_CASE("splitting particles changes no Twiss parameter or emittance") {
  for (const int count : {7, 1000}) {
    const auto whole = further_statistics(compute_statistics(irregular_bunch(count), single_rank()));
    const auto split = further_statistics(compute_statistics(irregular_bunch(count, 3), single_rank()));
    for (std::size_t i = 0; i < whole.size(); ++i) {
      CHECK(whole[i] != 0);
      CHECK_THAT(split[i], WithinRel(whole[i], 1e-10));
    }
  }
}

TEST_CASE("Twiss parameters are those of the ellipse, however much dispersion hides it") {
  constexpr double beta = 7;
  constexpr double alpha = -2;
  constexpr double eta = 0.4;
  constexpr double etap = -0.3;
  constexpr double p = 20;
  // At 1e-19 m the ellipse is 1e-7 of the beam's size, of which a covariance matrix would keep two digits.
  const double emit = GENERATE(1e-6, 1e-19);
  Bunch bunch;
  for (int i = 0; i < 8 * 100; ++i) {
    const auto sign = [i](int bit) { return i / bit % 2 == 0 ? -1.0 : 1.0; };
    const double delta = 0.02 * sign(1);
    const double x = std::sqrt(emit * beta) * sign(2) + eta * delta;
    const double ux = p * (std::sqrt(emit / beta) * (sign(4) - alpha * sign(2)) + etap * delta);
    append_particle(bunch, {x, 0, 0}, {ux, 0, std::sqrt(std::pow(p * (1 + delta), 2) - ux * ux)}, 0, 1e-15);
  }
  const TwissStatistics twiss = compute_statistics(bunch, single_rank()).twiss_x;
  CHECK_THAT(twiss.beta, WithinRel(beta, 1e-6));
  CHECK_THAT(twiss.alpha, WithinRel(alpha, 1e-6));
  CHECK_THAT(twiss.emit, WithinRel(emit, 1e-6));
  CHECK_THAT(twiss.norm_emit, WithinRel(emit * p, 1e-6));
  CHECK_THAT(twiss.eta, WithinRel(eta, 1e-12));
  CHECK_THAT(twiss.etap, WithinRel(etap, 1e-12));
}

TEST_CASE("a fast rotation leaves the 4D emittance its digits") {
  constexpr double size = 1e-3;
  constexpr double spread = 1e-8;
  constexpr double rotation = 100;
  Bunch bunch;
  for (int i = 0; i < 16 * 40; ++i) {
    const auto sign = [i](int bit) { return i / bit % 2 == 0 ? -1.0 : 1.0; };
    const Vec3 r{size * sign(1), size * sign(2), 0};
    append_particle(bunch, r, {spread * sign(4) - rotation * r.y, spread * sign(8) + rotation * r.x, 1}, 0,
                    1);
  }
  const Statistics s = compute_statistics(bunch, single_rank());
  CHECK_THAT(s.norm_emit_x, WithinRel(rotation * size * size, 1e-12));
  CHECK_THAT(s.norm_emit_4d, WithinRel(std::pow(size * spread, 2), 1e-7));
  const double larger = std::hypot(size * spread, rotation * size * size) + rotation * size * size;
  CHECK_THAT(s.norm_emit_eigen_1, WithinRel(larger, 1e-12));
  CHECK_THAT(s.norm_emit_eigen_2, WithinRel(std::pow(size * spread, 2) / larger, 1e-7));
}

TEST_CASE("a round beam that is turned and sheared keeps two equal eigen-emittances to all digits") {
  Bunch bunch;
  for (int i = 0; i < 16; ++i) {
    const auto sign = [i](int bit) { return i / bit % 2 == 0 ? -1.0 : 1.0; };
    const Vec3 r{1e-3 * sign(1), 2e-3 * sign(2), 0};
    const Vec3 u{2e-3 * sign(4) + 3 * r.x + 5 * r.y, 1e-3 * sign(8) + 5 * r.x, 1};
    const auto turned = [](const Vec3& v) { return Vec3{0.6 * v.x - 0.8 * v.y, 0.8 * v.x + 0.6 * v.y, v.z}; };
    append_particle(bunch, turned(r), turned(u), 0, 1);
  }
  const Statistics s = compute_statistics(bunch, single_rank());
  REQUIRE(s.norm_emit_x > 2.2e-6);  // so the planes are coupled
  CHECK_THAT(s.norm_emit_eigen_1, WithinRel(2e-6, 1e-13));
  CHECK_THAT(s.norm_emit_eigen_2, WithinRel(2e-6, 1e-13));
}

TEST_CASE("the longitudinal emittance is the same in a snapshot and on a screen") {
  constexpr double u = 0.75;  // beta is 3/5
  Bunch snapshot;
  Bunch screen;
  for (const double z : {-1e-3, 1e-3}) {
    for (const double du : {-1e-6, 1e-6}) {
      append_particle(snapshot, {0, 0, 2 + z}, {0, 0, u + du + 1e-3 * z}, 1e-9, 1);
      append_particle(screen, {0, 0, 2}, {0, 0, u + du + 1e-3 * z}, 1e-9 - z / (0.6 * 299792458), 1);
    }
  }
  CHECK_THAT(compute_statistics(snapshot, single_rank()).norm_emit_z, WithinRel(1e-9, 1e-9));
  CHECK_THAT(compute_statistics(screen, single_rank()).norm_emit_z, WithinRel(1e-9, 1e-9));
}

TEST_CASE("the core of a Gaussian has the emittance of its truncated exponential in action") {
  constexpr int rings = 5000;
  Bunch bunch;
  for (int ring = 0; ring < rings; ++ring) {
    const double radius = std::sqrt(-2 * std::log((ring + 0.5) / rings));
    for (const double angle : {0.0, 1.0, 2.0}) {
      const double x = radius * std::cos(ring + angle * 2 * std::numbers::pi / 3);
      const double u = radius * std::sin(ring + angle * 2 * std::numbers::pi / 3);
      append_particle(bunch, {5 + 2 * x, 0, 0}, {3 * u + 40 * x, 0, 1}, 0, 1);
    }
  }
  CHECK_THAT(compute_statistics(bunch, single_rank()).norm_emit_core_x,
             WithinRel(6 * (1 + 0.1 * std::log(0.1) / 0.9), 1e-6));
  // The midpoint rule in 5000 rings is worst where the logarithm is steep.
  for (const double share : {0.1, 0.5, 0.8, 0.95, 0.99}) {
    CHECK_THAT(compute_core_emittances(bunch, share, single_rank())[0],
               WithinRel(6 * (1 + (1 - share) * std::log(1 - share) / share), 1e-5));
  }
  CHECK_THAT(compute_core_emittances(bunch, 1, single_rank())[0],
             WithinRel(compute_statistics(bunch, single_rank()).norm_emit_x, 1e-12));
}

TEST_CASE("cold, flat and tiny beams have no ellipse, and one energy gives no dispersion") {
  for (const int count : {0, 1, 2, 3, 1000}) {
    Bunch bunch;
    for (int i = 0; i < count; ++i) {
      const double x = 1e-3 * std::sin(i);
      append_particle(bunch, {0.1 + x, 0, 0}, {7 * x, 0, std::sqrt(9 - 49 * x * x)}, 0, 1);
    }
    for (const double value : further_statistics(compute_statistics(bunch, single_rank()))) {
      CHECK_THAT(value, WithinAbs(0, 1e-18));
    }
  }
}

}  // namespace hornbeam
