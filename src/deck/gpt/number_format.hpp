#pragma once

#include <string>

#include "hornbeam/core/error.hpp"

namespace hornbeam::gpt {

/// As printf would, in any locale. Throws InputError unless `format` has just one conversion, which fits the
/// number.
std::string format_number(double number, const std::string& format, const SourceLocation& where);

}  // namespace hornbeam::gpt
