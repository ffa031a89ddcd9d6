#include "space_charge/tree/error_model.hpp"

#include <cmath>

namespace hornbeam::space_charge {

BoxProportions::BoxProportions(const ClusterBox& box, std::size_t degree) {
  const double radius_squared = box.radius_squared();
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double share =
        radius_squared > 0 ? box.half_width[axis] * box.half_width[axis] / radius_squared : 1.0 / 3;
    powers_[axis][0] = 1;
    for (std::size_t exponent = 1; exponent <= degree; ++exponent) {
      powers_[axis][exponent] = share * powers_[axis][exponent - 1];
    }
  }
}

double BoxProportions::interpolation_error_squared(std::span<const MissedTerm> missed_terms) const {
  double sum = 0;
  for (const MissedTerm& term : missed_terms) {
    sum += weight(term) * term.mean_square_miss;
  }
  return sum;
}

double BoxProportions::proxy_error_squared(const NodeSet& nodes, const double* moment_errors) const {
  // By symmetry, the errors of the next moments can vanish while those beyond do not.
  constexpr double floor = 0.02;
  double sum = 0;
  for (const MissedTerm& term : nodes.missed_terms) {
    const double error = *moment_errors++;
    sum += weight(term) * (error * error + floor * term.mean_square_miss);
  }
  return sum;
}

SourceErrors source_errors(double gross_charge, const MomentumModel& model) {
  const auto narrow = [](double value) { return static_cast<float>(std::min(1e30, value)); };
  const auto stretch_of = [](double distortion) {
    return (1 + 2 * distortion * distortion) / 3;
  };  // only some directions are the worst
  // The field of a hot cluster is that of the mean over its momenta, which is about as smooth as that of the
  // mean momentum, plus a noise that is as rough as the single fields but weaker by the root of their number.
  // Errors go as about the square of the stretch, and these two add in quadrature.
  const auto fourth = [&](double distortion) {
    return std::pow(stretch_of(distortion) * stretch_of(distortion), 2);
  };
  const double stretch = std::sqrt(std::sqrt(
      std::min(fourth(model.distortion), fourth(model.mean_distortion) + fourth(model.noise_distortion))));
  const double distortion = std::sqrt(std::max(1.0, 1.5 * stretch - 0.5));
  // Momentum that varies over the box adds v to r / d.
  // (r / d + v)^2 is at most (1 + 2 v) (r / d)^2 + v (v + 1/2), with equality at r / d = 1/2.
  // The kernel is singular about 1 / distortion from the mean momentum. A fit can get there in a corner of
  // the box, however alike the momenta are, if the charges fill little of it.
  const double v =
      0.7 * model.variation / std::max(1e-3, 1 - std::pow(model.largest_variation * distortion, 2));
  return {.inverse_charge = narrow(1 / (gross_charge * distortion)),
          .target_ratio_scale = narrow(stretch),
          .source_ratio_scale = narrow(stretch * (1 + 2 * v)),
          .source_ratio_offset = narrow(stretch * v * (v + 0.5)),
          .scatter_error_squared = narrow(0.25 * stretch * model.scatter.trace())};
}

void SourceErrors::set_acting_points(double points, std::size_t top_degree) {
  const auto usual =
      static_cast<double>(term_count(top_degree - 1));  // proxies of a stream in most interactions
  points = by_degree.highest > 0 ? std::min(points, streams * usual) : points;
  // The root would suit independent errors. With this power, hot Gaussian beams err as much as cold ones.
  constexpr double exponent = 0.4;
  if (const double gain = std::max(points, usual) / std::max<double>(acting_points, usual); gain != 1) {
    inverse_charge *= static_cast<float>(std::pow(gain, exponent));
  }
  acting_points = static_cast<float>(points);
}

// A disc's field stays finite up to its face and its rim. It is about as strong and as smooth as that of a
// point which is farther by 0.7 of the radius R, but for the root at the rim. No degree fits that, and it
// leaves a relative error of about 0.03 sqrt(r / R). Both figures are from thin layers of several profiles.
void SourceErrors::set_blur(const ClusterBox& box, double allowed_error) {
  const double disc_squared = reach.disc_radius_squared;
  if (disc_squared > 0 && box.radius_squared() > 0) {
    const double allowed = allowed_error * inverse_charge * disc_squared;
    const double rim_squared = 1e-3 * std::sqrt(box.radius_squared() / disc_squared);
    blur_squared = static_cast<float>(disc_squared * std::min(0.5, allowed * allowed / rim_squared));
  }
}

float rigid_spread_squared(const MomentumStatistics& momenta, const MomentumModel& model, double frame_beta,
                           double bias) {
  const auto& squares = momenta.momentum_momentum;
  const double spread =
      model.distortion * std::sqrt((squares[0][0] + squares[1][1] + squares[2][2]) / momenta.weight);
  // A particle's S changes by its speed times the spread. Only about an eighth of that is left in the sum
  // over a neighbourhood, as measured on the diverging beam of an RF gun.
  constexpr double surviving_share = 0.125;
  const double speed =
      std::min(1.0, frame_beta + norm(as_vec3(momenta.mean_momentum) - Vec3{0, 0, frame_beta}) + spread);
  return surviving_share * speed * spread < bias ? static_cast<float>(spread * spread)
                                                 : std::numeric_limits<float>::infinity();
}

double momentum_bias(const MomentumModel& model, bool mixed_signs) {
  // The fit removes the first order of the scatter, but only if its weights are the charges themselves.
  const double scatter_squared = model.distortion * model.distortion * model.scatter.trace();
  return mixed_signs ? std::sqrt(scatter_squared) : scatter_squared;
}

}  // namespace hornbeam::space_charge
