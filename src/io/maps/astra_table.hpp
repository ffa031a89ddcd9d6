#pragma once

#include "io/maps/map_file.hpp"
#include "io/text/number_rows.hpp"

// ASTRA's travelling-wave tables: a line "z1 z2 n m", then z (m) and Ez. Its other tables are two plain
// columns.
namespace hornbeam {

/// Whether this text starts with a row of four numbers and one of two.
bool is_travelling_wave_table(const LeadingRows& start);

/// Throws InputError.
MapFile read_travelling_wave_table(const std::filesystem::path& path);

/// Either kind, without a header. Throws RunError.
void write_astra_table(const std::filesystem::path& path, const AxisTable& table,
                       const std::optional<CellPeriod>& period);

}  // namespace hornbeam
