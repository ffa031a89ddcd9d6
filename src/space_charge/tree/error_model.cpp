#include "space_charge/tree/error_model.hpp"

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

double BoxProportions::interpolation_error_squared(const NodeSet& nodes) const {
  double sum = 0;
  for (const MissedTerm& term : nodes.missed_terms) {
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
  const double distortion_squared = model.distortion * model.distortion;
  const double stretch = (1 + 2 * distortion_squared) / 3;  // only some directions are the worst
  // Momentum that varies over the box adds v to r / d.
  // (r / d + v)^2 is at most (1 + 2 v) (r / d)^2 + v (v + 1/2), with equality at r / d = 1/2.
  const double v = 0.7 * model.variation;
  return {.inverse_charge = narrow(1 / (gross_charge * model.distortion)),
          .target_ratio_scale = narrow(stretch),
          .source_ratio_scale = narrow(stretch * (1 + 2 * v)),
          .source_ratio_offset = narrow(stretch * v * (v + 0.5)),
          .scatter_error_squared = narrow(0.25 * stretch * model.residual_squared)};
}

double momentum_bias(const MomentumModel& model, bool mixed_signs) {
  // The fit removes the first order of the scatter, but only if its weights are the charges themselves.
  const double scatter_squared = model.distortion * model.distortion * model.residual_squared;
  return mixed_signs ? std::sqrt(scatter_squared) : scatter_squared;
}

}  // namespace hornbeam::space_charge
