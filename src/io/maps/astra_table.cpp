#include "io/maps/astra_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/output_file.hpp"

namespace hornbeam {

bool is_travelling_wave_table(const LeadingRows& start) {
  return start.rows[0].size() == 4 && start.rows[1].size() == 2;
}

MapFile read_travelling_wave_table(const std::filesystem::path& path) {
  NumberRows rows(path);
  const std::vector<double> head = rows.next();
  const SourceLocation first_line = rows.where();
  const CellPeriod period{head.at(0), head.at(1), head.at(2), head.at(3)};
  if (!is_whole(period.turns) || !is_whole(period.cells) || period.turns < 1 || period.cells < 1 ||
      std::fmod(2 * period.turns, period.cells) == 0) {
    throw InputError(
        first_line,
        fmt::format("n = {} and m = {} do not describe a travelling wave", period.turns, period.cells),
        "The first line is z1 z2 n m, with whole n and m. The advance 2 pi n / m is no multiple of pi.");
  }
  AxisTable table;
  for (const auto* row = &rows.next(); !row->empty(); row = &rows.next()) {
    const double step = table.z.empty() ? 1 : row->front() - table.z.back();
    if (row->size() != 2 || step == 0 || (table.z.size() > 1 && (step > 0) != (table.z[1] > table.z[0]))) {
      throw InputError(rows.where(), "this is not the next row of a travelling-wave table",
                       "Give z and Ez on each row, with z ascending or descending.");
    }
    table.z.push_back(row->front());
    table.value.push_back(row->back());
  }
  if (!std::ranges::is_sorted(table.z)) {
    std::ranges::reverse(table.z);
    std::ranges::reverse(table.value);
  }
  if (table.z.empty() || period.begin < table.z.front() || period.end <= period.begin ||
      period.end > table.z.back()) {
    throw InputError(
        first_line,
        fmt::format("the period from {} to {} m is not within the table", period.begin, period.end),
        "Check z1 and z2, and that the file is whole.");
  }
  return {std::move(table), dimension::electric_field, {.period = period}};
}

void write_astra_table(const std::filesystem::path& path, const AxisTable& table,
                       const std::optional<CellPeriod>& period) {
  std::string text =
      period ? fmt::format("{} {} {} {}\n", period->begin, period->end, period->turns, period->cells) : "";
  for (std::size_t row = 0; row < table.z.size(); ++row) {
    text += fmt::format("{} {}\n", table.z[row], table.value[row]);
  }
  write_text_file(path, text);
}

}  // namespace hornbeam
