#pragma once

#include <string>
#include <string_view>

#include "elements/element_type.hpp"

namespace hornbeam {

/// An element's section of the manual, in Markdown, made from its parameter table.
std::string element_reference(const ElementType& type);

/// The same for a terminal, with the keys that all elements have.
std::string element_help(const ElementType& type);

/// Every element with the first sentence about it, for a terminal.
std::string element_list();

/// A parameter's meaning, values and default, as one line of plain text.
std::string parameter_hint(const Parameter& parameter);

/// A description without its Markdown.
std::string plain_text(std::string_view markdown);

}  // namespace hornbeam
