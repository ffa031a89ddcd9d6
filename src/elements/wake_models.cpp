#include "elements/wake_models.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

constexpr double vacuum_impedance = constants::vacuum_permeability * constants::c;

/// The longitudinal wake at s = 0 of any round structure.
double wake_at_origin(double radius) {
  return vacuum_impedance * constants::c / (constants::pi * radius * radius);
}

/// exp(-sqrt(u))
struct RootDecay {
  static constexpr double first_step = 1e-8;

  static double longest_step(double /*u*/) { return HUGE_VAL; }

  static WakeSample at(double u) {
    const double root = std::sqrt(u);
    return {u, std::exp(-root), -2 * (std::expm1(-root) + root * std::exp(-root))};
  }
};

/// The pipe's wake over its value at 0, against u = s / s0. Its Laplace transform is
/// 1 / (p + sqrt(8 / (p (1 + G p)))), with G = c tau / s0, which has two poles and a cut from -1 / G to 0.
class WallResponse {
 public:
  static constexpr double first_step = 1e-3;

  explicit WallResponse(double relaxation) {
    for (int i = 0; i < 60; ++i) {  // p^3 (1 + G p) = 8; each turn more than halves the error
      pole_ = std::polar(2.0, 2 * constants::pi / 3) / std::pow(1.0 + relaxation * pole_, 1.0 / 3);
    }
    residue_ = 1.0 / (2.0 - 0.5 / (1.0 + relaxation * pole_));
    // With -p = 1 / (G + exp(-t)), the trapezoidal rule in t is good to about 1e-11.
    constexpr double step = 0.25;
    for (int i = -280; i <= 80; ++i) {
      const double rate = 1 / (relaxation + std::exp(-i * step));
      const double rest = rate * std::exp(-i * step);  // 1 + G p
      cut_.push_back(
          {rate, step / constants::pi * rest * std::sqrt(8 * rate * rest) / (rate * rate * rate * rest + 8)});
    }
  }

  [[nodiscard]] double longest_step(double u) const {
    const bool rings = pole_.real() * u > -20;
    return rings ? 0.15 / std::abs(pole_) : HUGE_VAL;
  }

  [[nodiscard]] WakeSample at(double u) const {
    const std::complex<double> ringing = 2.0 * residue_ * std::exp(pole_ * u);
    WakeSample sample{u, ringing.real(), (ringing / pole_).real()};
    for (const Decay& decay : cut_) {
      const double share = decay.weight * std::exp(-std::min(decay.rate * u, 100.0));
      sample.value -= decay.rate * share;
      sample.integral += share;
    }
    return sample;
  }

 private:
  struct Decay {
    double rate;
    double weight;
  };

  std::complex<double> pole_;
  std::complex<double> residue_;
  std::vector<Decay> cut_;
};

/// amplitude * shape(s / range), for a shape that starts at 1. The steps keep it within 1e-4.
template <class Shape>
WakeFunction tabulate_wake(const Shape& shape, double amplitude, double range) {
  constexpr double farthest = 1e3;  // m
  constexpr double growth = 0.08;
  std::vector<WakeSample> samples{{0, amplitude, 0}};
  double u = Shape::first_step;
  while (samples.back().s < farthest) {
    const WakeSample sample = shape.at(u);
    samples.push_back({range * u, amplitude * sample.value, amplitude * range * sample.integral});
    u += std::min(growth * u, shape.longest_step(u));
  }
  return WakeFunction(samples);
}

std::vector<WakeTerm> round_wake_terms(const WakeFunction& longitudinal, const WakeFunction& dipole_slope) {
  std::vector<WakeTerm> terms{{WakeFactor::one, WakeFactor::one, longitudinal}};
  add_wake_terms(terms, dipole_wake_terms(dipole_slope), 1);
  return terms;
}

}  // namespace

std::vector<WakeTerm> PeriodicWake::terms() const {
  WakeFunction along = tabulate_wake(RootDecay{}, longitudinal, s0);
  if (constant != 0) {
    along = along.plus(WakeFunction(WakeBlock{.inverse_capacitance = constant}));
  }
  if (dipole == 0) {
    return {{WakeFactor::one, WakeFactor::one, along}};
  }
  return round_wake_terms(along, tabulate_wake(RootDecay{}, dipole / (2 * s1), s1));
}

PeriodicWake Irises::wake() const {
  const double s0 = 0.41 * std::pow(radius, 1.8) * std::pow(gap, 1.6) / std::pow(period, 2.4);
  const double s1 = 0.169 * std::pow(radius, 1.79) * std::pow(gap, 0.38) / std::pow(period, 1.17);
  return {wake_at_origin(radius), s0, 4 * s1 * wake_at_origin(radius) / (radius * radius), s1};
}

bool Irises::is_near_fit() const {
  return radius > 0.3 * period && radius < 0.76 * period && gap > 0.48 * period && gap < 0.98 * period;
}

double ResistivePipe::range() const {
  return std::cbrt(2 * radius * radius / (vacuum_impedance * conductivity));
}

double ResistivePipe::relaxation() const { return constants::c * relaxation_time / range(); }

std::vector<WakeTerm> ResistivePipe::terms() const {
  const WakeFunction wake = tabulate_wake(WallResponse(relaxation()), wake_at_origin(radius), range());
  return round_wake_terms(wake, wake.scaled(2 / (radius * radius)));
}

}  // namespace hornbeam
