#include "io/maps/impact_maps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/maps/fourier_series.hpp"
#include "io/maps/grid_rows.hpp"
#include "io/text/number_rows.hpp"
#include "io/text/text_fields.hpp"

namespace hornbeam {
namespace {

/// Fortran's list input: a line's numbers end at a slash or a word. A complex number counts as two.
class ListedNumbers {
 public:
  explicit ListedNumbers(const std::filesystem::path& path) : reader_(path) {}

  /// Of the next line that is neither blank nor a comment; empty at the end.
  const std::vector<double>& next() {
    row_.clear();
    while (row_.empty()) {
      const auto line = reader_.next();
      if (!line) {
        break;
      }
      text_ = line->substr(0, line->find_first_of("/!"));
      std::ranges::replace_if(text_, [](char c) { return c == ',' || c == '(' || c == ')'; }, ' ');
      split_fields(text_, ' ', fields_);
      for (const std::string_view field : fields_) {
        const auto number = parse_any_number(field);
        if (!number && !row_.empty() && !looks_numeric(field)) {
          break;
        }
        if (!number || !std::isfinite(*number)) {
          throw InputError(where(), fmt::format("'{:.40}' is not a finite number", field), "Correct it.");
        }
        row_.push_back(*number);
      }
    }
    return row_;
  }

  /// The next line, which has `width` numbers and holds `what`.
  const std::vector<double>& expect(std::size_t width, std::string_view what) {
    next();
    check(width, what);
    return row_;
  }

  /// As `expect`, for the line that was read last.
  void check(std::size_t width, std::string_view what) const {
    if (row_.empty()) {
      throw InputError(where(), fmt::format("the file ends where it should have {}", what),
                       "Check that it is whole, and check its counts and the element's 'format'.");
    }
    if (row_.size() != width) {
      throw InputError(where(),
                       fmt::format("this line should have {}, but has {} numbers", what, row_.size()),
                       "Check the counts above it, and the element's 'format'.");
    }
  }

  [[nodiscard]] const SourceLocation& where() const { return reader_.where(); }

