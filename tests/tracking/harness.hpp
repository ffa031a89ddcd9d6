#pragma once

#include <cstdint>
#include <vector>

#include "beam/species.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "support/catch.hpp"
#include "support/elements.hpp"
#include "tracking/track.hpp"

namespace hornbeam {

inline constexpr double c = constants::speed_of_light;
inline constexpr double mc2 = constants::electron_rest_energy;

struct Run final : Observer {
  std::vector<double> snapshot_times;
  std::vector<Bunch> snapshots;
  std::vector<Bunch> screens;
  TrackingSummary summary;

  explicit Run(const Simulation& simulation) { summary = track(simulation, *this); }

  void on_snapshot(double time, const Bunch& bunch) override {
    snapshot_times.push_back(time);
    snapshots.push_back(bunch);
  }
  void on_screen(const Screen& /*screen*/, const Bunch& crossings) override { screens.push_back(crossings); }

  [[nodiscard]] const Bunch& last() const { return snapshots.back(); }
  [[nodiscard]] Vec3 position(std::size_t i = 0) const { return last().position.get(i); }
  [[nodiscard]] Vec3 momentum(std::size_t i = 0) const { return last().momentum.get(i); }
};

inline void add_particle(Simulation& simulation, const Vec3& position, const Vec3& momentum, double time = 0,
                         double weight = 1e-15) {
  Bunch& beam = simulation.beam;
  if (beam.species.name.empty()) {
    beam.species = *find_species("electron");
  }
  beam.id.push_back(static_cast<std::int64_t>(beam.size()) + 1);
  beam.position.push_back(position);
  beam.momentum.push_back(momentum);
  beam.time.push_back(time);
  beam.weight.push_back(weight);
}

inline Simulation one_electron(const Vec3& position, const Vec3& momentum, const StopCondition& stop) {
  Simulation simulation(single_rank());
  add_particle(simulation, position, momentum);
  simulation.stop = stop;
  return simulation;
}

/// Runs the test once with each.
inline Integrator each_integrator() {
  return GENERATE(Integrator::boris, Integrator::higuera_cary, Integrator::runge_kutta);
}

inline Screen screen_at(double z) { return {"screen", at_z(z), z}; }

}  // namespace hornbeam
