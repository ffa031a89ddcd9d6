#include "elements/continued_field.hpp"

#include <algorithm>

#include "elements/wrapped_element.hpp"

namespace hornbeam {
namespace {

class ContinuedField final : public WrappedElement {
 public:
  using WrappedElement::WrappedElement;

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    const Extent& own = inner().extent();
    if (const auto [low, high] = range_of(points.position.z, points.count);
        own.holds(low) && own.holds(high)) {
      inner().add_field(points, samples);
      return;
    }
    FieldPoints within = points;
    for (std::size_t i = 0; i < points.count; ++i) {
      within.position.z[i] = std::clamp(points.position.z[i], own.begin, own.end);
    }
    inner().add_field(within, samples);
  }
};

}  // namespace

std::shared_ptr<const Element> continued_over(const Extent& extent,
                                              const std::shared_ptr<const Element>& element) {
  if (extent.begin == element->extent().begin && extent.end == element->extent().end) {
    return element;
  }
  return std::make_shared<ContinuedField>(extent, element);
}

}  // namespace hornbeam
