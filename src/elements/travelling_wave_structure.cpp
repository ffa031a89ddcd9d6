#include <algorithm>
#include <cmath>
#include <complex>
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

  /// The real part, after `delay` is taken off the lag.
  [[nodiscard]] AxisValue at(double z, double delay) const {
    using Complex = std::complex<double>;
    const auto [angle, k, k1, k2] = lag(z);
    const auto g = fringe.plateau(z, length);
    const Complex carrier = peak * Complex(std::cos(angle - delay), -std::sin(angle - delay));
    const Complex first(0, -k);  // the carrier's derivatives over itself
    const Complex second(-k * k, -k1);
    const Complex third(-3 * k * k1, k * k * k - k2);
    return {carrier.real() * g[0], (carrier * (g[1] + g[0] * first)).real(),
            (carrier * (g[2] + 2 * g[1] * first + g[0] * second)).real(),
            (carrier * (g[3] + 3 * g[2] * first + 3 * g[1] * second + g[0] * third)).real(),
            fringe.is_hard() ? k : std::max(k, fringe.wavenumber(std::abs(z) - length / 2))};
  }
};

/// One of the two standing waves, a quarter period apart, that add up to the travelling one.
class StandingPart final : public AxialField {
 public:
  StandingPart(const Wave& wave, const Oscillation& oscillation, double delay)
      : AxialField(Extent::centred(wave.length + 2 * wave.fringe.tail()), FieldKind::electric,
                   {oscillation.angular_frequency, oscillation.phase - delay}),
        wave_(wave),
        delay_(delay) {}

 private:
  void on_axis(const FieldPoints& points, AxisLanes& axis) const override {
    for (std::size_t i = 0; i < points.count; ++i) {
      axis.set(i, wave_.at(points.position.z[i], delay_));
    }
  }

  Wave wave_;
  double delay_;
};

class TravellingWaveStructure final : public Element {
 public:
  TravellingWaveStructure(const Wave& wave, const Oscillation& oscillation)
      : Element(Extent::centred(wave.length + 2 * wave.fringe.tail())),
        wave_(wave),
        wall_radius_(oscillation.wall_radius()),
        cosine_(wave, oscillation, 0),
        sine_(wave, oscillation, constants::pi / 2) {}

  [[nodiscard]] Extent body() const override { return Extent::centred(wave_.length); }

  [[nodiscard]] double series_radius(const Extent& depth) const override {
    const auto lag_at = [&](double z) { return wave_.lag(std::clamp(z, extent().begin, extent().end))[1]; };
    const double k = std::max(lag_at(depth.begin), lag_at(depth.end));
    const double of_wave =
        std::min(wall_radius_, radius_of_series(1, k * k - wave_.wavenumber * wave_.wavenumber));
    return wave_.peak == 0 ? HUGE_VAL : std::min(of_wave, wave_.fringe.series_radius(depth, wave_.length));
  }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    cosine_.add_field(points, samples);
    sine_.add_field(points, samples);
  }

 private:
  Wave wave_;
  double wall_radius_;
  StandingPart cosine_;
  StandingPart sine_;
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
