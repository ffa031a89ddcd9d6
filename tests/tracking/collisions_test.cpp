#include <omp.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "beam/generator.hpp"
#include "beam/shared_bunch.hpp"
#include "support/thread_ranks.hpp"
#include "tracking/harness.hpp"

namespace hornbeam {
namespace {

using constants::pi;

constexpr double e = constants::elementary_charge;
constexpr double coulomb_energy = constants::coulomb_constant * e / mc2;  ///< of two electrons, m c^2 m
constexpr double spacing = 1e-6;                                          ///< the Wigner-Seitz radius, m

double plasma_period() { return 2 * pi / (c * std::sqrt(3 * coulomb_energy / std::pow(spacing, 3))); }

Simulation cold_sphere(std::size_t count, Sampling sampling, ParticleModel model) {
  BeamRecipe recipe;
  recipe.species = *find_species("electron");
  recipe.charge = e * static_cast<double>(count);
  recipe.count = count;
  recipe.sampling = sampling;
  recipe.distribution.ellipsoid = Ellipsoid{spacing * std::cbrt(count) * Vec3{1, 1, 1}};
  Simulation simulation(single_rank());
  simulation.beam = generate_beam(recipe, 0, count);
  simulation.space_charge =
      SolverOptions{.model = model, .tolerance = solver_tolerance_for(default_accuracy)};
  simulation.snapshot_times = {plasma_period() / 4, plasma_period()};
  simulation.stop.time = 5 * plasma_period();
  return simulation;
}

/// The electrons' kinetic and mutual energy over m c^2, with their images in z = 0 if asked.
double energy_of(const Bunch& bunch, bool images = false) {
  double energy = 0;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    energy += kinetic_factor(bunch.momentum.get(i));
    const Vec3 a = bunch.position.get(i);
    for (std::size_t j = 0; j < i; ++j) {
      const Vec3 b = bunch.position.get(j);
      energy += coulomb_energy / norm(a - b) - (images ? coulomb_energy / norm(a - Vec3{b.x, b.y, -b.z}) : 0);
    }
  }
  return energy;
}

/// The electrons of `bunch` that started within 0.7 of the radius of `sphere`, away from its blurred edge.
Bunch core_of(const Bunch& bunch, const Bunch& sphere) {
  Bunch core;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    if (norm(sphere.position.get(i)) < 0.7 * spacing * std::cbrt(sphere.size())) {
      core.position.push_back(bunch.position.get(i));
      core.momentum.push_back(bunch.momentum.get(i));
    }
  }
  return core;
}

/// The mean square of the transverse momentum that is left after the best uniform expansion and rotation.
double temperature_of(const Bunch& bunch) {
  const auto count = static_cast<double>(bunch.size());
  const auto flat = [](const Vec3& vector) { return Vec3{vector.x, vector.y, 0}; };
  Vec3 centre;
  Vec3 mean;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    centre += flat(bunch.position.get(i)) / count;
    mean += flat(bunch.momentum.get(i)) / count;
  }
  double size = 0;
  double expansion = 0;
  double rotation = 0;
  double square = 0;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    const Vec3 offset = flat(bunch.position.get(i)) - centre;
    const Vec3 momentum = flat(bunch.momentum.get(i)) - mean;
    size += dot(offset, offset);
    expansion += dot(offset, momentum);
    rotation += cross(offset, momentum).z;
    square += dot(momentum, momentum);
  }
  return (square - (expansion * expansion + rotation * rotation) / size) / count;
}

void kick_by_all_pairs(Bunch& bunch, double duration) {
  const double strength = c * coulomb_energy * duration;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    const Vec3 position = bunch.position.get(i);
    Vec3 sum;
    for (std::size_t j = 0; j < i; ++j) {
      const Vec3 offset = position - bunch.position.get(j);
      const Vec3 kick = strength / (dot(offset, offset) * norm(offset)) * offset;
      sum += kick;
      bunch.momentum.set(j, bunch.momentum.get(j) - kick);
    }
    bunch.momentum.set(i, bunch.momentum.get(i) + sum);
  }
}

/// Exact for slow electrons in `field` along z.
void drift(Bunch& bunch, double field, double duration) {
  const double angle = c * c * field / mc2 * duration;
  const double along = field == 0 ? 1 : std::sin(angle) / angle;
  const double across = field == 0 ? 0 : (1 - std::cos(angle)) / angle;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    const auto [x, y, z] = bunch.momentum.get(i);
    bunch.position.set(
        i, bunch.position.get(i) + c * duration * Vec3{along * x - across * y, along * y + across * x, z});
    bunch.momentum.set(
        i, {x * std::cos(angle) - y * std::sin(angle), y * std::cos(angle) + x * std::sin(angle), z});
  }
}

