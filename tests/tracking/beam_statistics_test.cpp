#include "tracking/beam_statistics.hpp"

#include <cmath>

#include "elements/junction.hpp"
#include "tracking/harness.hpp"

namespace hornbeam {
namespace {

/// A long, cold, round beam along the z of `frame`, and a solenoid 1 m further on.
Simulation cold_beam_before_solenoid(const Frame& frame) {
  Simulation simulation(single_rank());
  for (int i = 0; i < 48; ++i) {
    const int slice = i / 8;
    const double radius = 1e-3 * (1 + slice % 2);
    const double angle = i * constants::pi / 4;
    add_particle(simulation,
                 frame.point_to_parent({radius * std::cos(angle), radius * std::sin(angle), -0.01 * slice}),
                 frame.vector_to_parent({0, 0, 10}));
  }
  simulation.lattice.push_back(
      place("solenoid", {{"length", 0.1}, {"radius", 0.03}, {"field", 0.05}}, frame.compose(at_z(1))));
  return simulation;
}

}  // namespace

// By Busch's theorem the canonical angular momentum stays zero, so that in each plane the canonical momentum
// is proportional to the position, but for focusing that differs between the slices.
TEST_CASE("the canonical emittance leaves out a solenoid's rotation, in any frame") {
  const Frame frame = GENERATE(Frame{}, rotated_frame({0.3, -0.2, 0.1}, {0.2, 0.7, 0.4}));
  Simulation simulation = cold_beam_before_solenoid(frame);
  simulation.stepping.accuracy = 1e-6;
  simulation.snapshot_frame = {frame};
  simulation.snapshot_times = {0.96 / c};  // the bunch spans the fringe
  simulation.screens = {{"centre", frame.compose(at_z(1)), 17}};
  simulation.stop.time = 1.2 / c;
  const Run run(simulation);

  const Statistics on_screen = compute_statistics(run.screens[0], simulation, simulation.screens[0]);
  const double rotation = 0.05 * c / (2 * mc2);
  CHECK_THAT(on_screen.norm_emit_x, WithinRel(rotation * std::pow(on_screen.sigma_position.x, 2), 1e-3));
  CHECK(on_screen.norm_emit_canonical_x < 1e-3 * on_screen.norm_emit_x);
  CHECK(on_screen.norm_emit_canonical_y < 1e-3 * on_screen.norm_emit_y);

  // With the radial momentum alone, the rotation is gone by construction.
  Bunch radial = run.snapshots[0];
  for (std::size_t i = 0; i < radial.size(); ++i) {
    const Vec3 r{radial.position.x[i], radial.position.y[i], 0};
    radial.momentum.set(i, r * dot(r, radial.momentum.get(i)) / dot(r, r));
  }
  const Statistics in_fringe = compute_statistics(run.snapshots[0], simulation, frame);
  CHECK(in_fringe.norm_emit_canonical_x < 0.05 * in_fringe.norm_emit_x);
  CHECK_THAT(in_fringe.norm_emit_canonical_x,
             WithinRel(compute_statistics(radial, single_rank()).norm_emit_x, 1e-3));
}

TEST_CASE("a solenoid of another leg adds nothing to the canonical emittance") {
  Simulation simulation = cold_beam_before_solenoid({});
  simulation.lattice[0].frame = {};
  const Arc half_turn{1, constants::pi};
  simulation.lattice.push_back({"turn", "bend", at_z(2),
                                std::make_shared<Junction>(half_turn, Junction::Half{}, Junction::Half{}), 0,
                                1});
  CHECK(compute_statistics(simulation.beam, simulation).norm_emit_canonical_x > 1e-6);
  for (double& x : simulation.beam.position.x) {
    x += half_turn.at(0.5).origin.x;
  }
  CHECK(compute_statistics(simulation.beam, simulation).norm_emit_canonical_x == 0);
}

}  // namespace hornbeam
