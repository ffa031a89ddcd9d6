#include <algorithm>
#include <cmath>
#include <memory>

#include "core/constants.hpp"
#include "elements/axial_field.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

class StandingWaveCavity final : public AxialField {
 public:
  StandingWaveCavity(double cells, double cell_length, double peak, const Oscillation& oscillation)
      : AxialField(Extent::centred(cells * cell_length), FieldKind::electric, oscillation),
        wavenumber_(constants::pi / cell_length),
        peak_(peak),
        series_radius_(std::min(
            oscillation.wall_radius(),
            radius_of_series(1, std::pow(oscillation.wavenumber(), 2) - std::pow(wavenumber_, 2)))) {}

  [[nodiscard]] double series_radius(const Extent& /*depth*/) const override {
    return peak_ == 0 ? HUGE_VAL : series_radius_;
  }

 private:
  void on_axis(const FieldPoints& points, AxisLanes& axis) const override {
    const double k = wavenumber_;
    for (std::size_t i = 0; i < points.count; ++i) {
      const double angle = k * (points.position.z[i] - extent().begin);
      const double value = peak_ * std::sin(angle);
      const double slope = peak_ * k * std::cos(angle);
      axis.set(i, {value, slope, -k * k * value, -k * k * slope, k});
    }
  }

  double wavenumber_;
  double peak_;
  double series_radius_;
};

std::shared_ptr<const Element> build_standing_wave_cavity(const ParameterValues& values) {
  const double cell_length = values.has("cell_length")
                                 ? values.get("cell_length")
                                 : constants::speed_of_light / (2 * values.get("frequency"));
  return std::make_shared<StandingWaveCavity>(values.get("cells"), cell_length, required_peak(values),
                                              Oscillation::from(values));
}

}  // namespace

ElementType standing_wave_cavity_type() {
  return {
      "standing_wave_cavity",
      "A cavity in its pi mode. On the axis Ez = peak sin(pi s / cell_length), s being the distance from "
      "the entrance.",
      {{.name = "cells",
        .description = "number of cells",
        .kind = ParameterKind::integer,
        .range = Range::positive},
       peak_parameter("amplitude of Ez in the middle of the first cell; required unless a gain is given"),
       required_quantity("frequency", "of the mode", dimension::frequency, Range::positive),
       phase_parameter(),
       optional_quantity("cell_length", "half a wavelength if left out", dimension::length, Range::positive)},
      build_standing_wave_cavity};
}

}  // namespace hornbeam
