#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/units.hpp"
#include "io/text/text_table.hpp"

namespace hornbeam {

struct ColumnLabel {
  std::string name;  ///< in lower case
  std::string unit;  ///< as written; empty if none is given
};

inline bool opens_unit(char c) { return c == '[' || c == '('; }
inline bool closes_unit(char c) { return c == ']' || c == ')'; }

ColumnLabel parse_label(std::string_view text);

/// Whether a name, which is in lower case, is that of a column.
using NameTest = std::function<bool(std::string_view)>;

struct TableHeader {
  std::vector<ColumnLabel> labels;  ///< one for each column
  SourceLocation where;
};

/// Finds the caption that labels the columns, as in "x [mm]", "x (mm)", "x/mm", "x_mm" or "x in mm", or with
/// the units in a row of their own. It is told from prose by `is_known`.
/// Throws InputError for a caption that speaks of the columns but does not fit them.
std::optional<TableHeader> find_header(const TextTable& table, const NameTest& is_known);

/// As parse_unit, but the usual units may be in any letter case.
std::optional<Unit> parse_column_unit(std::string_view text);

}  // namespace hornbeam
