#pragma once

#include <optional>
#include <string>

#include "io/particles/openpmd_records.hpp"
#include "io/particles/particle_file.hpp"

// The iterations and species of an openPMD file. These throw hdf5::Error or InputError.
namespace hornbeam::openpmd {

/// The particles of one species in one iteration.
struct BunchGroup {
  hdf5::Node node;
  std::string name;      ///< empty in the older layout, which has no group for the species
  double time = 0;       ///< s; the iteration's
  double time_unit = 1;  ///< s; that of the records' attribute timeOffset
};

/// Of several species, `wanted` takes the only one of its kind unless `choice` names one.
BunchGroup find_bunch(const hdf5::Node& root, const GroupChoice& choice, const std::optional<Species>& wanted,
                      const SourceLocation& where);

/// As settle_species takes it. The file's constants must hold for all of `records`.
Species stated_species(const BunchGroup& group, const Records& records, const std::optional<Species>& wanted,
                       const SourceLocation& where);

/// Each particle's own time, or else the iteration's; s.
std::vector<double> times_of(const BunchGroup& group, const Records& records);

}  // namespace hornbeam::openpmd
