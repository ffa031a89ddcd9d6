#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "deck/description.hpp"

namespace hornbeam {

struct PortableDeck {
  Description description;
  std::string yaml;
};

/// A deck in any language as the text of a YAML file in `folder`, the way a person would write it. Data files
/// within that folder get relative paths. Throws InputError.
PortableDeck make_portable(const std::filesystem::path& deck, const std::vector<std::string>& overrides,
                           const std::filesystem::path& folder);

}  // namespace hornbeam
