#include <algorithm>
#include <cmath>
#include <memory>

#include "elements/axial_field.hpp"
#include "elements/fringe.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

/// The wave's complex amplitude on the axis: the envelope times exp(-i lag(z)).
struct Wave {
  double length = 0;
  double peak = 0;
  double wavenumber = 0;  ///< omega / c
  double gamma = 0;       ///< of the design particle at the entrance; 0 for a wave at the speed of light
  double gain = 0;        ///< of that gamma, 1/m
  Fringe fringe;

  /// The design particle's time of flight times omega, and three derivatives along z.
  [[nodiscard]] std::array<double, 4> lag(double z) const {
    const double k = wavenumber;
    const double path = z + length / 2;
    if (gamma == 0) {
      return {k * path, k, 0, 0};
    }
    const double inside = std::clamp(path, 0.0, length);
    const double rate = inside == path ? gain : 0;
    const double here = gamma + gain * inside;
    const double p = std::sqrt(here * here - 1);
    const double flight = inside * (here + gamma) / (p + std::sqrt(gamma * gamma - 1));
    return {k * (flight + (path - inside) * here / p), k * here / p, -k * rate / (p * p * p),
            3 * k * rate * rate * here / (p * p * p * p * p)};
  }
};

HORNBEAM_LANE_LOOPS void add_travelling_wave(Wave wave, Oscillation oscillation, const Plateau& plateau,
                                             const FieldPoints& points, FieldSamples& __restrict samples) {
  AxisLanes lag;
  for (std::size_t i = 0; i < points.count; ++i) {
    const auto [angle, first, second, third] = wave.lag(points.position.z[i]);
    lag.set(i, {angle, first, second, third});
  }
  const auto& shares = plateau.shares;
  const AxialSeries series(FieldKind::electric, oscillation, 3);
  const double omega = oscillation.angular_frequency;
  for (std::size_t i = 0; i < points.count; ++i) {
    const AxisValue g{wave.peak * shares[0][i], wave.peak * shares[1][i], wave.peak * shares[2][i],
                      wave.peak * shares[3][i]};
    const double k = lag.first[i];
    // The complex amplitude and its derivatives, without the factor exp(-i lag).
    const AxisValue real{g.value, g.first, g.second - k * k * g.value,
                         g.third - 3 * k * (k * g.first + lag.second[i] * g.value)};
    const AxisValue imaginary{
        0, -k * g.value, -2 * k * g.first - lag.second[i] * g.value,
        -3 * (k * g.second + lag.second[i] * g.first) + (k * k * k - lag.third[i]) * g.value};
    const auto [cosine, sine] = oscillation.at(points.time[i], lag.value[i]);
    const Vec3 point = points.position.get(i);
    samples.electric.add(i, cosine * series.main(real, point) - sine * series.main(imaginary, point));
    samples.magnetic.add(i, sine * series.induced(real, point) + cosine * series.induced(imaginary, point));
    // A particle sees only its slip against the wave. That of a slow one may soon change.
    const double beta = points.axial_speed[i] / constants::speed_of_light;
    raise_to(samples.frequency[i],
             std::abs(omega - k * points.axial_speed[i]) + omega * (1 - beta * beta) / 2);
    raise_to(samples.wavenumber[i], plateau.wavenumber[i]);
  }
}

class TravellingWaveStructure final : public Element {
 public:
  TravellingWaveStructure(const Wave& wave, const Oscillation& oscillation)
      : Element(Extent::centred(wave.length + 2 * wave.fringe.tail())),
        wave_(wave),
        oscillation_(oscillation) {}

  [[nodiscard]] Extent body() const override { return Extent::centred(wave_.length); }

  [[nodiscard]] double series_radius(const Extent& depth) const override {
    const auto lag_at = [&](double z) { return wave_.lag(std::clamp(z, extent().begin, extent().end))[1]; };
    const double k = std::max(lag_at(depth.begin), lag_at(depth.end));
    const double of_wave = std::min(oscillation_.wall_radius(),
                                    radius_of_series(1, k * k - wave_.wavenumber * wave_.wavenumber));
    return wave_.peak == 0 ? HUGE_VAL : std::min(of_wave, wave_.fringe.series_radius(depth, wave_.length));
  }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    add_travelling_wave(wave_, oscillation_, wave_.fringe.plateau(points, wave_.length), points, samples);
  }

 private:
  Wave wave_;
  Oscillation oscillation_;
};

std::shared_ptr<const Element> build_travelling_wave_structure(const ParameterValues& values) {
  const Oscillation oscillation = Oscillation::from(values);
  const double length = values.get("length");
  const double entrance = values.get_or("entrance_gamma", 0);
  const double exit = values.get_or("exit_gamma", entrance);
  if ((values.has("entrance_gamma") || values.has("exit_gamma")) && !(entrance > 1 && exit > 1)) {
    throw ParameterError(entrance > 1 ? "exit_gamma" : "entrance_gamma",
                         "the design particle's gamma must be above 1 at both ends",
                         "Give such values, or leave out both for a wave at the speed of light.");
  }
  const double k = oscillation.wavenumber();
  return std::make_shared<TravellingWaveStructure>(Wave{length,
                                                        required_peak(values),
                                                        k,
                                                        entrance,
                                                        (exit - entrance) / length,
                                                        {values.get_or("fringe_b1", 4 * k)}},
                                                   oscillation);
}

}  // namespace

ElementType travelling_wave_structure_type() {
  return {
      "travelling_wave_structure",
      "A constant-gradient structure, as its fundamental space harmonic. On the axis Ez = peak cos(2 pi "
      "frequency (t - T) + phase), T being the design particle's time of flight from the entrance.",
      {required_quantity("length", "effective length", dimension::length, Range::positive),
       peak_parameter("amplitude of Ez; required unless a gain is given"),
       required_quantity("frequency", "of the wave", dimension::frequency, Range::positive),
       phase_parameter(),
       optional_quantity("entrance_gamma", "of the design particle; leave out for the speed of light",
                         dimension::none),
       optional_quantity("exit_gamma", "which it reaches at a constant rate; `entrance_gamma` if left out",
                         dimension::none),
       optional_quantity("fringe_b1",
                         "steepness of the [ends](#fringe-fields), which act as lenses; 8 pi over the "
                         "wavelength if left out, and 0 for ends as on a grid",
                         dimension::inverse_length, Range::non_negative)},
      build_travelling_wave_structure};
}

}  // namespace hornbeam
