#include "elements/axial_field.hpp"

#include "core/constants.hpp"

namespace hornbeam {
namespace {

// With F on the axis, k = omega / c and G = F'' + k^2 F, Maxwell's equations give
//   along z:  (F - r^2 G / 4) cos,    along r:  (-r F' / 2 + r^3 G' / 16) cos,
// and around the axis (r F / 2 - r^3 G / 16) sin, times -omega / c^2 for the B of an electric mode and
// times omega for the E of a magnetic one.
HORNBEAM_LANE_LOOPS void add_expansion(bool electric, int order, const Oscillation& oscillation,
                                       const AxisLanes& axis, const FieldPoints& points,
                                       FieldSamples& samples) {
  alignas(64) Lanes cosine;
  alignas(64) Lanes sine;
  oscillation.evaluate(points, cosine, sine);
  VectorLanes& main = electric ? samples.electric : samples.magnetic;
  VectorLanes& induced = electric ? samples.magnetic : samples.electric;
  const double omega = oscillation.angular_frequency;
  const double k = oscillation.wavenumber();
  const double induction = electric ? -k / constants::speed_of_light : omega;
  const double square = order >= 2 ? 1.0 / 4 : 0;
  const double cube = order >= 3 ? 1.0 / 16 : 0;
  const std::size_t count = points.count;
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) {
    const double x = points.position.x[i];
    const double y = points.position.y[i];
    const double r2 = x * x + y * y;
    const double g = axis.second[i] + k * k * axis.value[i];
    const double g_slope = axis.third[i] + k * k * axis.first[i];
    const double radial = (r2 * g_slope * cube - axis.first[i] / 2) * cosine[i];
    const double azimuthal = induction * (axis.value[i] / 2 - r2 * g * cube) * sine[i];
    main.x[i] += radial * x;
    main.y[i] += radial * y;
    main.z[i] += (axis.value[i] - r2 * g * square) * cosine[i];
    induced.x[i] -= azimuthal * y;
    induced.y[i] += azimuthal * x;
    raise_to(samples.wavenumber[i], axis.wavenumber[i]);
    raise_to(samples.frequency[i], omega);
  }
}

}  // namespace

void AxialField::add_field(const FieldPoints& points, FieldSamples& samples) const {
  AxisLanes axis;
  on_axis(points, axis);
  add_expansion(kind_ == FieldKind::electric, order_, oscillation_, axis, points, samples);
}

}  // namespace hornbeam
