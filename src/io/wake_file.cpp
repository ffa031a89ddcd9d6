#include "io/wake_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "core/constants.hpp"
#include "io/gdf.hpp"
#include "io/text/column_table.hpp"
#include "io/text/number_rows.hpp"
#include "io/text/table_header.hpp"

namespace hornbeam {
namespace {

/// The limits keep slopes and threefold integrals finite.
void add_wake_row(WakeRows& rows, double s, double value, const SourceLocation& where) {
  constexpr double least_step = 1e-30;
  constexpr double farthest = 1e6;
  if (rows.s.empty() && s != 0) {
    throw InputError(where, fmt::format("the wake starts at s = {} m, not at 0", s),
                     "Give the wake of a point charge, against the distance s behind it. A field solver's "
                     "wake of a whole bunch, which starts ahead of its centre, will not do.");
  }
  if (!rows.s.empty() && s - rows.s.back() < least_step) {
    throw InputError(where, fmt::format("s does not ascend: {} m follows {} m", s, rows.s.back()),
                     "Sort the rows by the distance behind the source, and give each once.");
  }
  if (s > farthest) {
    throw InputError(where, fmt::format("s = {} m is too far behind the source", s), "Check the unit.");
  }
  rows.s.push_back(s);
  rows.value.push_back(value);
}

double checked_wake_value(double value, const SourceLocation& where) {
  if (std::abs(value) > 1e60) {
    throw InputError(where, fmt::format("{} is too large for a wake", value), "Check the unit.");
  }
  return value;
}

bool starts_negative(const WakeRows& rows) {
  const auto first = std::ranges::find_if(rows.value, [](double value) { return value != 0; });
  return first != rows.value.end() && *first < 0;
}

std::vector<WakeTerm> terms_of_dipole_wake(const WakeRows& rows) {
  return dipole_wake_terms(WakeFunction(WakeBlock{.w1 = rows}).scaled(-1 / constants::c));
}

class WakeBlockReader {
 public:
  explicit WakeBlockReader(const std::filesystem::path& path) : numbers_(path) {}

  WakeFile read() {
    const std::size_t blocks = count(pair("the number of blocks and 0")[0]);
    for (std::size_t i = 0; i < blocks; ++i) {
      read_block();
    }
    if (!numbers_.next().empty()) {
      fail(fmt::format("more rows follow the {} blocks that the first row announces", blocks));
    }
    return file_;
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError(numbers_.where(), cause,
                     "Ocelot's table starts with 'blocks 0'. Each block has the rows 'N0 N1', 'R L' and "
                     "'1/C nm', then N0 rows 's W0' and N1 rows 's W1'.");
  }

  std::array<double, 2> pair(std::string_view meaning) {
    const std::vector<double>& row = numbers_.next();
    if (row.size() != 2) {
      fail(row.empty() ? fmt::format("the file ends where {} should follow", meaning)
                       : fmt::format("the row has {} numbers, but should have two: {}", row.size(), meaning));
    }
    return {checked_wake_value(row[0], numbers_.where()), checked_wake_value(row[1], numbers_.where())};
  }

  [[nodiscard]] std::size_t count(double number) const {
    if (!is_whole(number) || number < 0 || number > 1e9) {
      fail(fmt::format("{} is not a count", number));
    }
    return static_cast<std::size_t>(number);
  }

  WakeRows rows(std::size_t size, std::string_view meaning) {
    WakeRows result;
    for (std::size_t i = 0; i < size; ++i) {
      const auto [s, value] = pair(meaning);
      add_wake_row(result, s, value, numbers_.where());
    }
    return result;
  }

  int claim_term(double code) {
    constexpr std::array<double, 13> codes{0, 1, 2, 3, 4, 11, 12, 13, 14, 23, 24, 33, 34};
    if (std::ranges::count(codes, code) == 0) {
      fail(fmt::format("nm = {} is none of the terms 0 to 4, 11 to 14, 23, 24, 33 and 34", code));
    }
    if (!codes_.insert(code).second) {
      fail(fmt::format("a second block has nm = {}", code));
    }
    return static_cast<int>(code);
  }

  void read_block() {
    const auto sizes = pair("N0 and N1");
    if (count(sizes[0]) == 1 || count(sizes[1]) == 1) {
      fail("a wake cannot have a single row");
    }
    const auto [resistance, inductance] = pair("R and L");
    const auto [inverse_capacitance, nm] = pair("1/C and nm");
    const int code = claim_term(nm);
    const WakeBlock block{rows(count(sizes[0]), "s and W0"), rows(count(sizes[1]), "s and W1"), resistance,
                          inductance, inverse_capacitance};
    if (code == 0 && block.w1.s.empty() && resistance == 0 && inductance == 0 && inverse_capacitance == 0) {
      file_.starts_negative = starts_negative(block.w0);
    }
    file_.terms.push_back(
        {static_cast<WakeFactor>(code / 10), static_cast<WakeFactor>(code % 10), WakeFunction(block)});
  }

