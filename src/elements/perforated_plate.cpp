#include <algorithm>
#include <cmath>
#include <memory>

#include "core/constants.hpp"
#include "elements/element.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

/// Jackson, Classical Electrodynamics, section 3.13, in the oblate spheroidal coordinates of the hole:
/// z = radius xi eta and r^2 = radius^2 (1 + xi^2) (1 - eta^2), where xi has the sign of z.
class PerforatedPlate final : public Element {
 public:
  PerforatedPlate(double length, double radius, double before, double after)
      : Element(Extent::centred(length)),
        radius_(radius),
        mean_((before + after) / 2),
        step_((after - before) / constants::pi) {}

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    constexpr double rim = 1e-6;  // the field is singular on the rim, so it is rounded off
    for (std::size_t i = 0; i < points.count; ++i) {
      const auto [x, y, z] = points.position.get(i) / radius_;
      const double r2 = x * x + y * y;
      const double difference = r2 + z * z - 1;                         // xi^2 - eta^2
      const double sum = std::max(std::hypot(difference, 2 * z), rim);  // xi^2 + eta^2
      const double larger = std::sqrt((sum + std::abs(difference)) / 2);
      const double xi = difference > 0 ? std::copysign(larger, z) : z / larger;
      const double eta = difference > 0 ? std::abs(z) / larger : larger;
      const double radial = -step_ * eta / ((1 + xi * xi) * sum);
      samples.electric.add(i, {radial * x, radial * y, mean_ + step_ * (std::atan(xi) + xi / sum)});
      const double from_rim = std::hypot(std::sqrt(r2) - 1, z);
      raise_to(samples.wavenumber[i], 1.5 / (radius_ * std::max(from_rim, 1e-3)));
    }
  }

  /// Beside the hole the field jumps at the plate.
  [[nodiscard]] std::vector<Frame> sides() const override { return {Frame{}}; }

 private:
  double radius_;
  double mean_;
  double step_;
};

std::shared_ptr<const Element> build_perforated_plate(const ParameterValues& values) {
  return std::make_shared<PerforatedPlate>(values.get_or("length", HUGE_VAL), values.get("radius"),
                                           values.get("ez_before"), values.get("ez_after"));
}

}  // namespace

ElementType perforated_plate_type() {
  return {"perforated_plate",
          "The exact field of a thin conducting plate with a round hole, between two uniform fields. It "
          "absorbs nothing; add an aperture for that.",
          {required_quantity("radius", "of the hole", dimension::length, Range::positive),
           required_quantity("ez_before", "the field far from the plate at negative z",
                             dimension::electric_field),
           required_quantity("ez_after", "the same at positive z", dimension::electric_field),
           optional_quantity("length", "of the field, centred on the plate; leave out to fill all space",
                             dimension::length, Range::positive)},
          build_perforated_plate};
}

}  // namespace hornbeam
