#include "tracking/push/runge_kutta.hpp"

#include <algorithm>
#include <boost/numeric/odeint/stepper/runge_kutta_cash_karp54_classic.hpp>
#include <cmath>
#include <vector>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/lane_loops.hpp"
#include "tracking/push/spin.hpp"

namespace hornbeam {
namespace {

namespace odeint = boost::numeric::odeint;

using constants::c;

/// The changes of position, of momentum and perhaps of spin since the sub-step's start. Each component has
/// all lanes in a row.
using Changes = std::vector<double>;
constexpr std::size_t position_row = 0;
constexpr std::size_t momentum_row = 3;
constexpr std::size_t spin_row = 6;

/// Three rows of Changes.
template <class Number>
struct VectorRows {
  Number* x;
  std::size_t lanes;

  [[nodiscard]] Vec3 get(std::size_t i) const { return {x[i], x[lanes + i], x[2 * lanes + i]}; }
  void set(std::size_t i, const Vec3& value) const {
    x[i] = value.x;
    x[lanes + i] = value.y;
    x[2 * lanes + i] = value.z;
  }
};

template <class Values>
auto rows_from(std::size_t row, Values& values, const SubstepBatch& batch) {
  return VectorRows<std::remove_reference_t<decltype(values[0])>>{&values[row * batch.count], batch.count};
}

HORNBEAM_LANE_LOOPS void place_stage(const SubstepBatch& batch, const Changes& changes, double share,
                                     FieldPoints& __restrict points) {
  const auto way = rows_from(position_row, changes, batch);
  points.count = batch.count;
  for (std::size_t i = 0; i < way.lanes; ++i) {
    points.position.set(i, batch.start.position.get(i) + way.get(i));
    points.time[i] = batch.time[i] + share * batch.duration[i];
  }
}

HORNBEAM_LANE_LOOPS void find_rates(double q_over_mc, const SubstepBatch& batch, const FieldPoints& points,
                                    const FieldSamples& fields, const Changes& changes, Changes& rates) {
  const auto kick = rows_from(momentum_row, changes, batch);
  const auto of_position = rows_from(position_row, rates, batch);
  const auto of_momentum = rows_from(momentum_row, rates, batch);
  HORNBEAM_INDEPENDENT_ITERATIONS
  for (std::size_t i = 0; i < kick.lanes; ++i) {
    const Vec3 velocity = c * lane_beta(batch.start.momentum.get(i) + kick.get(i));
    const Vec3 force = fields.electric.get(i) +
                       value_of(batch.self_force.get(i), points.time[i] - batch.self_force.since) +
                       cross(velocity, fields.magnetic.get(i));
    of_position.set(i, batch.duration[i] * velocity);
    of_momentum.set(i, batch.duration[i] * q_over_mc * force);
  }
}

void find_spin_rates(double q_over_mc, const SubstepBatch& batch, const FieldPoints& points,
                     const FieldSamples& fields, const Changes& changes, Changes& rates) {
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 momentum = batch.start.momentum.get(i) + rows_from(momentum_row, changes, batch).get(i);
    const Vec3 self_force = value_of(batch.self_force.get(i), points.time[i] - batch.self_force.since);
    const Vec3 turn =
        precession(batch.spin.anomaly, momentum, fields.electric.get(i), fields.magnetic.get(i)) +
        thomas_precession(momentum, self_force);
    const Vec3 spin = batch.spin.start.get(i) + rows_from(spin_row, changes, batch).get(i);
    rows_from(spin_row, rates, batch).set(i, batch.duration[i] * q_over_mc * cross(turn, spin));
  }
}

using Stepper =
    odeint::runge_kutta_cash_karp54_classic<Changes, double, Changes, double, odeint::range_algebra,
                                            odeint::default_operations, odeint::always_resizer>;
using Rates = std::function<void(const Changes&, Changes&, double)>;

/// The independent variable is the share of each lane's own duration.
HORNBEAM_LANE_LOOPS void take_stages(Stepper& stepper, const Rates& rates, Changes& changes,
                                     Changes& errors) {
  stepper.do_step(std::cref(rates), changes, 0.0, 1.0, errors);
}

/// Sets `end`, and the squares of the relative errors.
HORNBEAM_LANE_LOOPS void finish_motion(const Changes& changes, const Changes& errors, SubstepBatch& batch,
                                       Lanes& squared_errors) {
  constexpr double tiny = 1e-300;  // for a particle that stays at rest
  const auto way = rows_from(position_row, changes, batch);
  const auto kick = rows_from(momentum_row, changes, batch);
  const auto of_way = rows_from(position_row, errors, batch);
  const auto of_kick = rows_from(momentum_row, errors, batch);
  HORNBEAM_INDEPENDENT_ITERATIONS
  for (std::size_t i = 0; i < way.lanes; ++i) {
    const Vec3 before = batch.start.momentum.get(i);
    const Vec3 momentum = before + kick.get(i);
    batch.end.position.set(i, batch.start.position.get(i) + way.get(i));
    batch.end.momentum.set(i, momentum);
    batch.end.velocity.set(i, c * lane_beta(momentum));
    const double size2 = greater(dot(momentum, momentum), dot(before, before));
    const double reach2 = batch.duration[i] * batch.duration[i] * c * c * size2 / (1 + size2);
    squared_errors[i] = greater(dot(of_kick.get(i), of_kick.get(i)) / (size2 + tiny),
                                dot(of_way.get(i), of_way.get(i)) / (reach2 + tiny));
    batch.allowed[i] += 0 * static_cast<float>(dot(momentum, momentum));  // NaN if that is out of range
  }
}

/// Gives the spins their lengths back.
void finish_spins(const Changes& changes, const Changes& errors, SubstepBatch& batch, Lanes& squared_errors) {
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 start = batch.spin.start.get(i);
    const Vec3 end = start + rows_from(spin_row, changes, batch).get(i);
    batch.spin.end.set(i, norm(end) > 0 ? norm(start) / norm(end) * end : end);
    const Vec3 error = rows_from(spin_row, errors, batch).get(i);
    squared_errors[i] = std::max(squared_errors[i], dot(error, error));
  }
}

