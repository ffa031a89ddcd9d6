#include <cmath>

#include "hornbeam/core/error.hpp"
#include "tracking/harness.hpp"
#include "tracking/stopping.hpp"

namespace hornbeam {

TEST_CASE("a long bunch with a slow tail appears once on each screen within one step") {
  Simulation simulation(single_rank());
  for (int i = 0; i < 300; ++i) {
    add_particle(simulation, {0, 0, -1e-3 * i}, {1e-3, 0, 3.0 / (1 + i)}, 1e-12 * i);
  }
  simulation.stop.time = 1e-6;
  simulation.stepping.step = 1e-6;
  simulation.screens = {screen_at(0), screen_at(0.5), screen_at(0.5), screen_at(0.5001)};
  const Run run(simulation);
  CHECK(run.summary.warnings.empty());
  for (std::size_t k = 0; k < 4; ++k) {
    const Bunch& seen = run.screens[k];
    REQUIRE(seen.id == simulation.beam.id);
    for (const std::size_t i : {0, 17, 299}) {
      const Vec3 velocity = c * beta_of(simulation.beam.momentum.get(i));
      const double flight = (simulation.screens[k].position - simulation.beam.position.z[i]) / velocity.z;
      CHECK_THAT(seen.time[i], WithinAbs(simulation.beam.time[i] + flight, 1e-20));
      CHECK_THAT(seen.position.x[i], WithinAbs(velocity.x * flight, 1e-14));
    }
  }
}

TEST_CASE("a screen inside a field records the energy at its own plane") {
  Simulation simulation = one_electron({}, {}, {.z = 0.2});
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {place("uniform_field", {{"ez", -1e7}, {"bz", 0.3}})};
  simulation.screens = {screen_at(0.1234), screen_at(0.2)};
  const Run run(simulation);
  CHECK_THAT(kinetic_factor(run.screens[0].momentum.get(0)) * mc2, WithinRel(1.234e6, 1e-4));
  CHECK(run.screens[1].size() == 1);
}

TEST_CASE("a thin aperture cuts the same particles wherever the steps fall") {
  Simulation simulation(single_rank());
  for (int i = 0; i < 200; ++i) {
    add_particle(simulation, {}, {1e-4 * (i + 0.5), 0, 10}, 0, 2e-15);
  }
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {place("aperture", {{"radius", 5e-4}, {"length", GENERATE(0.0, 1e-6)}}, at_z(0.5))};
  simulation.screens = {screen_at(0.4999), screen_at(0.5001)};
  simulation.stop.time = 1e-8;
  simulation.stepping.step = GENERATE(1e-8, 1.37e-10);
  const Run run(simulation);
  CHECK(run.last().size() == 100);
  CHECK(run.screens[0].size() == 200);
  CHECK(run.screens[1].size() == 100);
  CHECK(run.summary.losses.at("aperture aperture").count == 100);
  CHECK_THAT(run.summary.losses.at("aperture aperture").charge, WithinRel(2e-13, 1e-12));
}

TEST_CASE("particles appear at their own times, and snapshots are exact") {
  Simulation simulation(single_rank());
  for (const double birth : {3e-12, -2e-12, 0.0}) {
    add_particle(simulation, {}, {}, birth);
  }
  simulation.cathode = Cathode{};
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {place("uniform_field", {{"ez", -1e6}, {"bz", 0.1}, {"length", 1.0}}, at_z(0.5))};
  simulation.snapshot_times = {-5e-12, 1e-12, 1e-11, 1};
  simulation.stop.time = 1e-11;
  const Run run(simulation);
  CHECK(run.snapshot_times == std::vector{1e-12, 1e-11});
  CHECK(run.snapshots[0].id == std::vector<std::int64_t>{2, 3});
  CHECK(run.summary.warnings.size() == 2);
  REQUIRE(run.last().size() == 3);
  for (std::size_t i = 0; i < 3; ++i) {
    CHECK_THAT(run.momentum(i).z, WithinRel(1e6 * c / mc2 * (1e-11 - simulation.beam.time[i]), 1e-6));
  }
}

TEST_CASE("the cathode absorbs what a retarding field sends back") {
  Simulation simulation = one_electron({}, {0, 0, 1e-3}, {.z = 1});
  add_particle(simulation, {}, {}, 1e-9);
  simulation.cathode = Cathode{};
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {place("uniform_field", {{"ez", 1e6}})};
  simulation.screens = {screen_at(0.5)};
  const Run run(simulation);
  CHECK(run.last().size() == 0);
  CHECK(run.summary.losses.at("cathode").count == 2);
  CHECK_THAT(run.summary.stop_reason, ContainsSubstring("no particle"));
  CHECK_THAT(run.summary.warnings.at(0), ContainsSubstring("retarding"));
  CHECK_THAT(run.summary.warnings.at(1), ContainsSubstring("screen"));
}

TEST_CASE("the run lands on a stop in z, in either direction") {
  const double sign = GENERATE(1.0, -1.0);
  Simulation simulation = one_electron({}, {0, 0, sign}, {.time = 1, .z = 0.7 * sign});
  add_particle(simulation, {}, {0, 0, 2 * sign}, 0, 3e-15);
  const double arrival = 0.7 / (c * (0.25 / std::sqrt(2) + 0.75 * 2 / std::sqrt(5)));
  simulation.snapshot_times = {arrival * 0.9999, arrival * 1.0001};
  const Run run(simulation);
  REQUIRE(run.snapshot_times.size() == 2);
  CHECK_THAT(run.snapshot_times[1], WithinRel(arrival, 1e-10));
}

TEST_CASE("a particle at rest, reflected or circling ends a run that waits for it, with the reason",
          "[slow]") {
  enum Fate { at_rest, reflected, circling };
  const Fate fate = GENERATE(at_rest, reflected, circling);
  Simulation simulation = one_electron({}, {0, 0, fate == at_rest ? 0.0 : 1.0}, {});
  if (fate != at_rest) {
    simulation.lattice = {fate == circling
                              ? place("uniform_field", {{"by", 1.0}})
                              : place("uniform_field", {{"ez", 1e7}, {"length", 0.1}}, at_z(0.5))};
  }
  if (GENERATE(false, true)) {
    simulation.stepping.step = 1e-11;
  }
  simulation.screens = {screen_at(1)};

  simulation.stop = {.z = 1};
  CHECK_THROWS_WITH(Run(simulation), ContainsSubstring("will not reach the stop"));

  simulation.stop = {.time = 5e-9, .z = 1};
  const Run timed(simulation);
  CHECK(timed.snapshot_times.back() == 5e-9);
  CHECK_THAT(timed.summary.warnings.at(0), ContainsSubstring("no particle reached the screen"));

  simulation.stop = {.after_output = true};
  if (fate == reflected) {
    CHECK(Run(simulation).position().z < -10);  // it has escaped
  } else {
    CHECK_THROWS_WITH(Run(simulation),
                      ContainsSubstring("will not reach the screens") && ContainsSubstring("particle 1"));
  }
}

TEST_CASE("a particle that spirals slowly towards a screen is waited for") {
  Simulation simulation = one_electron({}, {1, 0, 1e-3}, {.after_output = true});
  simulation.lattice = {place("uniform_field", {{"bz", 1.0}})};
  simulation.screens = {screen_at(0.025)};
  const Run run(simulation);
  CHECK(run.summary.steps > 2000);
  CHECK(run.screens[0].size() == 1);
}

TEST_CASE("the number of steps has a limit") {
  Simulation simulation =
      one_electron({}, {0, 0, 1}, GENERATE(StopCondition{.time = 1e-8}, StopCondition{.z = 3}));
  simulation.stepping.step = 1e-16;
  TrackingState state = initial_state(simulation);
  state.summary.steps = most_steps_of_a_run - 3;
  Observer idle;
  CHECK_THROWS_WITH(resume_tracking(simulation, idle, state), ContainsSubstring("limit of 10000000 steps"));
}

TEST_CASE("a field that overflows or is too stiff stops the run, naming particle and element") {
  Simulation simulation = one_electron({}, {0, 0, 1}, {.time = 1e-8});
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {
      place("dipole", {{"length", 0.1}, {"field", GENERATE(1e300, std::nan(""), 1e20)}}, at_z(1))};
  CHECK_THROWS_WITH(Run(simulation), ContainsSubstring("particle 1") && ContainsSubstring("'dipole'"));
}

}  // namespace hornbeam
