#include "api/custom_element.hpp"

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "elements/element.hpp"
#include "tracking/push/boris.hpp"
#include "tracking/push/boundaries.hpp"

namespace hornbeam {
namespace {

class CustomField final : public Element {
 public:
  CustomField(const CustomElement& element, double q_over_m, FieldFailure& failure)
      : Element(Extent::centred(element.length)), element_(element), q_over_m_(q_over_m), failure_(failure) {}

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    for (std::size_t i = 0; i < points.count; ++i) {
      try {
        const Vec3 position = points.position.get(i);
        const Field field = element_.field(position, points.time[i]);
        samples.electric.add(i, field.electric);
        samples.magnetic.add(i, field.magnetic);
        resolve_focusing(position, points.time[i], field, samples.gradient[i], samples.frequency[i]);
        raise_to(samples.wavenumber[i], 1 / element_.feature_size);
        raise_to(samples.frequency[i], 2 * constants::pi * element_.frequency);
      } catch (...) {
        failure_.keep();
        samples.electric.add(i, {std::nan(""), 0, 0});  // at which the pusher gives up
        return;
      }
    }
  }

 private:
  /// Near the axis of a lens the field itself is weak, and would allow sub-steps too long for the focusing.
  /// The differences are taken towards the axis, where the field is surest to be defined.
  void resolve_focusing(const Vec3& position, double time, const Field& field, double& gradient,
                        double& frequency) const {
    constexpr double shift = 1e-7;  // m
    for (const Vec3& step :
         {Vec3{std::copysign(shift, position.x), 0, 0}, {0, std::copysign(shift, position.y), 0}}) {
      const Field beside = element_.field(position - step, time);
      raise_to(gradient, norm(beside.magnetic - field.magnetic) / shift);
      // An electric lens acts at any speed. This is the rate for a particle at rest, which is the highest.
      raise_to(frequency,
               lens_weight * std::sqrt(q_over_m_ * norm(beside.electric - field.electric) / shift));
    }
  }

  const CustomElement& element_;
  double q_over_m_;  ///< C/kg, positive
  FieldFailure& failure_;
};

}  // namespace

void FieldFailure::keep() {
  const std::scoped_lock lock(mutex_);
  first_ = first_ ? first_ : std::current_exception();
}

void FieldFailure::rethrow_if_any() {
  if (const std::scoped_lock lock(mutex_); first_) {
    std::rethrow_exception(first_);
  }
}

ElementType custom_type(const CustomElement& element, const Species& species, FieldFailure& failure) {
  const double q_over_m = std::abs(q_over_mc_of(species)) * constants::c;
  const auto build = [&element, q_over_m, &failure](const ParameterValues&) {
    const auto expect = [](bool is_sound, const std::string& member, const char* remedy) {
      if (!is_sound) {
        throw ParameterError(member, "the element's " + member + " is not set, or out of range", remedy);
      }
    };
    expect(element.length > 0, "length", "Give a length above zero, in m.");
    expect(element.feature_size > 0, "feature_size",
           "Give the shortest distance over which the field changes much, in m, or else the length.");
    expect(element.frequency >= 0 && std::isfinite(element.frequency), "frequency",
           "Give zero or more, in Hz.");
    expect(element.field != nullptr, "field", "Give a function of the position and the time.");
    return std::make_shared<CustomField>(element, q_over_m, failure);
  };
  return {"custom", "", {}, build};
}

}  // namespace hornbeam
