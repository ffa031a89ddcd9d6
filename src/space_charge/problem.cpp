#include "space_charge/problem.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam::space_charge {
namespace {

/// A power of two near `size`, so that dividing by it rounds nothing.
double unit_near(double size) { return size > 0 ? std::exp2(std::ceil(std::log2(size))) : 1; }

/// Of the images between two planes, for the method that has no tolerance.
constexpr double direct_series_tolerance = 1e-6;

/// Across z, from the radius to the diameter, m. Motion across stretches it.
double width_at_rest(const ChargeSummary& summary) {
  double reach = 0;
  for (std::size_t i = 0; i < summary.sample_positions.size(); ++i) {
    const Vec3 offset = summary.sample_positions[i] - summary.sample_positions.front();
    const Vec3& u = summary.sample_momenta[i];
    reach = std::max(reach, (offset.x * offset.x + offset.y * offset.y) * (1 + u.x * u.x + u.y * u.y));
  }
  return std::sqrt(reach);
}

}  // namespace

double median(std::vector<double> values) {
  if (values.empty()) {
    return 0;
  }
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::ranges::nth_element(values, middle);
  return *middle;
}

Problem::Problem(const Charges& all_charges, const SolverOptions& solver_options, Communicator& all_ranks,
                 std::optional<double> anode_z)
    : charges(all_charges),
      options(solver_options),
      ranks(all_ranks),
      summary(summarise_charges(charges, ranks)),
      sides(sides_between(
          options.cathode_z, anode_z, width_at_rest(summary),
          options.method == SolverMethod::direct ? direct_series_tolerance : options.tolerance)) {
  if (options.model == ParticleModel::mean_field && summary.gross_charge > 0) {
    shapes = choose_shapes(charges, sides.size() > 1, ranks,
                           anode_z.value_or(HUGE_VAL) - options.cathode_z.value_or(-HUGE_VAL));
  }
}

BeamFrame Problem::frame_for(const Vec3& reference) const {
  Frame axes = has_shapes() ? beam_axes(reference) : axes_along(reference);
  const double momentum = dot(reference, axes.z_axis);

  // Medians put the origin and the scale in the core of the bunch, however far its halo reaches.
  Vec3Array sample;
  for (const Vec3& position : summary.sample_positions) {
    sample.push_back(position);
  }
  axes.origin = {median(sample.x), median(sample.y), median(sample.z)};
  const BeamFrame in_metres(axes, momentum, 1, 1);
  std::vector<double> distances(sample.size());
  for (std::size_t i = 0; i < sample.size(); ++i) {
    distances[i] = norm(in_metres.position(sample.get(i)));
  }
  return {axes, momentum, unit_near(median(distances)), unit_near(summary.gross_charge)};
}

PairLaw Problem::law_in(const BeamFrame& frame, double precision) const {
  PairLaw law{frame.gamma(), frame.beta(), false, options.softening / frame.length_unit(), {}, precision};
  for (const ParticleShape& shape : shapes.of_part) {
    law.shapes.emplace_back(shape, frame, precision);
  }
  // The force can be gamma times weaker than the rest-frame field that a stray momentum tilts.
  law.comoving = !has_shapes() && summary.momentum_range * frame.gamma() <= 0.1 * precision;
  return law;
}

void clear_fields(Fields& fields, std::size_t count) {
  const std::array arrays{&fields.electric.x, &fields.electric.y, &fields.electric.z,
                          &fields.magnetic.x, &fields.magnetic.y, &fields.magnetic.z};
  for (std::vector<double>* array : arrays) {
    array->reserve(count);  // may throw, so it stays outside the threads
  }
#pragma omp parallel for if (count > 8192)
  for (std::vector<double>* array : arrays) {
    array->assign(count, 0);
  }
}

}  // namespace hornbeam::space_charge
