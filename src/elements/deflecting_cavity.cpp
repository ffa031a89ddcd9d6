#include <algorithm>
#include <cmath>
#include <memory>

#include "core/constants.hpp"
#include "elements/element.hpp"
#include "elements/oscillation.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

constexpr double first_zero_of_j1 = 3.831705970207512;
/// So many bore radii from the end of a cell, its field has settled to 2e-7.
constexpr double reach_of_bore = 4;

/// A dipole mode with By = g(z) cos / c on the axis, and no E there. With k = omega / c, D = d^2/dz^2 + k^2
/// and
///   psi = (x^2 - y^2) g / 2 - (x^4 - y^4) D g / 24,
/// it has E = -k sin curl(psi e_y) and c B = -cos curl curl(psi e_y). Since both come from one vector
/// potential, Faraday's law and Panofsky and Wenzel's theorem hold exactly, and Ampere's law to second order
/// in r.
class DeflectingCavity final : public Element {
 public:
  DeflectingCavity(double cells, double cell_length, double bore_radius, double peak,
                   const Oscillation& oscillation)
      : Element(Extent::centred(cells * cell_length + 2 * reach_of_bore * bore_radius)),
        cells_(cells),
        cell_length_(cell_length),
        bore_radius_(bore_radius),
        steepness_(first_zero_of_j1 / (2 * bore_radius)),
        oscillation_(oscillation),
        amplitude_(peak / profile_at((1 - cells) * cell_length / 2).value) {}

  [[nodiscard]] Extent body() const override { return Extent::centred(cells_ * cell_length_); }

  [[nodiscard]] double series_radius(const Extent& /*depth*/) const override {
    return amplitude_ == 0 ? HUGE_VAL : std::min(bore_radius_ / 2, 1 / oscillation_.wavenumber());
  }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    Lanes cosine;
    Lanes sine;
    oscillation_.evaluate(points, cosine, sine);
    const double k = oscillation_.wavenumber();
    for (std::size_t i = 0; i < points.count; ++i) {
      const auto [x, y, z] = points.position.get(i);
      const Profile g = profile_at(z);
      const double dg = g.second + k * k * g.value;
      const double dg_first = g.third + k * k * g.first;
      const double dg_second = g.fourth + k * k * g.second;
      const double square = (x * x - y * y) / 2;
      const double quartic = square * (x * x + y * y) / 12;
      samples.electric.add(
          i, k * amplitude_ * sine[i] *
                 Vec3{square * g.first - quartic * dg_first, 0, x * (x * x * dg / 6 - g.value)});
      samples.magnetic.add(i, amplitude_ / constants::c * cosine[i] *
                                  Vec3{0, g.value - x * x * dg / 2 + square * g.second - quartic * dg_second,
                                       y * (g.first - y * y * dg_first / 6)});
      raise_to(samples.wavenumber[i], g.wavenumber);
      raise_to(samples.frequency[i], oscillation_.angular_frequency);
    }
  }

 private:
  /// g over the amplitude, and its derivatives.
  struct Profile {
    double value = 0;
    double first = 0;
    double second = 0;
    double third = 0;
    double fourth = 0;
    double wavenumber = 0;  ///< see FieldSamples
  };

  /// It is 1 and -1 in turn. Each wall is a tanh that decays as the bore's lowest TM dipole mode does.
  [[nodiscard]] Profile profile_at(double z) const {
    const double in_cells = z / cell_length_ + cells_ / 2;
    const double reach = 2 * reach_of_bore * bore_radius_ / cell_length_;
    const auto first = static_cast<long>(std::clamp(std::ceil(in_cells - reach), 0.0, cells_));
    const auto last = static_cast<long>(std::clamp(std::floor(in_cells + reach), 0.0, cells_));
    const auto before = [&](long wall) {
      return wall == 0 || static_cast<double>(wall) > cells_ ? 0.0 : wall % 2 == 1 ? 1.0 : -1.0;
    };
    const double s = steepness_;
    const double to_wall = cell_length_ * std::abs(in_cells - std::clamp(std::round(in_cells), 0.0, cells_));
    Profile g{.value = before(first), .wavenumber = 1 / std::max(1 / s, to_wall)};
    for (long wall = first; wall <= last; ++wall) {
      const double half_step = (before(wall + 1) - before(wall)) / 2;
      const double t = std::tanh(s * cell_length_ * (in_cells - static_cast<double>(wall)));
      const double slope = half_step * s * (1 - t * t);
      g.value += half_step * (1 + t);
      g.first += slope;
      g.second -= 2 * s * t * slope;
      g.third += s * s * (6 * t * t - 2) * slope;
      g.fourth += 8 * s * s * s * t * (2 - 3 * t * t) * slope;
    }
    return g;
  }

  double cells_;
  double cell_length_;
  double bore_radius_;
  double steepness_;
  Oscillation oscillation_;
  double amplitude_;  ///< V/m
};

std::shared_ptr<const Element> build_deflecting_cavity(const ParameterValues& values) {
  constexpr double most_cells = 1e6;
  const double cell_length = values.get_or("cell_length", constants::c / (2 * values.get("frequency")));
  const double bore_radius = values.get_or("bore_radius", cell_length / 4);
  if (values.get("cells") > most_cells) {
    throw ParameterError("cells", "there are too many", "Give at most 1000000.");
  }
  if (bore_radius > cell_length || bore_radius < 1e-3 * cell_length) {
    throw ParameterError("bore_radius", "it is out of proportion to the length of a cell",
                         "Give from a thousandth of that length to all of it, or leave this out.");
  }
  if (!values.has("peak")) {
    throw ParameterError("peak", "the key 'peak' is missing",
                         "Add 'peak': the amplitude of c By, or 'deflecting_voltage' to have it found.");
  }
  return std::make_shared<DeflectingCavity>(values.get("cells"), cell_length, bore_radius, values.get("peak"),
                                            Oscillation::from(values));
}

}  // namespace

ElementType deflecting_cavity_type() {
  return {
      "deflecting_cavity",
      "A cavity in a TM110 mode, which [deflects](lattices.md#deflecting-cavities) along its own x. On the "
      "axis "
      "it has only By, whose sign alternates from cell to cell.",
      {optional_integer("cells", "number of cells", Range::positive, 1.0),
       peak_parameter(
           "amplitude of c By in the middle of the first cell; required unless a voltage is given"),
       optional_quantity(
           "deflecting_voltage",
           "in place of `peak`: c times the momentum that the beam's centre would gain along x on "
           "crest, over its charge",
           dimension::voltage, Range::non_negative),
       required_quantity("frequency", "of the mode", dimension::frequency, Range::positive),
       phase_parameter(),
       optional_quantity("cell_length", "half a wavelength if left out", dimension::length, Range::positive),
       optional_quantity(
           "bore_radius",
           "of the beam holes, over which the field changes; a quarter of a cell's length if left out",
           dimension::length, Range::positive)},
      build_deflecting_cavity};
}

}  // namespace hornbeam
