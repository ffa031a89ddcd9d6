#include "tracking/push/spin.hpp"

#include <algorithm>
#include <numbers>

namespace hornbeam {
namespace {

/// What acts on a lane at one of the sub-step's two nodes.
struct SpinNode {
  SpinNode(const SubstepBatch& batch, std::size_t lane, double share, const FieldSamples* samples)
      : momentum(batch.start.momentum.get(lane) +
                 share * (batch.end.momentum.get(lane) - batch.start.momentum.get(lane))) {
    if (const ForceLanes& own = batch.self_force; own.acts) {
      self_force = value_of(own.get(lane), batch.time[lane] + share * batch.duration[lane] - own.since);
    }
    if (samples != nullptr) {
      electric = samples->electric.get(lane) - self_force;  // which the kick has added
      magnetic = samples->magnetic.get(lane);
    }
  }

  [[nodiscard]] Vec3 force() const { return electric + self_force + cross(velocity_of(momentum), magnetic); }

  [[nodiscard]] Vec3 precession_at(double anomaly, const Vec3& own) const {
    return precession(anomaly, own, electric, magnetic) + thomas_precession(own, self_force);
  }

  Vec3 momentum;  ///< on the chord between the ends
  Vec3 self_force;
  Vec3 electric;
  Vec3 magnetic;
};

}  // namespace

// In axes that turn with the momentum, the rest of the precession is constant.
Vec3 spin_after_magnet(const Vec3& spin, double anomaly, const Vec3& momentum, const Vec3& half_turn) {
  const double tangent = norm(half_turn);
  if (tangent == 0) {
    return spin;
  }
  const Vec3 angle = -2 * std::atan(tangent) / tangent * half_turn;
  const double gamma = lorentz_factor(momentum);
  const Vec3 surplus = anomaly * (gamma * angle - dot(angle, momentum) / (gamma + 1) * momentum);
  return boris_rotation(turned_by(spin, surplus), half_turn);
}

// The Magnus method of fourth order, whose one rotation keeps the spin's length.
void turn_spins(double q_over_mc, double phase, bool has_fields, SubstepBatch& batch) {
  SpinLanes& spin = batch.spin;
  if (!has_fields && !batch.self_force.acts) {
    spin.end = spin.start;
    return;
  }
  constexpr double twelfth_of_root = std::numbers::sqrt3 / 12;
  for (std::size_t i = 0; i < batch.count; ++i) {
    const SpinNode early(batch, i, early_node, has_fields ? &batch.early : nullptr);
    const SpinNode late(batch, i, late_node, has_fields ? &batch.late : nullptr);
    const double per_field = q_over_mc * batch.duration[i];
    // At both nodes the momentum lies this far from the chord.
    const Vec3 sag = twelfth_of_root * per_field * (early.force() - late.force());
    const Vec3 first = early.precession_at(spin.anomaly, early.momentum + sag);
    const Vec3 second = late.precession_at(spin.anomaly, late.momentum + sag);
    const Vec3 angle =
        per_field * ((first + second) / 2 + twelfth_of_root * per_field * cross(second, first));
    spin.end.set(i, turned_by(spin.start.get(i), angle));
    if (const double rate = std::abs(q_over_mc) * std::sqrt(std::max(dot(first, first), dot(second, second)));
        rate * batch.allowed[i] > phase) {
      batch.allowed[i] = phase / rate;
    }
  }
}

}  // namespace hornbeam
