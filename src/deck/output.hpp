#pragma once

#include "deck/description.hpp"
#include "deck/layout.hpp"

namespace hornbeam {

extern const KeyTable output_keys, screen_keys, snapshot_time_keys, snapshot_range_keys, snapshot_place_keys,
    snapshot_place_range_keys, screen_range_keys, astra_output_keys, row_keys, row_range_keys;

/// Whether result.gdf has entries of its own with this name, so that `output.values` cannot take it.
bool is_reserved_in_gdf(std::string_view name);

/// Reads a deck's `output` into a description that has its beam and stop condition. Throws InputError.
void read_output(const Value& value, Layout& layout, Description& description);

/// The value of `output.screens`.
std::vector<Screen> read_screens(const Value& value, Layout& layout);

/// An entry that has `screen_keys`.
Screen read_screen(const Value& entry, const std::string& default_name, Layout& layout);

}  // namespace hornbeam
