#pragma once

#include <cstdlib>
#include <filesystem>

#include "support/catch.hpp"

namespace hornbeam {

/// The checkout, or the working directory outside CTest.
inline std::filesystem::path source_folder() {
  const char* folder = std::getenv("HORNBEAM_SOURCE_DIR");
  return folder == nullptr ? "." : folder;
}

/// For a test tagged [.reference]. Without the data it ends the test, which CTest then shows as skipped.
inline std::filesystem::path reference_data() {
  const char* chosen = std::getenv("HORNBEAM_SHARED");
  std::filesystem::path folder = chosen != nullptr ? chosen : source_folder() / "../shared";
  if (!std::filesystem::is_directory(folder)) {
    FAIL("no reference data: set HORNBEAM_SHARED, since they are not at " << folder);
  }
  return folder;
}

}  // namespace hornbeam
