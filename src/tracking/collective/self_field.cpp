#include "tracking/collective/self_field.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/wall_clock.hpp"
#include "space_charge/methods.hpp"
#include "space_charge/walled_solver.hpp"
#include "tracking/collective/collisions.hpp"

namespace hornbeam {
namespace {

/// The tree's errors are relative to the largest forces, so it is spared those of the closest pairs. The
/// difference is made up pair by pair.
constexpr double tree_softening_per_range = 1.0 / 32;
/// Up to here, the default tolerance adds under a quarter of a per cent to an emittance.
constexpr double tolerated_laminarity = 16;
/// Up to here, it takes about as little from an energy spread.
constexpr double tolerated_slenderness = 3;

/// Whether a solve is to look into its own errors. A few are enough for a mean.
bool is_review(const TrackingSummary& summary) { return summary.steps < 16 || summary.steps % 3 == 0; }

class SelfField final : public CollectiveEffect {
 public:
  SelfField(const Simulation& simulation, const space_charge::BeamOutlook& outlook,
            const std::vector<double>& signs);

  /// The range of the close force, which is left out, changes from solve to solve.
  [[nodiscard]] bool is_smooth() const override {
    return simulation_.space_charge->model != ParticleModel::point_to_point;
  }

  void follow_schedule(double place) override;
  void add_force(const Forecast& bunch, SolvedForce& sum, TrackingSummary& summary) override;
  bool stage_forces(TrackingState& state, double until, const LookAhead& look_ahead,
                    std::vector<StagedForce>& forces) override;

 private:
  void gather(const Forecast& bunch);
  void exchange_arrays(Orbits& orbits);
  void find_close_pairs();
  void suit_tolerance(const Forecast& bunch);
  [[nodiscard]] MovingCharge charge_at(std::size_t member) const;
  void solve(double time, Vec3Array& force, SolvedForce& sum, TrackingSummary& summary);
  void remove_close_force(Vec3Array& force) const;
  [[nodiscard]] double slip_time() const;

