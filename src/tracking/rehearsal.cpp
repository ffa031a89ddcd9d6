#include "tracking/rehearsal.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "beam/statistics.hpp"
#include "core/constants.hpp"
#include "tracking/beams.hpp"
#include "tracking/step_control.hpp"

namespace hornbeam {
namespace {

/// The fine rehearsal's sub-steps have this share of the others' error.
constexpr double finer_share = 0.25;
/// A spread below this share of what it is the spread of is rounding.
constexpr double resolved_spread = 1e-12;
/// Below this share of the accuracy, one comparison is enough.
constexpr double negligible_error = 0.1;

using ByPlace = std::map<std::string, Statistics>;

class Outputs final : public Observer {
 public:
  void on_snapshot(double time, const Bunch& bunch) override {
    keep(fmt::format("in the snapshot at t = {:.6g} s", time), bunch);
  }
  void on_screen(const Screen& screen, const Bunch& crossings) override {
    keep(fmt::format("on the screen '{}'", screen.name), crossings);
  }

  ByPlace by_place;

 private:
  void keep(const std::string& place, const Bunch& bunch) {
    by_place[place] = compute_statistics(bunch, single_rank());
  }
};

struct Spread {
  std::string_view name;
  double value = 0;
  double magnitude = 0;  ///< of the numbers whose differences it is made of
};

std::array<Spread, 6> spreads_of(const Statistics& bunch, const Species& species) {
  const auto [x, y, z] = bunch.sigma_position;
  const double reach = norm(bunch.mean_position) + norm(bunch.sigma_position);
  const double gamma = 1 + bunch.mean_kinetic_energy / species.rest_energy;
  const double speed = constants::speed_of_light * std::sqrt(1 - 1 / (gamma * gamma));
  return {{{"sigma_x", x, reach},
           {"sigma_y", y, reach},
           {"the length", std::hypot(z, speed * bunch.sigma_t), reach},
           {"sigma_energy", bunch.sigma_energy, bunch.mean_kinetic_energy},
           {"norm_emit_x", bunch.norm_emit_x, 1e4 * gamma * x},
           {"norm_emit_y", bunch.norm_emit_y, 1e4 * gamma * y}}};
}

Simulation rehearsal_of(const Simulation& simulation, const BeamDigest& beam, std::size_t k,
                        const TrackingState& state) {
  Simulation rehearsal(single_rank());
  rehearsal.beam.species = simulation.beam_at(k).species;
  set_rows(rehearsal.beam, beam.trial, [&](const ParticleRow& particle) {
    return particle.time <= state.time && simulation.beam_of(particle.id) == k;
  });
  rehearsal.start_leg = simulation.start_leg_at(k);
  rehearsal.path_frames = simulation.path_frames;
  rehearsal.cathode = simulation.cathode;
  rehearsal.lattice = simulation.lattice;
  for (PlacedElement& placed : rehearsal.lattice) {
    placed.wake.reset();
  }
  rehearsal.stepping = simulation.stepping;
  rehearsal.stepping.step.reset();
  rehearsal.stepping.max_step = std::min({simulation.stepping.step.value_or(unlimited),
                                          simulation.stepping.max_step.value_or(unlimited),
                                          (state.time - state.start_time) / fewest_steps_without_force});
  rehearsal.stop.time = state.time;
  rehearsal.snapshot_times = simulation.snapshot_times;
  std::ranges::remove_copy_if(state.place_times, std::back_inserter(rehearsal.snapshot_times),
                              [](double time) { return std::isnan(time); });
  std::ranges::sort(rehearsal.snapshot_times);
  rehearsal.snapshot_frame = simulation.snapshot_frame;
  rehearsal.screens = simulation.screens;
  rehearsal.rehearsed_count = beam.count;
  return rehearsal;
}

ByPlace outputs_of(const Simulation& rehearsal) {
  Outputs outputs;
  track(rehearsal, outputs);
  return std::move(outputs.by_place);
}

Simulation refined(Simulation rehearsal) {
  rehearsal.stepping.accuracy *= finer_share;
  for (std::optional<double>* length : {&rehearsal.stepping.substep, &rehearsal.stepping.max_step}) {
    *length = *length ? std::optional(length->value_or(0) * std::sqrt(finer_share)) : std::nullopt;
  }
  return rehearsal;
}

void keep_worst(ByPlace coarse, const ByPlace& fine, const Statistics& floor, const Species& species,
                SubstepError& worst) {
  const std::array least = spreads_of(floor, species);
  for (const auto& [place, good] : fine) {
    if (good.n_alive < fewest_for_sizes || coarse[place].n_alive != good.n_alive) {
      continue;
    }
    const std::array rough = spreads_of(coarse[place], species);
    const std::array right = spreads_of(good, species);
    for (std::size_t k = 0; k < right.size(); ++k) {
      const double error = std::abs(rough[k].value - right[k].value) / (1 - finer_share);
      const double size = std::max(right[k].value, least[k].value);
      if (error > resolved_spread * right[k].magnitude && error > worst.error * size && size > 0) {
        worst = {error / size, fmt::format("{} {}", right[k].name, place)};
      }
    }
  }
}

SubstepError rehearse_beam(const Simulation& simulation, Simulation rehearsal, const Statistics& last) {
  if (rehearsal.beam.size() < fewest_for_sizes) {
    return {};
  }
  // A spread that collective effects would have added hides an error that stands out without them.
  const Statistics floor = simulation.has_collective_effects() ? last : Statistics{};
  const double longest = rehearsal.stepping.max_step.value_or(0);
  SubstepError worst;
  try {
    const ByPlace fine = outputs_of(refined(rehearsal));
    // The error depends on where the steps happen to cut the sub-steps short, by a factor of several.
    for (const double share : {1.0, 0.87, 0.73, 0.61}) {
      rehearsal.stepping.max_step = share * longest;
      keep_worst(outputs_of(rehearsal), fine, floor, rehearsal.beam.species, worst);
      if (worst.error < negligible_error * simulation.stepping.accuracy) {
        break;
      }
    }
    if (!simulation.has_collective_effects() &&
        simulation.companions.empty()) {  // so that the run's own steps can be taken
      rehearsal.stop = simulation.stop;
      rehearsal.stepping.step = simulation.stepping.step;
      rehearsal.stepping.max_step = simulation.stepping.max_step;
      keep_worst(outputs_of(rehearsal), fine, floor, rehearsal.beam.species, worst);
    }
  } catch (const RunError&) {
    return worst;  // these particles alone went where the run did not
  }
  return worst;
}

}  // namespace

SubstepError rehearse(const Simulation& simulation, const BeamDigest& beam, const TrackingState& state,
                      const Statistics& last) {
  if (simulation.lattice.empty() || !(state.time > state.start_time)) {
    return {};
  }
  SubstepError worst = rehearse_beam(simulation, rehearsal_of(simulation, beam, 0, state), last);
  for (std::size_t k = 1; k < simulation.beam_count(); ++k) {
    const SubstepError own = rehearse_beam(
        simulation, rehearsal_of(simulation, beam, k, state),
        compute_statistics(BeamPart(simulation, state.particles, k).view(state.time), *simulation.ranks));
    if (own.error > worst.error) {
      worst = {own.error, fmt::format("{} of the beam '{}'", own.where, simulation.name_at(k))};
    }
  }
  return worst;
}

}  // namespace hornbeam
