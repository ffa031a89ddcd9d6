#include "tracking/collective/collisions.hpp"

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "hornbeam/core/error.hpp"
#include "tracking/push/boundaries.hpp"

namespace hornbeam {
namespace {

using constants::c;

/// A pair's time step, as a share of the time in which its distance changes.
constexpr double pair_resolution = 0.2;
constexpr int most_halvings = 40;
/// For each pair, times its resolution. A hard collision takes about a hundredth of this.
constexpr double most_pair_steps = 2000;

/// A particle's way through the step, with times counted from the step's start.
class Path {
 public:
  Path() = default;
  Path(const ParticleRow& before, const ParticleRow& after, double start, double charge)
      : begin(before.time - start),
        end(after.time - start),
        charge_(charge),
        origin_(before.position),
        velocity_(c * beta_of(before.momentum)),
        momentum_(before.momentum) {
    if (end > begin) {
      // Hermite's cubic through both ends.
      const double span = end - begin;
      const Vec3 mean_gain = (after.position - origin_) / span - velocity_;
      const Vec3 final_gain = c * beta_of(after.momentum) - velocity_;
      quadratic_ = (3 * mean_gain - final_gain) / span;
      cubic_ = (final_gain - 2 * mean_gain) / (span * span);
      momentum_rate_ = (after.momentum - momentum_) / span;
    }
  }

  /// Brings `state` and `velocity` to `time`.
  void move_to(double time) {
    if (time == now_) {
      return;
    }
    now_ = time;
    const double t = time - begin;
    const Vec3 momentum = momentum_ + t * momentum_rate_;
    const double inverse_gamma = 1 / lorentz_factor(momentum);
    const auto response = [&](const Vec3& change) {
      return c * inverse_gamma * (change - inverse_gamma * inverse_gamma * dot(momentum, change) * momentum);
    };
    state = {origin_ + (t * (velocity_ + t * (quadratic_ + t * cubic_)) + response(integral(time))),
             momentum + impulse, lorentz_factor(momentum + impulse), charge_};
    velocity = velocity_ + t * (2 * quadratic_ + 3 * t * cubic_) + response(impulse);
  }

  /// Changes the momentum at the present time. Other pairs still see the state from before, until the path
  /// is moved, so that simultaneous kicks do not depend on their order.
  void kick(const Vec3& change) {
    impulse += change;
    moment_ += now_ * change;
  }

  /// Of `impulse` over time, s.
  [[nodiscard]] Vec3 integral(double time) const { return time * impulse - moment_; }

  double begin = 0;
  double end = 0;
  MovingCharge state;
  Vec3 velocity;  ///< m/s
  Vec3 impulse;   ///< the sum of the kicks, gamma beta

 private:
  double charge_ = 0;
  double now_ = -unlimited;
  Vec3 origin_;
  Vec3 velocity_;
  Vec3 quadratic_;
  Vec3 cubic_;
  Vec3 momentum_;
  Vec3 momentum_rate_;
  Vec3 moment_;
};

/// A leapfrog whose step is halved for just those pairs that need it (Pelupessy, Jaenes and Portegies Zwart,
/// New Astronomy 17 (2012) 711).
class PairIntegrator {
 public:
  PairIntegrator(const Simulation& simulation, const ClosePairs& close, std::span<Path> paths)
      : force_(close.force),
        paths_(paths),
        q_over_mc_(q_over_mc_of(simulation.beam.species)),
        resolution_(pair_resolution / simulation.stepping.refinement()),
        budget_(most_pair_steps / resolution_ * static_cast<double>(close.pairs.size())) {}

  // NOLINTNEXTLINE(misc-no-recursion): the depth is bounded
  void evolve(std::span<const IndexPair> pairs, double from, double to, int halvings) {
    if (pairs.empty()) {
      return;
    }
    budget_ -= static_cast<double>(pairs.size());
    if (halvings > most_halvings || budget_ < 0) {
      throw RunError(
          "point charges are too close together for their force to be resolved, as when they start from one "
          "point. Give the source a size, or set space_charge.softening.");
    }
    std::vector<IndexPair> slow;
    std::vector<IndexPair> fast;
    for (const IndexPair& pair : pairs) {
      if (const Pace pace = pace_of(pair, from, to); pace != Pace::idle) {
        (pace == Pace::fast ? fast : slow).push_back(pair);
      }
    }
    const double middle = (from + to) / 2;
    evolve(fast, from, middle, halvings + 1);
    for (const IndexPair& pair : slow) {
      kick(pair, from, to);
    }
    evolve(fast, middle, to, halvings + 1);
  }