  NumberRows numbers_;
  WakeFile file_;
  std::set<double> codes_;
};

constexpr const char* wake_header_remedy =
    "Head the columns as in 's [mm]  longitudinal [V/pC]  dipole [V/pC/m]' for the whole element, or with "
    "V/pC/m and V/pC/m^2 for each metre of it. Either wake may be left out.";

bool is_wake_column(std::string_view name) {
  return name == "s" || name == "longitudinal" || name == "dipole";
}

/// "V/(pC m)" becomes "V/pC/m".
std::string without_brackets(std::string unit) {
  const auto open = unit.find("/(");
  if (open != std::string::npos && unit.ends_with(')') && unit.find('/', open + 1) == std::string::npos) {
    unit.pop_back();
    unit.erase(open + 1, 1);
    std::replace_if(
        unit.begin() + static_cast<std::ptrdiff_t>(open), unit.end(),
        [](char c) { return c == ' ' || c == '*'; }, '/');
  }
  return unit;
}

class WakeColumnReader {
 public:
  explicit WakeColumnReader(const std::filesystem::path& path)
      : table_(read_text_table(path, single_rank())) {
    const auto header = find_header(table_, is_wake_column);
    where_ = header ? header->where : table_.locate(0);
    if (!header) {
      fail("the table has no header, and does not start with 'blocks 0' as Ocelot's do");
    }
    for (std::size_t i = 0; i < header->labels.size(); ++i) {
      add_column(header->labels[i], std::move(table_.columns[i]));
    }
    if (!columns_.contains("s") || columns_.size() < 2) {
      fail("the table needs the column 's' and a wake");
    }
    if (columns_.at("s").dimension != dimension::length) {
      fail("the unit of 's' is not a length");
    }
    if (table_.rows_in_file < 2) {
      throw InputError(table_.locate(0), "the table has only one row", "Give at least two.");
    }
  }

  WakeFile read() {
    if (columns_.contains("longitudinal")) {
      file_.terms.push_back(
          {WakeFactor::one, WakeFactor::one, WakeFunction(WakeBlock{.w0 = rows("longitudinal", 0)})});
    }
    if (columns_.contains("dipole")) {
      add_wake_terms(file_.terms, terms_of_dipole_wake(rows("dipole", 1)), 1);
    }
    return file_;
  }

 private:
  struct Column {
    std::vector<double> values;
    Dimension dimension;
  };

  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError(where_, cause, wake_header_remedy);
  }

  void add_column(const ColumnLabel& label, std::vector<double> values) {
    if (!is_wake_column(label.name) || columns_.contains(label.name)) {
      fail(fmt::format("the column '{:.40}' is {}", label.name,
                       is_wake_column(label.name) ? "there twice" : "unknown"));
    }
    const auto unit = convert_column(values, without_brackets(label.unit), where_);
    if (!unit) {
      fail(fmt::format("the column '{}' has no unit", label.name));
    }
    columns_[label.name] = {std::move(values), *unit};
  }

  /// The wake goes with the offset to the power `order`.
  WakeRows rows(const std::string& name, int order) {
    const Column& column = columns_.at(name);
    const bool is_per_metre = column.dimension.length == -order - 1;
    if (!(column.dimension ==
          Dimension{.length = is_per_metre ? -order - 1 : -order, .charge = -1, .voltage = 1})) {
      fail(fmt::format("the unit of '{}' is not that of a {} wake", name, name));
    }
    if (!file_.terms.empty() && is_per_metre != file_.is_per_metre) {
      fail("by their units, one wake is for a metre and the other for the whole element");
    }
    WakeRows result;
    for (std::size_t row = 0; row < column.values.size(); ++row) {
      const SourceLocation where = table_.locate(row);
      add_wake_row(result, columns_.at("s").values[row], checked_wake_value(column.values[row], where),
                   where);
    }
    file_.is_per_metre = is_per_metre;
    file_.starts_negative = file_.starts_negative || starts_negative(result);
    return result;
  }

  TextTable table_;
  SourceLocation where_;
  std::map<std::string, Column> columns_;
  WakeFile file_;
};

}  // namespace

WakeFile read_wake_file(const std::filesystem::path& path) {
  // A table of columns starts at s = 0.
  const std::vector<double> first = LeadingRows(path).rows[0];
  const bool has_blocks = first.size() == 2 && first[0] >= 1 && is_whole(first[0]) && first[1] == 0;
  return has_blocks ? WakeBlockReader(path).read() : WakeColumnReader(path).read();
}

WakeFile read_gdf_wake(const std::filesystem::path& path, const WakeColumns& names) {
  const GdfColumns table = read_gdf_columns(path);
  const std::vector<double>& distances = table.at(names.s);
  WakeFile file{.terms = {}, .is_per_metre = true};
  const auto rows_of = [&](const std::string& name) {
    const std::vector<double>& values = table.at(name);
    const auto is_finite = [](double value) { return std::isfinite(value); };
    if (values.size() != distances.size() || values.size() < 2 || !std::ranges::all_of(values, is_finite) ||
        !std::ranges::all_of(distances, is_finite)) {
      throw InputError(table.where,
                       fmt::format("the columns '{:.40}' and '{:.40}' are not a table", names.s, name),
                       "Give both the same number of finite rows, and at least two.");
    }
    WakeRows rows;
    for (std::size_t i = 0; i < values.size(); ++i) {
      add_wake_row(rows, distances[i], checked_wake_value(values[i], table.where), table.where);
    }
    file.starts_negative = file.starts_negative || starts_negative(rows);
    return rows;
  };
  if (!names.longitudinal.empty()) {
    file.terms.push_back(
        {WakeFactor::one, WakeFactor::one, WakeFunction(WakeBlock{.w0 = rows_of(names.longitudinal)})});
  }
  if (!names.dipole_x.empty()) {
    file.terms.push_back(terms_of_dipole_wake(rows_of(names.dipole_x)).front());
  }
  if (!names.dipole_y.empty()) {
    file.terms.push_back(terms_of_dipole_wake(rows_of(names.dipole_y)).back());
  }
  return file;
}

}  // namespace hornbeam
