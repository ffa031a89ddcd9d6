#pragma once

#include <filesystem>
#include <string>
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

/// The names of a GDF table's columns. A wake whose name is empty is left out.
struct WakeColumns {
  std::string s;
  std::string longitudinal;
  std::string dipole_x;
  std::string dipole_y;
};

/// Such a table is in SI and for each metre, as GPT has it. Throws InputError.
WakeFile read_gdf_wake(const std::filesystem::path& path, const WakeColumns& names);

}  // namespace hornbeam
