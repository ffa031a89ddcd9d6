#include "io/results/csv.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <sstream>

#include "beam/statistic_columns.hpp"
#include "core/spelling.hpp"
#include "io/text/text_file.hpp"
#include "io/text/text_table.hpp"

namespace hornbeam {
namespace {

/// The next line that is not blank, without a leading #.
std::optional<std::string_view> next_text(LineReader& reader, bool& is_comment) {
  while (const auto line = reader.next()) {
    const std::string_view text = trim(*line);
    is_comment = text.starts_with('#');
    if (!text.empty()) {
      return is_comment ? trim(text.substr(1)) : text;
    }
  }
  return std::nullopt;
}

char separator_of(std::string_view line) {
  const auto mark = std::min(line.find(';'), line.find(','));
  return mark == std::string_view::npos ? ' ' : line[mark];
}

bool starts_with_number(std::string_view line) {
  std::vector<std::string_view> fields;
  split_fields(line, separator_of(line), fields);
  return !fields.empty() && parse_any_number(fields.front());
}

void add_cells(std::string_view line, char separator, std::vector<NamedColumn>& columns,
               const SourceLocation& where) {
  std::vector<std::string_view> fields;
  split_fields(line, separator, fields);
  const bool ends_in_empty_cells =
      separator != ' ' && static_cast<std::size_t>(std::ranges::count(line, separator)) + 1 == columns.size();
  if (fields.size() != columns.size() && !ends_in_empty_cells) {
    throw InputError(
        where, fmt::format("the row has {} cells, but the header has {}", fields.size(), columns.size()),
        "Give every row one cell for each column.");
  }
  fields.resize(columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const auto value = fields[i].empty() ? std::nan("") : parse_any_number(fields[i]);
    if (!value) {
      throw InputError(where,
                       fmt::format("'{:.40}' in the column {} is not a number", fields[i], columns[i].name),
                       "Correct it, or start the line with # to leave it out.");
    }
    columns[i].values.push_back(*value);
  }
}

}  // namespace

std::string text_cell(std::string_view text) {
  std::string line;
  for (const char c : text) {
    const bool is_blank = static_cast<unsigned char>(c) <= ' ';
    if (!is_blank || !line.ends_with(' ')) {
      line += is_blank ? " " : c == '"' ? "\"\"" : std::string(1, c);
    }
  }
  line = std::string(trim(line));
  if (line.find_first_of("=+-@") == 0) {
    line.insert(0, "'");
  }
  return line.find_first_of("\",; #") == std::string::npos ? line : '"' + line + '"';
}

void append_number(std::string& text, double number, char separator) {
  std::array<char, 32> digits{};
  // Adding zero turns -0 into 0.
  text.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number + 0.0).ptr);
  text += separator;
}

std::string number_cell(double number) {
  return std::isnan(number) ? "" : fmt::format("{}", number + 0.0);  // adding zero turns -0 into 0
}

std::vector<std::pair<std::string_view, double>> name_statistics(const Statistics& statistics) {
  std::vector<std::pair<std::string_view, double>> named{
      {"n_alive", static_cast<double>(statistics.n_alive)}};
  for_each_statistic(statistics.has_spin,
                     [&](std::string_view name, auto pick) { named.emplace_back(name, pick(statistics)); });
  return named;
}

StatisticsTable::StatisticsTable(const std::filesystem::path& path,
                                 std::initializer_list<std::string_view> label_names,
                                 const std::string& earlier, bool has_spin)
    : output_(path), has_spin_(has_spin) {
  std::vector<std::string_view> names = names_in(name_statistics({.has_spin = has_spin}));
  names.insert(names.begin(), label_names.begin(), label_names.end());
  std::string text = fmt::format("{}\n", fmt::join(names, ","));
  std::istringstream lines(earlier);
  std::string header;
  std::getline(lines, header);
  std::vector<std::string_view> earlier_names;
  std::vector<std::string_view> cells;
  split_fields(header, ',', earlier_names);
  for (std::string line; std::getline(lines, line); text.back() = '\n') {
    split_fields(line, ',', cells);
    for (const std::string_view name : names) {
      const auto source =
          static_cast<std::size_t>(std::ranges::find(earlier_names, name) - earlier_names.begin());
      text.append(source < cells.size() ? cells[source] : "nan").push_back(',');
    }
  }
  output_.write(text);
}

void StatisticsTable::add_row(std::initializer_list<double> labels, const Statistics& statistics) {
  // A count is never written as 1e+05.
  std::string row = fmt::format("{},{},", fmt::join(labels, ","), statistics.n_alive);
  for_each_statistic(has_spin_,
                     [&](std::string_view, auto pick) { append_number(row, pick(statistics), ','); });
  row.back() = '\n';
  output_.write(row);
}

void write_columns(const std::filesystem::path& path, const std::vector<NamedColumn>& columns, char separator,
                   std::string_view preamble) {
  constexpr std::size_t piece_bytes = 1U << 20U;
  TextOutput output(path);
  std::string text = fmt::format("{}{}\n", preamble, fmt::join(names_in(columns), std::string(1, separator)));
  for (std::size_t row = 0; row < columns.front().values.size(); ++row) {
    for (const NamedColumn& column : columns) {
      append_number(text, column.values[row], separator);
    }
    text.back() = '\n';
    if (text.size() >= piece_bytes) {
      output.write(text);
      text.clear();
    }
  }
  output.write(text);
  output.commit();
}

const std::vector<double>& column_of(const std::vector<NamedColumn>& table, std::string_view name) {
  return choose(table, name, "the run's table").values;
}

std::vector<NamedColumn> read_statistics_table(const std::filesystem::path& path) {
  LineReader reader(path);
  bool is_comment = false;
  std::string header;  // the last line above the numbers, unless that is a comment below a plain one
  auto line = next_text(reader, is_comment);
  for (bool has_plain = false; line && (is_comment || (!has_plain && !starts_with_number(*line)));
       line = next_text(reader, is_comment)) {
    header = has_plain ? header : std::string(*line);
    has_plain = has_plain || !is_comment;
  }
  const char separator = separator_of(header);
  std::vector<std::string_view> names;
  split_fields(header, separator, names);
  if (names.empty()) {
    throw InputError({path.string()}, "the file has no header",
                     "Name the columns in the first line, as in time,mean_z,sigma_x.");
  }
  std::vector<NamedColumn> columns(names.size());
  std::ranges::transform(names, columns.begin(), [](auto name) { return NamedColumn{to_lower(name)}; });
  for (; line; line = next_text(reader, is_comment)) {
    if (!is_comment) {
      add_cells(*line, separator, columns, reader.where());
    }
  }
  return columns;
}

}  // namespace hornbeam