/// The reference: a plain leapfrog over all pairs, with steps that grow as the sphere thins out. It returns
/// the snapshots and the final state.
std::vector<Bunch> leapfrog(const Simulation& simulation, double growth, double field = 0) {
  std::vector<double> times = simulation.snapshot_times;
  times.push_back(*simulation.stop.time);
  std::vector<Bunch> states;
  Bunch bunch = simulation.beam;
  double time = 0;
  for (const double until : times) {
    while (time < until) {
      const double next = std::min(until, time + growth * (time + plasma_period() / 100));
      drift(bunch, field, (next - time) / 2);
      kick_by_all_pairs(bunch, next - time);
      drift(bunch, field, (next - time) / 2);
      time = next;
    }
    states.push_back(bunch);
  }
  return states;
}

void check_heating(const Run& run, std::span<const Bunch> reference) {
  REQUIRE(run.snapshots.size() == reference.size());
  for (std::size_t k = 0; k < reference.size(); ++k) {
    CHECK_THAT(temperature_of(run.snapshots[k]) / temperature_of(reference[k]), WithinAbs(1, 0.05));
  }
}

void check_cold_sphere(std::size_t count) {
  const Simulation simulation = cold_sphere(count, Sampling::random, ParticleModel::point_to_point);
  const double energy = energy_of(simulation.beam);
  const std::vector<Bunch> reference = leapfrog(simulation, 0.025);
  REQUIRE_THAT(energy_of(reference.back()) / energy, WithinAbs(1, 2e-4));
  const Run run(simulation);
  for (const Bunch& snapshot : run.snapshots) {
    CHECK_THAT(energy_of(snapshot) / energy, WithinAbs(1, 1e-3));
  }
  check_heating(run, reference);
  CHECK(run.summary.space_charge_solves < 100);

  const Simulation quiet = cold_sphere(count, Sampling::low_discrepancy, ParticleModel::mean_field);
  const Run smooth(quiet);
  // The heating is complete after a quarter of a period.
  CHECK(temperature_of(core_of(smooth.snapshots[0], quiet.beam)) <
        0.1 * temperature_of(core_of(reference[0], simulation.beam)));
}

}  // namespace

TEST_CASE("a cold random sphere keeps its energy and heats as in a direct sum") { check_cold_sphere(600); }

TEST_CASE("a cold random sphere of 10 000 electrons does so too", "[.large]") { check_cold_sphere(10000); }

TEST_CASE("particles collide across the borders of ranks") {
  const Simulation whole = cold_sphere(600, Sampling::random, ParticleModel::point_to_point);
  std::vector<Bunch> snapshots;
  testing::run_on_ranks(4, [&](Communicator& ranks) {
    Simulation simulation = whole;
    simulation.beam = take_share(whole.beam, ranks);
    simulation.ranks = &ranks;
    for (Bunch bunch : Run(simulation).snapshots) {
      for (Vec3Array* vectors : {&bunch.position, &bunch.momentum}) {
        *vectors = {ranks.concatenate(vectors->x), ranks.concatenate(vectors->y),
                    ranks.concatenate(vectors->z)};
      }
      if (ranks.is_first()) {
        snapshots.push_back(bunch);
      }
    }
  });
  const std::vector<Bunch> reference = leapfrog(whole, 0.025);
  REQUIRE(snapshots.size() == reference.size());
  for (std::size_t k = 0; k < reference.size(); ++k) {
    CHECK_THAT(energy_of(snapshots[k]) / energy_of(whole.beam), WithinAbs(1, 1e-3));
    CHECK_THAT(temperature_of(snapshots[k]) / temperature_of(reference[k]), WithinAbs(1, 0.05));
  }
}

TEST_CASE("a relativistic sphere heats as it does at rest") {
  Simulation simulation = cold_sphere(400, Sampling::random, ParticleModel::point_to_point);
  const std::vector<Bunch> reference = leapfrog(simulation, 0.025);
  const double gamma = 20;
  for (std::size_t i = 0; i < simulation.beam.size(); ++i) {
    simulation.beam.position.z[i] /= gamma;
    simulation.beam.momentum.z[i] = std::sqrt(gamma * gamma - 1);
  }
  for (double& time : simulation.snapshot_times) {
    time *= gamma;
  }
  *simulation.stop.time *= gamma;
  check_heating(Run(simulation), reference);
}

