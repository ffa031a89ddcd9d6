#include "elements/axial_field.hpp"

namespace hornbeam {
namespace {

HORNBEAM_LANE_LOOPS void add_standing_wave(AxialSeries series, Oscillation oscillation, const AxisLanes& axis,
                                           const FieldPoints& points, FieldSamples& __restrict samples) {
  const auto add_all = [&](VectorLanes& main, VectorLanes& induced) {
    for (std::size_t i = 0; i < points.count; ++i) {
      const auto [cosine, sine] = oscillation.at(points.time[i]);
      const Vec3 point = points.position.get(i);
      main.add(i, cosine * series.main(axis.get(i), point));
      const Vec3 around = sine * series.induced(axis.get(i), point);
      induced.x[i] += around.x;
      induced.y[i] += around.y;
      raise_to(samples.wavenumber[i], axis.wavenumber[i]);
      raise_to(samples.frequency[i], oscillation.angular_frequency);
    }
  };
  if (series.is_electric) {
    add_all(samples.electric, samples.magnetic);
  } else {
    add_all(samples.magnetic, samples.electric);
  }
}

HORNBEAM_LANE_LOOPS void add_static_field(AxialSeries series, double strength, const AxisLanes& axis,
                                          const FieldPoints& points, VectorLanes& __restrict field,
                                          Lanes& __restrict wavenumber) {
  for (std::size_t i = 0; i < points.count; ++i) {
    field.add(i, strength * series.main(axis.get(i), points.position.get(i)));
    raise_to(wavenumber[i], axis.wavenumber[i]);
  }
}

}  // namespace

void AxialField::add_field(const FieldPoints& points, FieldSamples& samples) const {
  AxisLanes axis;
  on_axis(points, axis);
  if (oscillation_.angular_frequency == 0) {
    add_static_field(series_, std::cos(oscillation_.phase), axis, points,
                     series_.is_electric ? samples.electric : samples.magnetic, samples.wavenumber);
  } else {
    add_standing_wave(series_, oscillation_, axis, points, samples);
  }
}

}  // namespace hornbeam
