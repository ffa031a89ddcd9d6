#include "tracking/schottky.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/wall_clock.hpp"
#include "space_charge/shapes/cuts.hpp"
#include "space_charge/walled_solver.hpp"
#include "tracking/emission.hpp"

namespace hornbeam {
namespace {

const SchottkyLaw* schottky_law_of(const Simulation& simulation) {
  return simulation.cathode && simulation.cathode->schottky ? &*simulation.cathode->schottky : nullptr;
}

/// A retarding field counts as none.
double yield_at(const SchottkyLaw& law, double field) {
  field = std::max(field, 0.0);
  return field < law.threshold
             ? 0
             : std::max(0.0, law.constant + law.root * std::sqrt(field) + law.linear * field);
}

/// So few charges get no shape from the solver. A point that has just left the cathode would then shield its
/// own birthplace entirely, however little charge it stands for.
bool are_points(const Charges& charges, Communicator& ranks) {
  const std::vector<double>& own = charges.charge;
  const auto [sum, squares] = ranks.sum(std::array{
      std::reduce(own.begin(), own.end()), std::inner_product(own.begin(), own.end(), own.begin(), 0.0)});
  return sum * sum <= 2 * space_charge::fewest_for_covariance * squares;
}

}  // namespace

std::size_t draw_charge(Simulation& simulation) {
  Bunch& beam = simulation.beam;
  std::size_t count = 0;
  for_each_birth(simulation, beam.position, beam.time, 0, beam.size(), [&](std::size_t i, double field) {
    beam.weight[i] *= yield_at(*schottky_law_of(simulation), field);
    ++count;
  });
  return simulation.ranks->sum(count);
}

CathodeShielding::CathodeShielding(const Simulation& simulation, const space_charge::BeamOutlook& outlook)
    : simulation_(simulation), outlook_(outlook) {}

// Heun's method: the field at the start of the step predicts the charges, and that at its end corrects them.
void CathodeShielding::charge_births(const Forecast& bunch, TrackingState& state) {
  if (const double place = state.stepping.last_switch;
      schottky_law_of(simulation_) != nullptr && std::exchange(place_, place) != place) {
    const std::optional<SolverOptions> options = solver_options_at(simulation_, place);
    solver_ =
        options ? space_charge::make_walled_solver(*options, simulation_.walls, *simulation_.ranks) : nullptr;
  }
  if (!solver_) {
    return;
  }
  const Stopwatch stopwatch(state.summary.space_charge_seconds);
  Particles& particles = state.particles;
  for (std::size_t k = 0; step_start_ == state.time && k < newborn_.size(); ++k) {
    particles.weight[newborn_[k].index] = newborn_[k].charge;
  }
  step_start_ = state.time;
  newborn_.clear();
  for_each_birth(simulation_, particles.position, particles.time, particles.count_by(state.time),
                 particles.count_by(bunch.time), [&](std::size_t i, double field) {
                   if (particles.weight[i] > 0) {
                     newborn_.push_back({i, particles.weight[i], field});
                   }
                 });
  if (!simulation_.ranks->any(!newborn_.empty())) {
    return;
  }
  const SchottkyLaw& law = *schottky_law_of(simulation_);
  const auto set_charges = [&](const std::vector<double>& at_start, const std::vector<double>& at_end) {
    for (std::size_t k = 0; k < newborn_.size(); ++k) {
      const auto [i, charge, field] = newborn_[k];
      const double own =
          std::lerp(at_start[k], at_end[k], (particles.time[i] - state.time) / (bunch.time - state.time));
      const double unshielded = yield_at(law, field);
      particles.weight[i] = unshielded > 0 ? charge * yield_at(law, field + own) / unshielded : 0;
    }
  };
  const std::vector<double> at_start = own_field(particles, state.time, state);
  set_charges(at_start, at_start);
  set_charges(at_start, own_field(bunch.orbits, bunch.time, state));
}

/// What the bunch at `time` adds to the field that draws each newborn, V/m.
std::vector<double> CathodeShielding::own_field(const Orbits& orbits, double time,
                                                const TrackingState& state) {
  const Particles& particles = state.particles;
  const double sign = std::copysign(1.0, simulation_.beam.species.charge);
  Charges charges;
  const auto add = [&](const Vec3& position, const Vec3& momentum, double charge) {
    charges.position.push_back(position);
    charges.momentum.push_back(momentum);
    charges.charge.push_back(charge);
  };
  for (std::size_t i = 0, appeared = particles.count_by(time); i < appeared; ++i) {
    if (orbits.lost[i] == 0) {
      add(orbits.position.get(i), orbits.momentum.get(i), sign * particles.weight[i]);
    }
  }
  const std::size_t sources = charges.size();
  if (are_points(charges, *simulation_.ranks)) {
    return std::vector<double>(newborn_.size());
  }
  for (const Newborn& born : newborn_) {
    add(particles.position.get(born.index), {}, 0);
  }
  const std::vector<MethodSpell>& spells = state.summary.methods;
  solver_->brief = {outlook_, spells.empty() ? std::nullopt : std::optional(spells.back().method)};
  Vec3Array force;
  force.resize(charges.size());
  solver_->add_force(charges, force);
  std::vector<double> fields(newborn_.size());
  for (std::size_t k = 0; k < fields.size(); ++k) {
    fields[k] = sign * force.z[sources + k];
  }
  return fields;
}

}  // namespace hornbeam
