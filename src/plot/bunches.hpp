#pragma once

#include <optional>
#include <span>
#include <string>

#include "plot/records.hpp"
#include "plot/subject.hpp"

namespace hornbeam::plot {

/// Writes the particles that choose_bunch gives, and the tables of their slices; false if it gives none.
/// Throws InputError.
bool write_bunches(std::span<const Subject> subjects, const std::optional<std::string>& at,
                   const Records& records);

}  // namespace hornbeam::plot
