#include <omp.h>

#include <cmath>

#include "tracking/harness.hpp"

namespace hornbeam {
namespace {

using constants::coulomb_constant;
using constants::pi;

constexpr SolverOptions direct_points{.method = SolverMethod::direct};
constexpr SolverOptions direct_mean_field{.method = SolverMethod::direct, .model = ParticleModel::mean_field};

/// The points of a body-centred cubic lattice that lie in a ball, scaled to the unit ball's mean square.
std::vector<Vec3> uniform_ball(int half_cells) {
  std::vector<Vec3> points;
  double sum = 0;
  for (int i = -half_cells; i <= half_cells; ++i) {
    for (int j = -half_cells; j <= half_cells; ++j) {
      for (int k = -half_cells; k <= half_cells; ++k) {
        const Vec3 point{1.0 * i, 1.0 * j, 1.0 * k};
        if ((i + j) % 2 != 0 || (i + k) % 2 != 0 || norm(point) > half_cells) {
          continue;
        }
        points.push_back(point);
        sum += dot(point, point);
      }
    }
  }
  for (Vec3& point : points) {
    point = point * std::sqrt(0.6 * static_cast<double>(points.size()) / sum);
  }
  return points;
}

/// A cold sphere of 1 mm in its rest frame, which moves along z.
Simulation sphere(const char* species, double momentum, double charge, int half_cells) {
  Simulation simulation(single_rank());
  simulation.beam.species = *find_species(species);
  const std::vector<Vec3> points = uniform_ball(half_cells);
  for (const Vec3& point : points) {
    add_particle(simulation, 1e-3 * Vec3{point.x, point.y, point.z / std::hypot(1, momentum)},
                 {0, 0, momentum}, 0, charge / static_cast<double>(points.size()));
  }
  simulation.space_charge = SolverOptions{};
  return simulation;
}

/// The proper time in which that sphere doubles its radius. From energy conservation at the surface, with
/// x = R / R0: t = sqrt(R0^3 m / (2 k Q q)) (sqrt(x (x - 1)) + acosh(sqrt(x))).
double doubling_time(double charge, double rest_energy) {
  return std::sqrt(1e-9 * rest_energy / (2 * coulomb_constant * charge)) / c *
         (std::sqrt(2) + std::acosh(std::sqrt(2)));
}

double mean_of(const std::vector<double>& values) {
  double sum = 0;
  for (const double value : values) {
    sum += value;
  }
  return sum / static_cast<double>(values.size());
}

double spread_of(std::vector<double> values) {
  const double mean = mean_of(values);
  for (double& value : values) {
    value = (value - mean) * (value - mean);
  }
  return std::sqrt(mean_of(values));
}

/// A disc of radius 1 mm on the cathode, as a sunflower, emitted over `duration`.
Simulation disc(int count, double charge, double duration) {
  Simulation simulation(single_rank());
  for (int i = 0; i < count; ++i) {
    const double radius = 1e-3 * std::sqrt((i + 0.5) / count);
    const double angle = i * pi * (3 - std::sqrt(5));
    add_particle(simulation, {radius * std::cos(angle), radius * std::sin(angle), 0}, {},
                 duration * std::fmod(i * std::sqrt(2), 1), charge / count);
  }
  simulation.cathode = Cathode{};
  simulation.space_charge = direct_mean_field;
  return simulation;
}

}  // namespace

TEST_CASE("a cold uniform sphere doubles its radius as the closed form says", "[slow]") {
  const char* species = GENERATE("electron", "proton");
  const double momentum = GENERATE(0.0, 0.01, 1000.0);
  constexpr double charge = 1e-13;
  Simulation simulation = sphere(species, momentum, charge, 17);
  const double gamma = std::hypot(1, momentum);
  simulation.stop.time = gamma * doubling_time(charge, simulation.beam.species.rest_energy);
  const Run run(simulation);
  INFO(species << " at gamma " << gamma);
  CHECK_THAT(spread_of(run.last().position.x), WithinRel(2e-3 / std::sqrt(5), 5e-3));
  CHECK_THAT(spread_of(run.last().position.z) * gamma, WithinRel(2e-3 / std::sqrt(5), 5e-3));
}

TEST_CASE("a mean field takes few solves") {
  Simulation simulation = sphere("electron", GENERATE(0.0, 1000.0), 1e-13, 6);
  simulation.space_charge = direct_mean_field;
  simulation.stop.time = lorentz_factor(simulation.beam.momentum.get(0)) * doubling_time(1e-13, mc2);
  CHECK(Run(simulation).summary.space_charge_solves < 25);
}

TEST_CASE("the error from space charge follows the accuracy") {
  // Two charges fly apart to 16 times their distance; see doubling_time.
  Simulation simulation(single_rank());
  add_particle(simulation, {1e-3, 0, 0}, {0, 0, 50}, 0, 1e-15);
  add_particle(simulation, {-1e-3, 0, 0}, {0, 0, 50}, 0, 1e-15);
  simulation.space_charge = direct_points;
  const auto growth_time = [](double x) { return std::sqrt(x * (x - 1)) + std::acosh(std::sqrt(x)); };
  simulation.stop.time = std::hypot(1, 50) * doubling_time(1e-15 / 4, mc2) * growth_time(16) / growth_time(2);
  for (const double accuracy : {1e-2, 1e-3, 1e-4, 1e-5, 1e-6}) {
    simulation.stepping.accuracy = accuracy;
    CHECK_THAT(Run(simulation).position().x, WithinRel(16e-3, accuracy));
  }
}

TEST_CASE("a moving sphere's particles gain the energy that its field loses", "[slow]") {
  // The field holds gamma U (1 + beta^2 / 3), with U = 3 k Q / (5 R) for each unit of charge. Point charges
  // lack about N^(-2/3) of U.
  const double momentum = GENERATE(0.0, 1.0, 20.0);
  Simulation simulation = sphere("electron", momentum, 1e-11, 14);
  simulation.space_charge = direct_points;
  const double gamma = std::hypot(1, momentum);
  simulation.stop.time = gamma * doubling_time(1e-11, mc2);
  const Run run(simulation);
  std::vector<double> gains(run.last().size());
  for (std::size_t i = 0; i < gains.size(); ++i) {
    gains[i] = (lorentz_factor(run.momentum(i)) - gamma) * mc2;
  }
  const double released = 0.6 * coulomb_constant * 1e-11 / 2e-3;
  CHECK_THAT(mean_of(gains), WithinRel(gamma * released * (1 + std::pow(momentum / gamma, 2) / 3), 0.02));
}

TEST_CASE("two charges fly apart with an error of second order in the step") {
  const auto error_with = [](double steps) {
    Simulation simulation(single_rank());
    add_particle(simulation, {1e-3, 0, 0}, {0, 0, 50}, 0, 1e-15);
    add_particle(simulation, {-1e-3, 0, 0}, {0, 0, 50}, 0, 1e-15);
    simulation.space_charge = direct_points;
    // Each feels a quarter of the other's charge at the midpoint.
    simulation.stop.time = std::hypot(1, 50) * doubling_time(1e-15 / 4, mc2);
    simulation.stepping.step = *simulation.stop.time / steps;
    return std::abs(Run(simulation).position().x / 2e-3 - 1);
  };
  CHECK_THAT(std::log2(error_with(20) / error_with(40)), WithinAbs(2, 0.2));
}

TEST_CASE("a charged sheet at the cathode feels its image") {
  // On the axis of a disc of radius R, at a height d, the image's field is
  // sigma / (2 eps0) (1 - 2 d / sqrt(4 d^2 + R^2)).
  constexpr double charge = 1e-12;
  const double height = GENERATE(1e-4, 5e-4);
  Simulation simulation = disc(2000, charge, 0);
  simulation.space_charge = direct_points;
  simulation.beam.position.z.assign(2000, height);
  simulation.stop.time = 1e-12;
  simulation.stepping.step = 1e-12;
  const double field = 2 * coulomb_constant * charge / 1e-6 * (1 - 2 * height / std::hypot(2 * height, 1e-3));
  // A particle's own image is left out.
  const double own = coulomb_constant * charge / 2000 / (4 * height * height);
  CHECK_THAT(Run(simulation).momentum().z, WithinRel(-(field - own) * c / mc2 * 1e-12, 2e-3));

  simulation.cathode->image_charge = false;
  CHECK(std::abs(Run(simulation).momentum().z) < 1e-9 * field * c / mc2 * 1e-12);
}

TEST_CASE("emission near the space-charge limit loses nothing, and the default steps are converged") {
  // The charge shields a third of the applied field.
  Simulation simulation = disc(300, 100e-12, 5e-12);
  simulation.lattice = {place("uniform_field", {{"ez", -1.1e7}})};
  simulation.stop.time = 2e-10;
  const Run run(simulation);
  CHECK(run.summary.losses.empty());

  simulation.snapshot_times = {1e-12, 2e-12, 3.3e-11, 1e-10};
  const Run watched(simulation);
  CHECK(watched.summary.space_charge_solves == run.summary.space_charge_solves);
  CHECK_THAT(spread_of(watched.last().position.x), WithinRel(spread_of(run.last().position.x), 1e-4));

  simulation.stepping.accuracy = default_accuracy / 9;
  const Run fine(simulation);
  CHECK_THAT(spread_of(run.last().position.x), WithinRel(spread_of(fine.last().position.x), 3e-3));
  CHECK_THAT(spread_of(run.last().position.z), WithinRel(spread_of(fine.last().position.z), 3e-3));
}

TEST_CASE("a beam that was recorded on a screen goes on as the whole beam does") {
  Simulation whole = sphere("electron", 5, 6e-12, 8);
  whole.space_charge = direct_mean_field;
  whole.screens = {screen_at(1e-3)};
  whole.stop.z = 1;
  const Run first(whole);
  Simulation restarted = whole;
  restarted.beam = first.screens[0];
  const Run second(restarted);
  REQUIRE(spread_of(first.last().position.x) > 2 * spread_of(whole.beam.position.x));
  CHECK_THAT(spread_of(second.last().position.x), WithinRel(spread_of(first.last().position.x), 3e-3));
  CHECK(second.summary.space_charge_solves < 40);
}

TEST_CASE("space charge carries on when an aperture leaves 2, 1 or 0 particles") {
  const std::size_t left = GENERATE(2, 1, 0);
  Simulation simulation(single_rank());
  for (int i = 1; i <= 20; ++i) {
    add_particle(simulation, {1e-3 * i, 0, 0}, {0, 0, 5});
  }
  simulation.lattice = {place("aperture", {{"radius", 1e-3 * (static_cast<double>(left) + 0.5)}}, at_z(0.3))};
  simulation.space_charge = GENERATE(direct_points, direct_mean_field);
  simulation.stop.z = 1;
  const Run run(simulation);
  REQUIRE(run.last().size() == left);
  if (left > 0) {
    CHECK_THAT(mean_of(run.last().position.z), WithinAbs(1, 1e-10));
  }
}

TEST_CASE("the number of threads changes no bit", "[slow]") {
  Simulation simulation = disc(700, 10e-12, 3e-12);
  simulation.lattice = {place("uniform_field", {{"ez", -1e7}}),
                        place("aperture", {{"radius", 8e-4}}, at_z(1e-3))};
  simulation.screens = {screen_at(2e-3)};
  simulation.stop.z = 3e-3;
  const int threads = omp_get_max_threads();
  omp_set_num_threads(1);
  const Run one(simulation);
  omp_set_num_threads(3);
  const Run three(simulation);
  omp_set_num_threads(threads);
  REQUIRE(one.screens[0].size() > 100);
  CHECK(one.last().position.x == three.last().position.x);
  CHECK(one.last().momentum.z == three.last().momentum.z);
  CHECK(one.screens[0].time == three.screens[0].time);
  CHECK(one.summary.losses.at("aperture aperture").charge ==
        three.summary.losses.at("aperture aperture").charge);
}

}  // namespace hornbeam
