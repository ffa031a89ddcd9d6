#pragma once

#include "io/maps/map_file.hpp"
#include "io/text/number_rows.hpp"

// The T7 maps of Superfish (RF) and Poisson (static): text on an even grid in r and z, in centimetres.
namespace hornbeam {

/// Whether this text starts with the two ranges of a T7 map. Throws InputError for OPAL's maps, which
/// go by the same extension.
bool is_t7_map(const LeadingRows& start);

/// A static map does not say what it holds, so it needs `static_unit`. Throws InputError.
MapFile read_t7_map(const std::filesystem::path& path, const std::optional<Unit>& static_unit);

}  // namespace hornbeam
