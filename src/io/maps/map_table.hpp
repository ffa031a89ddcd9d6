#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/maps/map_file.hpp"
#include "io/named_column.hpp"
#include "io/text/text_table.hpp"

// A field map as nothing more than named columns, which is all that its conversion between formats needs.
namespace hornbeam {

/// Whether this lower-case name is usual for a column of a field map.
bool is_map_column(std::string_view name);

/// Names keep their letter case, and columns with a unit are converted to SI. `names`, unless it is empty,
/// replaces those of the header. Throws InputError.
std::vector<NamedColumn> name_columns(TextTable table, const std::vector<std::string>& names);

/// One row for each point, under names that read back as the same map. A table knows its dimension.
std::vector<NamedColumn> columns_of(const MapFile& map);

}  // namespace hornbeam
