#pragma once

#include <filesystem>
#include <vector>

#include "elements/wake.hpp"

namespace hornbeam {

struct WakeFile {
  std::vector<WakeTerm> terms;
  bool is_per_metre = false;  ///< or else for the whole element
  bool starts_negative =
      false;  ///< a round structure's wakes cannot, so the file has another sign convention
};

/// Reads the blocks of Ocelot and ECHO, or a table with named columns and units. Throws InputError.
WakeFile read_wake_file(const std::filesystem::path& path);

}  // namespace hornbeam
