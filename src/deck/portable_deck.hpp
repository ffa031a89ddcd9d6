#pragma once

#include <filesystem>
#include <string>

#include "deck/document.hpp"

namespace hornbeam {

/// A resolved deck as the text of a file in `folder`. Data files within that folder get relative paths.
std::string portable_yaml(Node deck, const std::filesystem::path& folder);

}  // namespace hornbeam
