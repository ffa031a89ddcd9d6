#pragma once

#include <string>

#include "elements/element_type.hpp"

namespace hornbeam {

/// An element's section of the manual, in Markdown, made from its parameter table.
std::string element_reference(const ElementType& type);

}  // namespace hornbeam