 private:
  enum class Pace { idle, slow, fast };

  /// Moves both to the middle of the part of the interval in which they exist, and returns its length.
  double meet(const IndexPair& pair, double from, double to) {
    Path& a = paths_[pair.first];
    Path& b = paths_[pair.second];
    const double begin = std::max({from, a.begin, b.begin});
    const double end = std::min({to, a.end, b.end});
    if (end > begin) {
      a.move_to((begin + end) / 2);
      b.move_to((begin + end) / 2);
    }
    return end - begin;
  }

  Pace pace_of(const IndexPair& pair, double from, double to) {
    const double duration = meet(pair, from, to);
    if (duration <= 0) {
      return Pace::idle;
    }
    const MovingCharge& a = paths_[pair.first].state;
    const MovingCharge& b = paths_[pair.second].state;
    const Vec3 offset = a.position - b.position;
    const Vec3 flight = duration * (paths_[pair.first].velocity - paths_[pair.second].velocity);
    const double r2 = std::min(rest_square(offset, a.momentum), rest_square(offset, b.momentum));
    const double flight2 = std::max(rest_square(flight, a.momentum), rest_square(flight, b.momentum));
    if (std::sqrt(r2) - std::sqrt(flight2) / 2 > force_.range || (r2 == 0 && flight2 == 0)) {
      return Pace::idle;
    }
    const double soft2 = r2 + force_.softening * force_.softening;
    const double proper_time = duration / std::min(a.gamma, b.gamma);
    const double strength = c * q_over_mc_ * constants::coulomb_constant * (a.charge + b.charge);
    const double fall2 = strength * proper_time * proper_time / std::sqrt(soft2);
    return flight2 + fall2 > resolution_ * resolution_ * soft2 ? Pace::fast : Pace::slow;
  }

  void kick(const IndexPair& pair, double from, double to) {
    const double scale = q_over_mc_ * meet(pair, from, to);
    Path& a = paths_[pair.first];
    Path& b = paths_[pair.second];
    a.kick(scale * force_.between(b.state, a.state));
    b.kick(scale * force_.between(a.state, b.state));
  }

  CloseForce force_;
  std::span<Path> paths_;
  double q_over_mc_;
  double resolution_;
  double budget_;  ///< of time steps that the pairs may still take
};

}  // namespace

std::vector<StagedForce> resolve_collisions(const Simulation& simulation, const ClosePairs& close,
                                            const Particles& before, const Orbits& after, double start,
                                            double until) {
  const Species& species = simulation.beam.species;
  const auto path_of = [&](std::size_t i) {
    const auto row_in = [i](const Orbits& orbits) {
      return ParticleRow{orbits.position.get(i), orbits.momentum.get(i), orbits.time[i]};
    };
    return Path(row_in(before), row_in(after), start, std::copysign(before.weight[i], species.charge));
  };
  const std::vector<Path> ghosts = close.ghosts.fetch(path_of);
  std::vector<Path> paths;
  paths.reserve(before.size() + ghosts.size());
  for (std::size_t i = 0; i < before.size(); ++i) {
    paths.push_back(path_of(i));
  }
  paths.insert(paths.end(), ghosts.begin(), ghosts.end());
  const double step = until - start;
  PairIntegrator(simulation, close, paths).evolve(close.pairs, 0, step, 0);

  const double q_over_mc = q_over_mc_of(species);
  std::vector<StagedForce> forces;
  forces.reserve(before.size());
  for (std::size_t i = 0; i < before.size(); ++i) {
    const Path& path = paths[i];
    const double span = path.end - path.begin;
    const Vec3 mean = span > 0 ? path.impulse / (q_over_mc * span) : Vec3{};
    // One that is there for only part of the step gets the right momentum alone.
    const Vec3 tilt = span == step ? 4 / (q_over_mc * step * step) * path.integral(step) - 2 * mean : Vec3{};
    const Vec3 smooth = before.self_force.at[0].get(i);
    forces.push_back({before.id[i], {smooth + mean + tilt, smooth + mean - tilt, smooth}});
  }
  return forces;
}

}  // namespace hornbeam
