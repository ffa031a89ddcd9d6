#pragma once

#include <array>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <string_view>

#include "io/hdf5/hdf5.hpp"
#include "io/particles/particle_file.hpp"

// What the writers of both versions of openPMD say about a bunch and its records.
namespace hornbeam::openpmd {

struct RecordUnit {
  const char* symbol = "1";
  double si = 1;
  /// Of length, mass, time, current, temperature, amount and luminous intensity.
  std::array<double, 7> powers{};
};

/// That of the BeamPhysics extension, if the record has one.
std::optional<RecordUnit> unit_of_record(std::string_view record);

/// Adds particles/SPECIES to `iteration`, with the attributes that say what the particles are.
hdf5::Node add_species_group(hdf5::Node& iteration, const Bunch& bunch, std::size_t count);

void set_place(hdf5::Node& species_group, const BunchPlace& place);

/// As a RunError.
[[noreturn]] void throw_write_failure(const std::filesystem::path& path, const hdf5::Error& error);

}  // namespace hornbeam::openpmd
