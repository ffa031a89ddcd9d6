#pragma once

#include <optional>
#include <span>
#include <string>

#include "plot/records.hpp"
#include "plot/subject.hpp"

namespace hornbeam::plot {

/// Writes the particles that `at` names, for one or two subjects. Without it they are those of the last
/// screen that all have, or else of the last snapshot; false if there is none. Throws InputError.
bool write_bunches(std::span<const Subject> subjects, const std::optional<std::string>& at,
                   const Records& records);

}  // namespace hornbeam::plot
