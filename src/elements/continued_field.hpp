#pragma once

#include <memory>

#include "elements/element.hpp"

namespace hornbeam {

/// `element` over an `extent` that includes its own. Beyond each of its faces the field is that on the face.
std::shared_ptr<const Element> continued_over(const Extent& extent,
                                              const std::shared_ptr<const Element>& element);

}  // namespace hornbeam
