#include "elements/axis_map.hpp"

#include <algorithm>

#include "elements/axis_profile.hpp"

namespace hornbeam {
namespace {

class RealAxisMap final : public AxialField {
 public:
  /// `peak` is that of the whole field, of which this may be a part.
  RealAxisMap(const AxisTable& table, double peak, FieldKind kind, const Oscillation& oscillation, int order,
              bool is_exact = false)
      : AxialField({table.z.front(), table.z.back()}, kind, oscillation, order),
        profile_(table, is_exact),
        peak_(peak),
        wavenumber_(oscillation.wavenumber()) {}

  [[nodiscard]] double series_radius(const Extent& depth) const override {
    return radius_of_series(peak_, profile_.largest_source(depth, wavenumber_));
  }

 private:
  void on_axis(const FieldPoints& points, AxisLanes& axis) const override { profile_.evaluate(points, axis); }

  AxisProfile profile_;
  double peak_;
  double wavenumber_;
};

/// Two standing waves, a quarter period apart: Re(F exp(i psi)) = Re F cos(psi) + Im F cos(psi + pi / 2).
class ComplexAxisMap final : public Element {
 public:
  ComplexAxisMap(const AxisTable& table, FieldKind kind, const Oscillation& oscillation, int order)
      : Element({table.z.front(), table.z.back()}),
        real_({table.z, table.value}, peak_of(table), kind, oscillation, order),
        imaginary_({table.z, table.imaginary}, peak_of(table), kind,
                   {oscillation.angular_frequency, oscillation.phase + constants::pi / 2}, order) {}

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    real_.add_field(points, samples);
    imaginary_.add_field(points, samples);
  }

  [[nodiscard]] double series_radius(const Extent& depth) const override {
    return std::min(real_.series_radius(depth), imaginary_.series_radius(depth));
  }

 private:
  RealAxisMap real_;
  RealAxisMap imaginary_;
};

}  // namespace

std::shared_ptr<const Element> make_axis_map(const AxisTable& table, FieldKind kind,
                                             const Oscillation& oscillation, int order, bool is_exact) {
  if (table.imaginary.empty()) {
    return std::make_shared<RealAxisMap>(table, peak_of(table), kind, oscillation, order, is_exact);
  }
  return std::make_shared<ComplexAxisMap>(table, kind, oscillation, order);
}

}  // namespace hornbeam