 private:
  LineReader reader_;
  std::string text_;
  std::vector<std::string_view> fields_;
  std::vector<double> row_;
};

/// A block of an rfdata file as it stands there.
struct RfBlock {
  SourceLocation where;
  Extent range{};
  std::optional<double> period{};  ///< unset for a table
  std::vector<double> values{};    ///< the coefficients, or the table's first column
  std::vector<double> slopes{};    ///< its second
};

/// Memory grows only with what is there, whatever the count says.
RfBlock read_rf_block(ListedNumbers& lines) {
  const std::vector<double> head = lines.next();
  const bool is_table = head.size() == 3;
  lines.check(is_table ? 3 : 1, "a block's count, alone or with z1 and z2");
  RfBlock block{lines.where()};
  if (!is_whole(head[0]) || head[0] < 0) {
    throw InputError(block.where, fmt::format("{} cannot be the count of a block", head[0]),
                     "Check the count of any block above. Bare coefficients need 'format: rfdata_series'.");
  }
  if (is_table) {
    block.range = {head[1], head[2]};
  } else {
    block.range = {lines.expect(1, "z1 alone")[0], lines.expect(1, "z2 alone")[0]};
    block.period = lines.expect(1, "the period alone")[0];
  }
  while (static_cast<double>(block.values.size()) < head[0]) {
    const auto& row =
        is_table ? lines.expect(4, "the field and three derivatives") : lines.expect(1, "one coefficient");
    block.values.push_back(row[0]);
    if (is_table) {
      block.slopes.push_back(row[1]);
    }
  }
  return block;
}

/// The derivatives are taken from the field, so a file whose own say something else would be misread.
AxisTable table_of_block(const RfBlock& block) {
  if (block.values.size() < 2) {
    throw InputError(block.where, "the table has only one row", "Give at least two.");
  }
  AxisTable table{even_nodes(block.range.begin, block.range.end, block.values.size(), block.where),
                  block.values};
  const auto [low, high] = std::ranges::minmax(table.value);
  double integral = table.value[0];
  for (std::size_t row = 1; row < table.z.size(); ++row) {
    integral += (table.z[row] - table.z[row - 1]) * (block.slopes[row] + block.slopes[row - 1]) / 2;
    if (!(std::abs(integral - table.value[row]) <= 0.1 * std::max(high, -low))) {
      throw InputError(
          block.where,
          fmt::format("by row {} of this table, the second column is not the slope of the first", row + 1),
          "Check z1 and z2, which are in m, and the order of the columns.");
    }
  }
  return table;
}

MapFile map_of_block(const RfBlock& block) {
  constexpr Extent any_range{0, 1e-3};
  const bool has_length = block.range.end > block.range.begin;
  // An unused block is a stub of one number, whose range and period may be anything.
  if (std::ranges::all_of(block.values, [](double value) { return value == 0; }) ||
      (block.values.size() == 1 && !has_length)) {
    return {AxisTable{{any_range.begin, any_range.end}, {0, 0}}};
  }
  if (!has_length) {
    throw InputError(block.where,
                     fmt::format("this block runs from {} to {} m", block.range.begin, block.range.end),
                     "Give z1 and then a greater z2.");
  }
  if (!block.period) {
    return {table_of_block(block)};
  }
  const FourierSeries series{block.values, *block.period, block.range.begin + *block.period / 2};
  return {.content = sample_series(series, block.range, block.where), .notes = {.is_exact = true}};
}

}  // namespace

MapFile read_rfdata(const std::filesystem::path& path, GridQuantity quantity) {
  ListedNumbers lines(path);
  const RfBlock electric = read_rf_block(lines);
  return map_of_block(quantity == GridQuantity::electric ? electric : read_rf_block(lines));
}

MapFile read_rfdata_series(const std::filesystem::path& path, double period) {
  ListedNumbers lines(path);
  RfBlock block{{path.string()}, {0, period}, period};
  for (const auto* row = &lines.expect(1, "one coefficient"); !row->empty(); row = &lines.next()) {
    lines.check(1, "one coefficient");
    block.values.push_back(row->front());
  }
  return map_of_block(block);
}

MapFile read_impact_3d_map(const std::filesystem::path& path) {
  constexpr std::size_t width = 12;
  ListedNumbers lines(path);
  std::array<std::vector<double>, 3> ranges;
  double points = 1;
  for (std::vector<double>& range : ranges) {
    range = lines.expect(3, "the least and the greatest coordinate and the number of intervals");
    if (!(range[1] > range[0]) || range[2] < 1 || !is_whole(range[2])) {
      throw InputError(lines.where(), "this is not a range of a 3D map",
                       "Give the least and the greatest value in m, and the number of intervals.");
    }
    points *= range[2] + 1;
  }
  std::vector<double> numbers;
  for (const auto* row = &lines.next(); !row->empty(); row = &lines.next()) {
    numbers.insert(numbers.end(), row->begin(), row->end());
  }
  const SourceLocation where{path.string()};
  if (static_cast<double>(numbers.size()) != width * points) {
    throw InputError(where,
                     fmt::format("a map of {} points has {} numbers after its header, not {}", points,
                                 width * points, numbers.size()),
                     "Check that the file is whole. The header counts intervals, and each point has Ex Ey Ez "
                     "Bx By Bz as (re,im).");
  }
  FieldGrid::Axes axes;
  std::ranges::transform(ranges, axes.begin(), [&](const std::vector<double>& range) {
    return even_nodes(range[0], range[1], static_cast<std::size_t>(range[2]) + 1, where);
  });
  // Without imaginary parts the map needs no frequency.
  std::vector<GridComponent> components;
  std::vector<std::size_t> places;
  for (std::size_t k = 0; k < width; ++k) {
    bool is_kept = k % 2 == 0;
    for (std::size_t i = k; i < numbers.size() && !is_kept; i += width) {
      is_kept = numbers[i] != 0;
    }
    if (is_kept) {
      components.push_back({k < width / 2 ? GridQuantity::electric : GridQuantity::magnetic, k / 2 % 3,
                            k % 2 == 0 ? ComplexPart::real : ComplexPart::imaginary});
      places.push_back(k);
    }
  }
  std::vector<double> values;
  for (std::size_t x = 0; x < axes[0].size(); ++x) {
    for (std::size_t y = 0; y < axes[1].size(); ++y) {
      for (std::size_t z = 0; z < axes[2].size(); ++z) {
        for (const std::size_t k : places) {
          values.push_back(numbers[((z * axes[1].size() + y) * axes[0].size() + x) * width + k]);
        }
      }
    }
  }
  return {make_checked_grid(GridGeometry::cartesian, std::move(axes), std::move(components),
                            std::move(values), where)};
}

}  // namespace hornbeam
