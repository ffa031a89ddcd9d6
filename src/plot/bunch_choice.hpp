#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "plot/subject.hpp"

namespace hornbeam::plot {

/// A row of each subject.
struct BunchChoice {
  bool is_screen = false;
  std::vector<const ResultRow*> rows;
};

/// The rows that `at` names, for one or two subjects. Without it they are those of the last screen that all
/// have particles on, or else of the last snapshot, if there is one. Throws InputError.
std::optional<BunchChoice> choose_bunch(std::span<const Subject> subjects,
                                        const std::optional<std::string>& at);

/// The position or the time, for people.
std::string label_text(const ResultRow& row, bool is_screen);

}  // namespace hornbeam::plot