/// Whether all lanes last at most `share` of what they may, and sampled one magnetic field that has no scale.
HORNBEAM_LANE_LOOPS bool are_short_in_uniform_field(double share, const SubstepBatch& batch) {
  const FieldSamples& early = batch.early;
  const FieldSamples& late = batch.late;
  std::size_t sound = 0;
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 change = late.magnetic.get(i) - early.magnetic.get(i);
    const double scales = dot(change, change) + early.wavenumber[i] + late.wavenumber[i] +
                          early.frequency[i] + late.frequency[i] + early.gradient[i] + late.gradient[i];
    sound += static_cast<std::size_t>(scales == 0) &
             static_cast<std::size_t>(batch.duration[i] <= share * batch.allowed[i]);
  }
  return sound == batch.count;
}

void shorten_for_errors(const Lanes& squared_errors, double tolerance, SubstepBatch& batch) {
  constexpr double safety = 0.8;
  // A field that jumps within an element, or starts from zero, has an error that no sub-step removes.
  constexpr double least_share = 1e-4;
  for (std::size_t i = 0; i < batch.count; ++i) {
    const double error = std::sqrt(squared_errors[i]) / tolerance;
    const double share = safety * batch.duration[i] / batch.allowed[i];
    const double floor = std::isfinite(batch.allowed[i]) ? least_share * batch.allowed[i] : 0;
    // The estimate of a sub-step that was cut very short is mere rounding.
    const double at_least = error < 1e-3 ? batch.wish[i] * 3 : floor;
    if (error > share * share * share * share * share && at_least < batch.allowed[i]) {
      batch.allowed[i] = std::max(safety * batch.duration[i] * std::pow(error, -0.2), at_least);
    }
  }
}

}  // namespace

struct RungeKutta::Workspace {
  Stepper stepper;
  Changes changes;
  Changes errors;
  FieldPoints points;
  FieldSamples fields;
};

RungeKutta::RungeKutta(double tolerance) : tolerance_(tolerance), work_(std::make_unique<Workspace>()) {}

RungeKutta::~RungeKutta() = default;

bool RungeKutta::is_needless(double phase, const SubstepBatch& batch) const {
  return are_short_in_uniform_field(std::sqrt(std::sqrt(tolerance_)) / phase, batch);
}

void RungeKutta::step(double q_over_mc, const Sampler& sample, SubstepBatch& batch) {
  Workspace& work = *work_;
  const auto lorentz = [&](const Changes& changes, Changes& rates, double share) {
    place_stage(batch, changes, share, work.points);
    sample(work.points, work.fields);
    find_rates(q_over_mc, batch, work.points, work.fields, changes, rates);
    if (batch.spin.is_tracked) {
      find_spin_rates(q_over_mc, batch, work.points, work.fields, changes, rates);
    }
  };
  work.changes.assign((spin_row + (batch.spin.is_tracked ? 3 : 0)) * batch.count, 0);
  work.errors.resize(work.changes.size());
  take_stages(work.stepper, std::cref(lorentz), work.changes, work.errors);
  Lanes squared_errors;
  finish_motion(work.changes, work.errors, batch, squared_errors);
  if (batch.spin.is_tracked) {
    finish_spins(work.changes, work.errors, batch, squared_errors);
  }
  shorten_for_errors(squared_errors, tolerance_, batch);
}

}  // namespace hornbeam
