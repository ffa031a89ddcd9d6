#include "tracking/boris.hpp"

#include <cmath>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

constexpr double c = constants::speed_of_light;

/// Errors of phase in gyration and in focusing add up turn after turn, so these are resolved more finely.
constexpr double turning_weight = 2.5;

}  // namespace

// J. P. Boris, Proc. Fourth Conf. Numerical Simulation of Plasmas (1970), with position and momentum at
// equal times so that each sub-step can have its own length.
void boris_kick(double coupling, SubstepBatch& batch) {
  const std::size_t count = batch.middle.count;
  for (std::size_t i = 0; i < count; ++i) {
    const double half = batch.duration[i] / 2;
    const Vec3 push = coupling * (batch.fields.electric.get(i) + batch.self_force.get(i));
    const Vec3 before = batch.start.momentum.get(i) + half * push;
    const double inverse_gamma = 1 / std::sqrt(1 + dot(before, before));
    const Vec3 gyration = coupling * c * inverse_gamma * batch.fields.magnetic.get(i);
    const Vec3 momentum = boris_rotation(before, half * gyration) + half * push;
    const Vec3 velocity = c / std::sqrt(1 + dot(momentum, momentum)) * momentum;
    batch.end.momentum.set(i, momentum);
    batch.end.velocity.set(i, velocity);
    batch.end.position.set(i, batch.middle.position.get(i) + half * velocity);

    // Squared rates. The speed is the start's, since a trial that is far too long spoils the end's.
    const double speed2 = dot(batch.start.velocity.get(i), batch.start.velocity.get(i));
    const double gamma2 = 1 + dot(batch.start.momentum.get(i), batch.start.momentum.get(i));
    const double wavenumber2 = batch.fields.wavenumber[i] * batch.fields.wavenumber[i];
    const double acceleration = dot(push, push) / gamma2;
    const double focusing = turning_weight * turning_weight * coupling * c * batch.fields.gradient[i];
    const double passage = speed2 * wavenumber2;
    const double oscillation = batch.fields.frequency[i] * batch.fields.frequency[i];
    const double turning = turning_weight * turning_weight * dot(gyration, gyration);
    // The fifth term is the passage of a particle that starts from rest.
    batch.rate[i] = std::sqrt(std::sqrt(
        acceleration * acceleration + passage * passage + oscillation * oscillation + turning * turning +
        acceleration * c * c * wavenumber2 + focusing * focusing * speed2 * inverse_gamma * inverse_gamma));
  }
}

}  // namespace hornbeam
