#pragma once

#include "deck/description.hpp"
#include "python/support.hpp"

namespace hornbeam::python {

/// The transfer matrix's elements, row after row, and its warnings.
nb::tuple matrix_to_python(const Description& description, const std::optional<std::string>& start,
                           const std::optional<std::string>& end);

}  // namespace hornbeam::python
