#include "tracking/wakes/wake_voltage.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "tracking/beams.hpp"
#include "tracking/collective/line_density.hpp"

namespace hornbeam {
namespace {

constexpr double least_gamma_for_wakes = 2;

/// a + b x + c y + d x y + e (x^2 - y^2): what a term is proportional to, in the offsets of one particle.
struct Multipole {
  double constant = 0;
  double of_x = 0;
  double of_y = 0;
  double skew = 0;
  double normal = 0;

  /// That of the factors of `term` that are `x` or `y`.
  static Multipole in(const WakeTerm& term, WakeFactor x, WakeFactor y) {
    const auto count = [&](WakeFactor factor) {
      return static_cast<int>(term.first == factor) + static_cast<int>(term.second == factor);
    };
    const auto is = [&](int xs, int ys) { return count(x) == xs && count(y) == ys ? 1.0 : 0.0; };
    return {is(0, 0), is(1, 0), is(0, 1), is(1, 1), is(2, 0) - is(0, 2)};
  }
  [[nodiscard]] double at(double x, double y) const {
    return constant + of_x * x + of_y * y + skew * x * y + normal * (x * x - y * y);
  }
  [[nodiscard]] Vec3 gradient(double x, double y) const {
    return {of_x + skew * y + 2 * normal * x, of_y + skew * x - 2 * normal * y, 0};
  }
};

/// The integrals of the wake, or for `order` 3 of its own integral, with the tent of each node. They are
/// exact for a cusp or a delta, and give a node half of its own wake.
LineKernel wake_kernel(const WakeFunction& function, int order, LineKernel kernel) {
  const double cell = kernel.cell();
  double before = 0;
  double here = function.integral(order, 0);
  kernel[1] = here / cell;
  for (std::ptrdiff_t lag = 0; lag <= kernel.reach(); ++lag) {
    const double next = function.integral(order, cell * static_cast<double>(lag + 1));
    kernel[-lag] = (before - 2 * here + next) / cell;
    before = std::exchange(here, next);
  }
  return kernel;
}

/// Just behind its source, the dipole term of a round structure is the monopole's over the radius squared.
double bore_radius_of(const std::vector<WakeTerm>& terms) {
  const auto strength = [&](WakeFactor first, WakeFactor second) {
    constexpr double just_behind = 1e-7;  // m
    const auto term = std::ranges::find_if(
        terms, [&](const WakeTerm& one) { return one.first == first && one.second == second; });
    return term == terms.end() ? 0 : std::abs(term->function.integral(1, just_behind));
  };
  const double monopole = strength(WakeFactor::one, WakeFactor::one);
  const double dipole =
      std::min(strength(WakeFactor::source_x, WakeFactor::x), strength(WakeFactor::source_y, WakeFactor::y));
  return monopole > 0 && dipole > 0 ? std::sqrt(monopole / dipole) : unlimited;
}

/// A wake is a series in the offset, which fails near the wall and means nothing outside it.
bool is_near_axis(const WakeSite& site, const SeparateBunch& bunch, std::vector<Caution>& cautions) {
  const auto [x, y, z] = site.coordinates_of(bunch.centre);
  const double offset = std::hypot(x, y);
  const double radius = bore_radius_of(site.terms());
  const bool is_outside = offset > 2 * radius;
  if (offset > radius / 2) {
    cautions.push_back(
        {is_outside ? "a bunch passes outside a structure, and feels no wake there"
                    : "a bunch is too far off the axis for a dipole wake",
         fmt::format("it is {:.3g} m from the axis of '{}', whose wake is that of a radius of {:.3g} m",
                     offset, site.name(), radius)});
  }
  return !is_outside;
}

void check_wake(const WakeSite& site, const SeparateBunch& bunch, const LineShape& shape,
                std::vector<Caution>& cautions) {
  if (lorentz_factor(bunch.momentum) < least_gamma_for_wakes) {
    cautions.push_back({"a wake acts on a slow bunch",
                        fmt::format("wakes assume the speed of light, and gamma is {:.3g} in '{}'",
                                    lorentz_factor(bunch.momentum), site.name())});
  }
  if (!shape.is_resolved) {
    cautions.push_back(
        {"a wake is smoothed over a spike of the bunch",
         fmt::format("in '{}' it is shorter than 1e-4 of the bunch with its halo", site.name())});
  }
  const double length = std::min(shape.high - shape.low, 4 * shape.rms_length);
  for (const WakeTerm& term : site.terms()) {
    if (term.function.reach() < length) {
      cautions.push_back(
          {"a wake's table is shorter than the bunch",
           fmt::format(
               "that of '{}' ends at {:.3g} m and is taken as zero beyond, and the bunch is {:.3g} m long",
               site.name(), term.function.reach(), length)});
    }
  }
}

}  // namespace

void find_wake_voltages(const Simulation& simulation, const WakeSite& site, const SeparateBunch& bunch,
                        const Particles& particles, const Orbits& orbits, Vec3Array& voltages,
                        std::vector<Caution>& cautions) {
  if (!is_near_axis(site, bunch, cautions)) {
    return;
  }
  const double centre = site.coordinates_of(bunch.centre).z;
  const double forward = std::copysign(1.0, dot(site.axes_at(centre).z_axis, bunch.momentum));
  Vec3Array own;
  own.resize(bunch.members.size());
  for_each_index(own.size(), [&](std::size_t k) {
    const auto [x, y, z] = site.coordinates_of(orbits.position.get(bunch.members[k]));
    own.set(k, {x, y, forward * (z - centre)});
  });
  const std::vector<double> weights = bunch.values_of(particles.weight);
  const LineDensity density(std::move(own.z), weights, simulation.stepping.refinement(), *simulation.ranks);
  std::vector<double> signed_charges(weights.size());
  std::ranges::transform(bunch.members, signed_charges.begin(),
                         [&](std::uint32_t i) { return signed_charge(simulation, particles, i); });
  for (const WakeTerm& term : site.terms()) {
    const Multipole source = Multipole::in(term, WakeFactor::source_x, WakeFactor::source_y);
    const Multipole witness = Multipole::in(term, WakeFactor::x, WakeFactor::y);
    const double factor = term.first != WakeFactor::one && term.first != term.second ? 2 : 1;
    const std::vector<double> charges = density.deposit(
        [&](std::size_t k) { return factor * signed_charges[k] * source.at(own.x[k], own.y[k]); });
    const auto wake_of = [&](int order) {
      return density.convolve(charges, wake_kernel(term.function, order, density.empty_kernel()));
    };
    const std::vector<double> along = wake_of(2);
    const std::vector<double> across = witness.constant == 0 ? wake_of(3) : std::vector<double>(along.size());
    for_each_index(weights.size(), [&](std::size_t k) {
      Vec3 voltage = density.at_particle(across, k) * witness.gradient(own.x[k], own.y[k]);
      voltage.z = -forward * density.at_particle(along, k) * witness.at(own.x[k], own.y[k]);
      voltages.set(bunch.members[k], voltages.get(bunch.members[k]) + voltage);
    });
  }
  check_wake(site, bunch, density.shape(), cautions);
}

}  // namespace hornbeam
