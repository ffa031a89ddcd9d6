#include "tracking/push/runge_kutta.hpp"

#include <algorithm>
#include <boost/numeric/odeint/stepper/runge_kutta_cash_karp54_classic.hpp>
#include <cmath>
#include <vector>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "tracking/push/spin.hpp"

namespace hornbeam {
namespace {

namespace odeint = boost::numeric::odeint;

using constants::c;

/// For each lane, the changes of position and of momentum since the sub-step's start. Those of the spins
/// follow as further lanes.
using Changes = std::vector<double>;
constexpr std::size_t lane_width = 6;
constexpr std::size_t position_slot = 0;
constexpr std::size_t momentum_slot = 3;

Vec3 read(const Changes& changes, std::size_t lane, std::size_t slot) {
  const std::size_t at = lane * lane_width + slot;
  return {changes[at], changes[at + 1], changes[at + 2]};
}

void write(Changes& changes, std::size_t lane, std::size_t slot, const Vec3& value) {
  const std::size_t at = lane * lane_width + slot;
  changes[at] = value.x;
  changes[at + 1] = value.y;
  changes[at + 2] = value.z;
}

constexpr std::size_t spin_slot = 0;

void add_spin_rates(double q_over_mc, const SubstepBatch& batch, const FieldPoints& points,
                    const FieldSamples& fields, const Changes& changes, Changes& rates) {
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 momentum = batch.start.momentum.get(i) + read(changes, i, momentum_slot);
    const Vec3 self_force = value_of(batch.self_force.get(i), points.time[i] - batch.self_force.since);
    const Vec3 turn =
        precession(batch.spin.anomaly, momentum, fields.electric.get(i), fields.magnetic.get(i)) +
        thomas_precession(momentum, self_force);
    const Vec3 spin = batch.spin.start.get(i) + read(changes, batch.count + i, spin_slot);
    write(rates, batch.count + i, spin_slot, batch.duration[i] * q_over_mc * cross(turn, spin));
    write(rates, batch.count + i, momentum_slot, {});
  }
}

/// Gives the lane's spin its length back, and returns its error.
double finish_spin(const Changes& changes, const Changes& errors, std::size_t lane, SubstepBatch& batch) {
  const Vec3 start = batch.spin.start.get(lane);
  const Vec3 end = start + read(changes, batch.count + lane, spin_slot);
  batch.spin.end.set(lane, norm(end) > 0 ? norm(start) / norm(end) * end : end);
  return norm(read(errors, batch.count + lane, spin_slot));
}

double ratio(double error, double size) { return error == 0 ? 0 : error / size; }

}  // namespace

struct RungeKutta::Workspace {
  odeint::runge_kutta_cash_karp54_classic<Changes, double, Changes, double, odeint::range_algebra,
                                          odeint::default_operations, odeint::always_resizer>
      stepper;
  Changes changes;
  Changes errors;
  FieldPoints points;
  FieldSamples fields;
};

RungeKutta::RungeKutta(double tolerance) : tolerance_(tolerance), work_(std::make_unique<Workspace>()) {}

RungeKutta::~RungeKutta() = default;

void RungeKutta::step(double q_over_mc, const Sampler& sample, SubstepBatch& batch) {
  Workspace& work = *work_;
  // The independent variable is the share of each lane's own duration.
  const auto lorentz = [&](const Changes& changes, Changes& rates, double share) {
    work.points.count = batch.count;
    for (std::size_t i = 0; i < batch.count; ++i) {
      work.points.position.set(i, batch.start.position.get(i) + read(changes, i, position_slot));
      work.points.time[i] = batch.time[i] + share * batch.duration[i];
    }
    sample(work.points, work.fields);
    for (std::size_t i = 0; i < batch.count; ++i) {
      const Vec3 velocity = c * beta_of(batch.start.momentum.get(i) + read(changes, i, momentum_slot));
      const Vec3 force = work.fields.electric.get(i) +
                         value_of(batch.self_force.get(i), work.points.time[i] - batch.self_force.since) +
                         cross(velocity, work.fields.magnetic.get(i));
      write(rates, i, position_slot, batch.duration[i] * velocity);
      write(rates, i, momentum_slot, batch.duration[i] * q_over_mc * force);
    }
    if (batch.spin.is_tracked) {
      add_spin_rates(q_over_mc, batch, work.points, work.fields, changes, rates);
    }
  };
  work.changes.assign((batch.spin.is_tracked ? 2 : 1) * batch.count * lane_width, 0);
  work.errors.resize(work.changes.size());
  work.stepper.do_step(lorentz, work.changes, 0.0, 1.0, work.errors);

  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 momentum = batch.start.momentum.get(i) + read(work.changes, i, momentum_slot);
    batch.end.position.set(i, batch.start.position.get(i) + read(work.changes, i, position_slot));
    batch.end.momentum.set(i, momentum);
    batch.end.velocity.set(i, c * beta_of(momentum));

    const double size = std::max(norm(momentum), norm(batch.start.momentum.get(i)));
    const double reach = batch.duration[i] * c * size / std::hypot(1.0, size);
    const double error =
        std::max({ratio(norm(read(work.errors, i, momentum_slot)), size),
                  ratio(norm(read(work.errors, i, position_slot)), reach),
                  batch.spin.is_tracked ? finish_spin(work.changes, work.errors, i, batch) : 0});
    // A field that jumps within an element, or starts from zero, has an error that no sub-step removes.
    constexpr double least_share = 1e-4;
    const double floor = std::isfinite(batch.allowed[i]) ? least_share * batch.allowed[i] : 0;
    if (error > 0) {
      const double by_error = 0.8 * batch.duration[i] * std::pow(tolerance_ / error, 0.2);
      // The estimate of a sub-step that was cut very short is mere rounding.
      const double at_least = error < tolerance_ / 1000 ? batch.wish[i] * 3 : floor;
      batch.allowed[i] = std::min(batch.allowed[i], std::max(by_error, at_least));
    }
    batch.allowed[i] += 0 * size;  // NaN if the momentum is not finite
  }
}

}  // namespace hornbeam