  const Simulation& simulation_;
  space_charge::BeamOutlook outlook_;
  Communicator& ranks_;
  std::optional<double> place_;                   ///< in the schedule, for which solver_ was made
  SolverOptions options_;                         ///< of solver_
  std::unique_ptr<space_charge::Solver> solver_;  ///< null while space charge is off
  ClosePairs close_;                              ///< a mean field has none
  std::vector<double> signs_;
  Charges charges_;
  bool borrows_ = false;
  std::vector<std::size_t> members_;  ///< the particles that are charges, unless all are
  std::vector<MovingCharge> ghosts_;  ///< count as members after the last
};

SelfField::SelfField(const Simulation& simulation, const space_charge::BeamOutlook& outlook,
                     const std::vector<double>& signs)
    : simulation_(simulation), outlook_(outlook), ranks_(*simulation.ranks), signs_(signs) {}

void SelfField::follow_schedule(double place) {
  if (std::exchange(place_, place) == place) {
    return;
  }
  close_ = {};
  solver_.reset();
  const std::optional<SolverOptions> options = solver_options_at(simulation_, place);
  if (!options) {
    return;
  }
  options_ = *options;
  solver_ = space_charge::make_walled_solver(options_, simulation_.walls, ranks_);
  close_.force.softening = options_.softening;
  close_.force.cathode_z = options_.cathode_z;
}

/// The solver borrows the forecast's arrays, unless particles are lost in it.
void SelfField::gather(const Forecast& bunch) {
  Orbits& orbits = bunch.orbits;
  const std::size_t appeared = bunch.start.count_by(bunch.time);
  members_.clear();
  borrows_ = std::ranges::find(orbits.lost, 1) == orbits.lost.end();
  charges_.charge.reserve(bunch.start.size());
  charges_.charge.resize(orbits.size());
  for (std::size_t i = 0; i < orbits.size(); ++i) {
    charges_.charge[i] =
        i < appeared ? signs_[simulation_.beam_of(bunch.start.id[i])] * bunch.start.weight[i] : 0;
  }
  if (borrows_) {
    exchange_arrays(orbits);
    return;
  }
  for (std::size_t i = 0; i < orbits.size(); ++i) {
    if (orbits.lost[i] == 0) {
      charges_.charge[members_.size()] = charges_.charge[i];
      charges_.position.push_back(orbits.position.get(i));
      charges_.momentum.push_back(orbits.momentum.get(i));
      members_.push_back(i);
    }
  }
  charges_.charge.resize(members_.size());
}

void SelfField::exchange_arrays(Orbits& orbits) {
  std::swap(charges_.position, orbits.position);
  std::swap(charges_.momentum, orbits.momentum);
}

void SelfField::add_force(const Forecast& bunch, SolvedForce& sum, TrackingSummary& summary) {
  if (!solver_) {
    return;
  }
  gather(bunch);
  if (options_.model == ParticleModel::point_to_point) {
    find_close_pairs();
  } else {
    suit_tolerance(bunch);
  }
  Vec3Array of_members;
  of_members.resize(members_.size());
  Vec3Array& force = borrows_ ? sum.force : of_members;
  solve(bunch.time, force, sum, summary);
  remove_close_force(force);
  sum.time_scale = std::min(sum.time_scale, slip_time());
  const std::size_t count = charges_.size();
  const auto particle_of = [&](std::size_t j) {
    return static_cast<std::uint32_t>(j >= count ? bunch.start.size() + j - count
                                      : borrows_ ? j
                                                 : members_[j]);
  };
  for (IndexPair& pair : close_.pairs) {
    pair = {particle_of(pair.first), particle_of(pair.second)};
  }
  for (std::size_t j = 0; j < members_.size(); ++j) {
    sum.force.set(members_[j], sum.force.get(members_[j]) + of_members.get(j));
  }
  if (borrows_) {
    exchange_arrays(bunch.orbits);
  } else {
    close_.ghosts.renumber(members_);
    charges_ = Charges();
  }
}

bool SelfField::stage_forces(TrackingState& state, double until, const LookAhead& look_ahead,
                             std::vector<StagedForce>& forces) {
  if (!ranks_.any(!close_.pairs.empty())) {
    return false;
  }
  const Orbits& after = look_ahead();
  const Stopwatch stopwatch(state.summary.space_charge_seconds);
  forces = resolve_collisions(simulation_, close_, state.particles, after, state.time, until);
  return true;
}

MovingCharge SelfField::charge_at(std::size_t member) const {
  if (member >= charges_.size()) {
    return ghosts_[member - charges_.size()];
  }
  const Vec3 momentum = charges_.momentum.get(member);
  return {charges_.position.get(member), momentum, lorentz_factor(momentum), charges_.charge[member]};
}

/// The solver's errors add to the emittance of a cold beam, and bias the weak force along a slender one. A
/// power of two changes seldom.
void SelfField::suit_tolerance(const Forecast& bunch) {
  const auto halvings_for = [](double excess, double most) {
    return excess > 1 ? std::min(std::ceil(std::log2(excess)), most) : 0;
  };
  const double halvings = std::max(halvings_for(bunch.laminarity / tolerated_laminarity, 3),
                                   halvings_for(bunch.slenderness / tolerated_slenderness, 7));
  const double usual = solver_tolerance_for(simulation_.stepping.accuracy);
  const double tolerance = std::max(usual / std::exp2(halvings), solver_tolerance_for(tightest_accuracy));
  if (method_of(options_).takes("tolerance") && simulation_.space_charge->tolerance == usual &&
      tolerance != options_.tolerance) {
    options_.tolerance = tolerance;
    solver_ = space_charge::make_walled_solver(options_, simulation_.walls, ranks_);
  }
}

void SelfField::find_close_pairs() {
  const auto count = static_cast<double>(ranks_.sum(charges_.size()));
  Vec3 momentum;
  std::vector<Vec3> points(charges_.size());
  for (std::size_t j = 0; j < charges_.size(); ++j) {
    momentum += charges_.momentum.get(j) / count;
    points[j] = charges_.position.get(j);
  }
  momentum = ranks_.combine(momentum, [](Vec3& into, const Vec3& more) { into += more; });
  const Vec3 origin = ranks_.first_of(points).value_or(Vec3{});
  for (Vec3& point : points) {
    point = stretched(point - origin, momentum);
  }
  Neighbours neighbours = find_neighbours(std::move(points), ranks_);
  close_.force.range = neighbours.range;
  close_.pairs = std::move(neighbours.pairs);
  close_.ghosts = std::move(neighbours.ghosts);
  ghosts_ = close_.ghosts.fetch([&](std::size_t j) { return charge_at(j); });
  if (!method_of(options_).takes("tolerance")) {
    return;
  }
  // A power of two changes seldom.
  const double wanted = tree_softening_per_range * neighbours.range / simulation_.stepping.refinement();
  const double softening = std::max(close_.force.softening, std::exp2(std::floor(std::log2(wanted))));
  if (softening != options_.softening) {
    options_.softening = softening;
    solver_ = space_charge::make_walled_solver(options_, simulation_.walls, ranks_);
  }
}

void SelfField::remove_close_force(Vec3Array& force) const {
  const auto remove = [&](std::size_t j, const MovingCharge& source, const MovingCharge& target) {
    if (j < charges_.size()) {
      force.set(j, force.get(j) - close_.force.excess(source, target, options_.softening));
    }
  };
  for (const auto& [first, second] : close_.pairs) {
    const MovingCharge a = charge_at(first);
    const MovingCharge b = charge_at(second);
    remove(first, b, a);
    remove(second, a, b);
  }
}

/// In which neighbours move past each other by the range of the close force, s.
double SelfField::slip_time() const {
  // A sample of the pairs is enough for a mean.
  const std::size_t stride = 1 + close_.pairs.size() / 4096;
  double speeds = 0;
  double count = 0;
  for (std::size_t k = 0; k < close_.pairs.size(); k += stride) {
    const MovingCharge first = charge_at(close_.pairs[k].first);
    const MovingCharge second = charge_at(close_.pairs[k].second);
    if (first.charge != 0 && second.charge != 0) {
      const Vec3& a = first.momentum;
      const Vec3& b = second.momentum;
      speeds += constants::speed_of_light * std::sqrt(rest_square(beta_of(a) - beta_of(b), (a + b) / 2));
      ++count;
    }
  }
  const auto [all_speeds, all_count] = ranks_.sum(std::array{speeds, count});
  return all_speeds > 0 ? std::hypot(close_.force.range, close_.force.softening) * all_count / all_speeds
                        : unlimited;
}

void SelfField::solve(double time, Vec3Array& force, SolvedForce& sum, TrackingSummary& summary) {
  if (ranks_.sum(charges_.size()) < 2) {
    return;
  }
  std::vector<MethodSpell>& spells = summary.methods;
  solver_->brief = {outlook_, spells.empty() ? std::nullopt : std::optional(spells.back().method),
                    is_review(summary)};
  const SolveReport report = solver_->add_force(charges_, force);
  const auto& [method, misfit] = solver_->outcome;
  if (method) {
    if (method != solver_->brief.last_method) {
      spells.push_back({*method, time});
    }
    ++spells.back().solves;
  }
  if (misfit && (!sum.misfit || std::abs(misfit->error) > std::abs(sum.misfit->error))) {
    sum.misfit = misfit;
  }
  if (!method || method == SolverMethod::tree) {  // a grid's errors change little from solve to solve
    // One group's field may be all but nothing, and its error then says nothing of the whole force's.
    const double most = signs_.size() > 1 ? options_.tolerance : unlimited;
    sum.solver_error = std::max(sum.solver_error, std::min(report.sampled_error.value_or(0), most));
  }
  ++summary.space_charge_solves;
  summary.solver_retries += static_cast<std::size_t>(report.retries);
  summary.largest_sampled_error = std::max(summary.largest_sampled_error, report.sampled_error);
}

}  // namespace

std::unique_ptr<CollectiveEffect> make_self_field(const Simulation& simulation,
                                                  const space_charge::BeamOutlook& outlook,
                                                  const std::vector<double>& signs) {
  return std::make_unique<SelfField>(simulation, outlook, signs);
}

}  // namespace hornbeam
