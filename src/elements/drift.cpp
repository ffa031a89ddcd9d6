#include <memory>

#include "elements/element.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {

ElementType drift_type() {
  return {"drift",
          "A stretch or a plane that has no field and absorbs nothing. Gaps need none, but it can carry a "
          "[wake](wakes-and-csr.md#wakes).",
          {optional_quantity("length", "along z", dimension::length, Range::non_negative, 0.0)},
          [](const ParameterValues& values) {
            return std::make_shared<const Element>(Extent::centred(values.get("length")));
          }};
}

}  // namespace hornbeam