TEST_CASE("a sphere in a magnetic field collides as in a direct sum") {
  Simulation simulation = cold_sphere(300, Sampling::random, ParticleModel::point_to_point);
  const double field = 2 * pi / plasma_period() * mc2 / (c * c);  // gyration at the plasma frequency
  simulation.lattice = {place("uniform_field", {{"bz", field}})};
  simulation.snapshot_times = {plasma_period() / 4};
  simulation.stop.time = 2 * plasma_period();
  const Run run(simulation);
  check_heating(run, leapfrog(simulation, 0.005, field));
  CHECK_THAT(energy_of(run.last()), WithinRel(energy_of(simulation.beam), 2e-3));
}

TEST_CASE("a hard collision within one step has Rutherford's angle, unless it is softened") {
  // Two electrons meet amid others that carry no charge. The impact parameter is for a right angle.
  Simulation simulation = cold_sphere(200, Sampling::random, ParticleModel::point_to_point);
  simulation.snapshot_times.clear();
  std::ranges::fill(simulation.beam.weight, 0);
  constexpr double momentum = 3e-3;
  const double impact = coulomb_energy / (2 * momentum * momentum);
  add_particle(simulation, {-spacing / 2, impact / 2, 0}, {momentum, 0, 0}, 0, e);
  add_particle(simulation, {spacing / 2, -impact / 2, 0}, {-momentum, 0, 0}, 0, e);
  simulation.stop.time = 1.1 * spacing / (c * momentum);
  simulation.stepping.step = simulation.stop.time;
  const Vec3 hard = Run(simulation).momentum(200);
  CHECK_THAT(std::atan2(hard.y, hard.x), WithinAbs(pi / 2, 0.01));
  CHECK_THAT(norm(hard), WithinRel(momentum, 0.01));

  // A Plummer sphere deflects by 2 b90 b / (b^2 + softening^2).
  simulation.space_charge->softening = 300 * impact;
  CHECK_THAT(Run(simulation).momentum(200).y / momentum, WithinRel(2.0 / 90001, 0.02));
}

TEST_CASE("point charges that start from one point need a softening") {
  Simulation simulation(single_rank());
  for (int i = 0; i < 20; ++i) {
    add_particle(simulation, {}, 1e-4 * Vec3{std::cos(i), std::sin(i), 0.1 * i}, 0, e);
  }
  simulation.space_charge = SolverOptions{};
  simulation.stop.time = 1e-11;
  CHECK_THROWS_WITH(Run(simulation), ContainsSubstring("space_charge.softening"));
  simulation.space_charge->softening = 1e-7;
  CHECK(Run(simulation).last().size() == 20);
}

TEST_CASE("electrons that leave a cathode side by side keep their energy, on any number of threads") {
  // The cathode's potential is zero, so a birth adds no energy.
  Simulation simulation = cold_sphere(300, Sampling::random, ParticleModel::point_to_point);
  Bunch& beam = simulation.beam;
  for (std::size_t i = 0; i < beam.size(); ++i) {
    beam.time[i] = 3e-8 * beam.position.z[i];
    beam.position.z[i] = 0;
    beam.momentum.z[i] = 1e-3;
  }
  beam.momentum.z[0] = 4e-3;  // enough for two that start 1 nm apart to escape each other's images
  add_particle(simulation, beam.position.get(0) + Vec3{1e-9, 0, 0}, beam.momentum.get(0), beam.time[0], e);
  simulation.cathode = Cathode{};
  simulation.lattice = {place("uniform_field", {{"ez", -1e6}})};
  simulation.snapshot_times.clear();
  simulation.stop.time = 3e-11;
  simulation.stepping.accuracy = default_accuracy / 16;  // the limit below is 3e-6 of the whole energy
  const int threads = omp_get_max_threads();
  omp_set_num_threads(1);
  const Run run(simulation);
  omp_set_num_threads(3);
  const Run three(simulation);
  omp_set_num_threads(threads);
  CHECK(run.last().momentum.x == three.last().momentum.x);

  REQUIRE(run.last().size() == beam.size());
  double work = 0;
  double transverse = 0;
  for (std::size_t i = 0; i < beam.size(); ++i) {
    work += 1e6 * run.position(i).z / mc2 + kinetic_factor(beam.momentum.get(i));
    transverse += kinetic_factor({run.momentum(i).x, run.momentum(i).y, 0});
  }
  CHECK_THAT(energy_of(run.last(), true), WithinAbs(work, 0.02 * transverse));
}

}  // namespace hornbeam
