#include <cmath>

#include "tracking/harness.hpp"

namespace hornbeam {
namespace {

using namespace std::string_literals;
using constants::pi;

/// Checks that the error in the final position is of that order in the sub-step, and that the program's own
/// choice errs by less than `tolerance` (m).
void check_order(double order, Simulation simulation, const Vec3& exact, double tolerance) {
  CHECK(norm(Run(simulation).position() - exact) < tolerance);
  simulation.stepping.step = simulation.stop.time;
  const auto error_with = [&](double substeps) {
    simulation.stepping.substep = *simulation.stop.time / substeps;
    return norm(Run(simulation).position() - exact);
  };
  CHECK_THAT(std::log2(error_with(100) / error_with(400)) / 2, WithinAbs(order, 0.1));
}

/// Position after `time` of an electron that starts at the origin with `momentum` along z in `field` along y.
Vec3 on_circle(double momentum, double field, double time) {
  const double radius = momentum * mc2 / (c * field);
  const double angle = c * momentum / std::hypot(1, momentum) * time / radius;
  return {radius * (1 - std::cos(angle)), 0, radius * std::sin(angle)};
}

}  // namespace

TEST_CASE("gyration converges at fourth order and keeps the energy") {
  Simulation simulation = one_electron({}, {0, 0, 3}, {.time = 1.5e-9});
  simulation.lattice = {place("uniform_field", {{"by", 0.1}})};
  check_order(4, simulation, on_circle(3, 0.1, 1.5e-9), 5e-5 * c * 1.5e-9);
  CHECK_THAT(norm(Run(simulation).momentum()), WithinRel(3.0, 1e-13));
}

TEST_CASE("the E x B drift converges at second order") {
  // In the frame that drifts along z at E / B there is only a magnetic field, B / gamma.
  constexpr double beta = 0.6;
  constexpr double gamma = 1.25;
  constexpr double drift_time = 1e-9;
  const Vec3 circle = on_circle(-gamma * beta, 0.05 / gamma, drift_time);
  Simulation simulation = one_electron({}, {}, {.time = gamma * (drift_time + beta * circle.z / c)});
  simulation.lattice = {place("uniform_field", {{"ex", beta * c * 0.05}, {"by", 0.05}})};
  check_order(2, simulation, {circle.x, 0, gamma * (circle.z + beta * c * drift_time)},
              2e-4 * c * drift_time);
}

TEST_CASE("hyperbolic motion converges at fourth order") {
  Simulation simulation = one_electron({}, {}, {.time = 1e-9});
  simulation.lattice = {place("uniform_field", {{"ez", -1e7}})};
  const double length = mc2 / 1e7;
  check_order(4, simulation, {0, 0, std::hypot(length, c * 1e-9) - length}, 1e-4 * c * 1e-9);
}

TEST_CASE("hard edges keep the fourth order") {
  // A drift, an arc through the dipole, and a drift at the angle of exit.
  const double speed = c * 3 / std::sqrt(10);
  const double radius = 3 * mc2 / (c * 0.02);
  const double angle = std::asin(0.2 / radius);
  const double rest = speed * 2e-9 - 0.0371 - radius * angle;
  Simulation simulation = one_electron({0, 0, -0.1371}, {0, 0, 3}, {.time = 2e-9});
  simulation.lattice = {place("dipole", {{"length", 0.2}, {"field", 0.02}})};
  check_order(4, simulation,
              {radius * (1 - std::cos(angle)) + rest * std::sin(angle), 0, 0.1 + rest * std::cos(angle)},
              2e-5);
}

TEST_CASE("the error of an orbit through hard edges follows the accuracy") {
  // An arc of 45 degrees between drifts, 3 m in all.
  const double speed = c * 20 / std::hypot(1, 20);
  const double radius = 20 * mc2 / (c * 0.05);
  const double length = radius * std::sin(pi / 4);
  const double rest = (2 - radius * pi / 4) / std::sqrt(2);
  const Vec3 exact{radius * (1 - std::cos(pi / 4)) + rest, 0, length + rest};
  Simulation simulation = one_electron({0, 0, -1}, {0, 0, 20}, {.time = 3 / speed});
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {place("dipole", {{"length", length}, {"field", 0.05}}, at_z(length / 2))};
  for (const double accuracy : {1e-3, 3e-6, 1e-8}) {
    simulation.stepping.accuracy = accuracy;
    CHECK(norm(Run(simulation).position() - exact) < 0.2 * accuracy);
  }
}

TEST_CASE("the error of a start from rest follows the accuracy") {
  Simulation simulation = one_electron({}, {}, {.z = 0.3});
  simulation.stepping.integrator = each_integrator();
  simulation.cathode = Cathode{};
  simulation.lattice = {place("uniform_field", {{"ez", -1e7}, {"length", 0.1}}, at_z(0.05))};
  for (const double accuracy : {1e-3, 1e-5, 1e-8}) {
    simulation.stepping.accuracy = accuracy;
    CHECK_THAT(kinetic_factor(Run(simulation).momentum()) * mc2, WithinRel(1e6, 0.2 * accuracy));
  }
}

TEST_CASE("Higuera and Cary's kick keeps the balance of E and v x B in long sub-steps") {
  const Vec3 momentum{0, 0, 10};
  Simulation simulation = one_electron({}, momentum, {.time = 1e-8});
  simulation.lattice = {place("uniform_field", {{"ex", c * beta_of(momentum).z * 0.1}, {"by", 0.1}})};
  simulation.stepping.substep = 1e-10;
  CHECK(std::abs(Run(simulation).position().x) > 1e-6);
  simulation.stepping.integrator = Integrator::higuera_cary;
  CHECK(std::abs(Run(simulation).position().x) < 1e-12);
}

TEST_CASE("sub-steps shorten when their errors would add up over many turns") {
  const double time = 100 * 2 * pi * std::sqrt(10) * mc2 / (c * c * 0.1);
  Simulation simulation = one_electron({}, {0, 0, 3}, {.time = time});
  simulation.lattice = {place("uniform_field", {{"by", 0.1}})};
  // Sub-steps of 0.02 rad would lose 0.02 rad in these 100 turns.
  CHECK(std::abs(Run(simulation).momentum().x / 3) < 0.003);
}

TEST_CASE("no step is longer than max_step") {
  Simulation simulation = one_electron({}, {0, 0, 1}, {.time = 1e-9});
  simulation.stepping.max_step = 1e-12;
  CHECK(Run(simulation).summary.steps == 1000);
}

TEST_CASE("a gap gives its voltage however short it is and wherever the steps fall") {
  const double length = GENERATE(1e-7, 1e-3, 0.3);
  const double momentum = GENERATE(1e-3, 2.0);
  Simulation simulation = one_electron({}, {0, 0, momentum}, {.z = 1});
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {place("uniform_field", {{"ez", -2e4 / length}, {"length", length}}, at_z(0.4567))};
  const double gain = (kinetic_factor(Run(simulation).momentum()) - kinetic_factor({0, 0, momentum})) * mc2;
  CHECK_THAT(gain, WithinRel(2e4, 1e-4));
}

TEST_CASE("a retarding field returns a particle with its energy, through the same screen") {
  Simulation simulation = one_electron({}, {0, 0, 0.01}, {.time = 1e-6});
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {place("uniform_field", {{"ez", 1e3}, {"length", 1.0}}, at_z(0.6))};
  simulation.screens = {screen_at(0.125)};  // 0.55 mm short of the turning point
  simulation.stepping.step = 1e-6;
  const Run run(simulation);
  CHECK_THAT(run.momentum().z, WithinRel(-0.01, 1e-4));
  REQUIRE(run.screens[0].size() == 2);
  CHECK(run.screens[0].momentum.z[0] > 0);
  CHECK(run.screens[0].momentum.z[1] < 0);
}

TEST_CASE("a quadrupole follows its transfer matrix, in any frame") {
  const Frame line = GENERATE(Frame{}, rotated_frame({1, 2, 3}, {0.3, 2.0, -0.7}));
  Simulation simulation =
      one_electron(line.point_to_parent({1e-5, 1e-5, -1}), line.vector_to_parent({0, 0, 20}), {.time = 1e-8});
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {place("quadrupole", {{"length", 0.2}, {"gradient", 1.0}}, line)};
  simulation.screens = {{"exit", line.compose(at_z(0.1)), 7}};
  const Run run(simulation);
  const double phase = std::sqrt(c / (20 * mc2)) * 0.2;
  REQUIRE(run.screens[0].size() == 1);
  CHECK_THAT(run.screens[0].position.x[0], WithinRel(1e-5 * std::cosh(phase), 1e-4));
  CHECK_THAT(run.screens[0].position.y[0], WithinRel(1e-5 * std::cos(phase), 1e-4));
  CHECK(run.screens[0].position.z[0] == 7);
}

TEST_CASE("solenoids focus by the integral of B squared, and leave no angular momentum") {
  const auto check_lens = [](const PlacedElement& lens, double integral) {
    Simulation simulation = one_electron({1e-5, 0, -3}, {0, 0, 20}, {.z = 3});
    simulation.lattice = {lens};
    const Run run(simulation);
    const double power = integral * std::pow(c / (2 * 20 * mc2), 2);
    const Vec3 momentum = run.momentum();
    CHECK(momentum.x < 0);
    CHECK_THAT(std::hypot(momentum.x, momentum.y) / 20, WithinRel(1e-5 * power, 2e-3));  // a thin lens
    CHECK(std::abs(cross(run.position(), momentum).z) < 1e-3 * (1e-10 * 0.05 * c / (2 * mc2)));
  };
  check_lens(place("solenoid", {{"length", 1e-5}, {"radius", 0.02}, {"field", 0.05}}),
             3 * pi / 8 * 0.05 * 0.05 * 0.02);
  check_lens(place("uniform_field", {{"length", 0.01}, {"bz", 0.05}}), 0.05 * 0.05 * 0.01);
}

TEST_CASE("a dipole's edge focuses vertically") {
  Simulation simulation = one_electron({0, 1e-5, -0.2}, {0, 0, 20}, {.z = 0.2});
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {place("dipole", {{"length", 0.2}, {"field", 0.05}})};
  const double radius = 20 * mc2 / (c * 0.05);
  CHECK_THAT(Run(simulation).momentum().y / 20,
             WithinRel(-1e-5 * std::tan(std::asin(0.2 / radius)) / radius, 1e-4));
}

TEST_CASE("cavities give a fast particle the energy that their transit time allows") {
  const auto gain = [](const PlacedElement& cavity) {
    Simulation simulation = one_electron({0, 0, -1}, {0, 0, 1e4}, {.z = 1});
    simulation.beam.time[0] = -1 / c;
    simulation.lattice = {cavity};
    return (Run(simulation).momentum().z - 1e4) * mc2;
  };
  const double k = 2 * pi * 3e9 / c;
  CHECK_THAT(gain(place("pillbox", {{"length", 0.03}, {"peak", -1e7}, {"frequency", 3e9}})),
             WithinRel(2e7 / k * std::sin(k * 0.015), 2e-4));
  CHECK_THAT(gain(place("standing_wave_cavity", {{"cells", 5.0}, {"peak", -1e7}, {"frequency", 3e9}})),
             WithinRel(1e7 / 2 * 5 * pi / k, 2e-4));
}

TEST_CASE("a narrow feature far inside a map is not stepped over, and overlapping fields add") {
  const AxisTable table =
      tabulate(0, 2, 8001, [](double z) { return -1e6 * std::exp(-std::pow((z - 1.3) / 2e-3, 2)); });
  Simulation simulation = one_electron({0, 0, -1}, {0, 0, 1}, {.z = 3});
  simulation.stepping.integrator = each_integrator();
  simulation.lattice.assign(2, place("field_map", {{"field", "electric"s}, {"file", table}}));
  const double gain = (lorentz_factor(Run(simulation).momentum()) - std::sqrt(2)) * mc2;
  CHECK_THAT(gain, WithinRel(2 * 1e6 * 2e-3 * std::sqrt(pi), 5e-4));
}

}  // namespace hornbeam
