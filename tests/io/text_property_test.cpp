#include <fmt/format.h>

#include <algorithm>
#include <locale>

#include "core/constants.hpp"
#include "hornbeam/core/error.hpp"
#include "io/particles/particle_file.hpp"
#include "io/text/column_table.hpp"
#include "scratch_file.hpp"
#include "support/catch.hpp"
#include "support/text_forms.hpp"

namespace hornbeam {
namespace {

struct DrawnColumn {
  std::string name;
  std::string unit;
  double scale = 1;            ///< of the unit
  std::vector<double> values;  ///< in SI or eV/c
};

using UnitChoices = std::vector<std::pair<const char*, double>>;
const UnitChoices length_units{{"m", 1}, {"cm", 1e-2}, {"mm", 1e-3}, {"um", 1e-6}, {"\xB5m", 1e-6}};
const UnitChoices momentum_units{{"eV/c", 1}, {"keV/c", 1e3}, {"MeV/c", 1e6}};
const UnitChoices time_units{{"s", 1}, {"ns", 1e-9}, {"ps", 1e-12}};
const UnitChoices field_units{{"V/m", 1}, {"kV/cm", 1e5}, {"MV/m", 1e6}, {"T", 1}, {"G", 1e-4}};

DrawnColumn draw_column(const char* name, const UnitChoices& units, double size, std::size_t rows,
                        Dice& dice) {
  const auto [unit, scale] = units[dice.below(units.size())];
  DrawnColumn column{name, unit, scale, std::vector<double>(rows)};
  std::ranges::generate(column.values, [&] { return dice.one_in(8) ? 0 : dice.between(-size, size); });
  return column;
}

std::string in_some_case(std::string text, std::size_t choice) {
  for (char& c : text) {
    const bool changes = (choice == 1 && c >= 'a' && c <= 'z') || (choice == 2 && c >= 'A' && c <= 'Z');
    c = changes ? static_cast<char>(c ^ 0x20) : c;
  }
  return text;
}

/// Draws a way to write a table, and keeps to it.
class TableStyle {
 public:
  explicit TableStyle(Dice& dice)
      : dice_(dice),
        separator_(dice.pick({" ", "   ", "\t", ",", ", ", ";", "; "})),
        has_decimal_comma_(separator_.front() != ',' && dice.one_in(2)),
        is_quoted_(separator_.size() == 1 && separator_ != " " && dice.one_in(4)),
        exponent_(dice.pick({"e", "E", "D", "d", "none"})) {}

  std::string write(std::vector<DrawnColumn> columns) {
    for (std::size_t i = 1; i < columns.size(); ++i) {
      std::swap(columns[i], columns[dice_.below(i + 1)]);
    }
    std::string text = dice_.pick({"", "\n", "Gun at the \xE9tage test stand\n\n", "# measured twice\n"});
    text += header(columns);
    for (std::size_t i = 0; i < columns[0].values.size(); ++i) {
      text +=
          row(columns, [&](const DrawnColumn& column) { return number(column.values[i] / column.scale); });
      text += dice_.one_in(6) ? dice_.pick({"\n", "  \n", "# a remark\n", ";;\n"}) : "";
    }
    return text;
  }

 private:
  template <class Cell>
  std::string row(const std::vector<DrawnColumn>& columns, Cell cell) const {
    std::string line;
    for (const DrawnColumn& column : columns) {
      line += (line.empty() ? "" : separator_) + (is_quoted_ ? '"' + cell(column) + '"' : cell(column));
    }
    return line + "\n";
  }

  std::string header(const std::vector<DrawnColumn>& columns) {
    const std::string mark = dice_.pick({"", "# ", "%"});
    const std::string form = dice_.pick({"{} [{}]", "{}({})", "{}/{}", "{}_{}", "{}"});
    const std::size_t letters = dice_.below(3);
    const auto label = [&](const DrawnColumn& column) {
      return in_some_case(fmt::format(fmt::runtime(form), column.name, column.unit), letters);
    };
    const auto unit = [&](const DrawnColumn& column) { return in_some_case(column.unit, letters); };
    return mark + row(columns, label) + (form == "{}" ? mark + row(columns, unit) : "");
  }

  [[nodiscard]] std::string number(double value) const {
    std::string text = exponent_ == "none" ? fmt::format("{:.40f}", value) : fmt::format("{:+.16e}", value);
    std::ranges::replace(text, 'e', exponent_.front());
    std::ranges::replace(text, '.', has_decimal_comma_ ? ',' : '.');
    return text;
  }

  Dice& dice_;
  std::string separator_;
  bool has_decimal_comma_;
  bool is_quoted_;
  std::string exponent_;
};

/// Scaling to the unit and back rounds a few times.
void check_values(const std::vector<double>& read, const DrawnColumn& column, double factor = 1) {
  REQUIRE(read.size() == column.values.size());
  for (std::size_t i = 0; i < read.size(); ++i) {
    REQUIRE_THAT(read[i] * factor, WithinRel(column.values[i], 2e-15));
  }
}

class GermanNumbers {
 public:
  GermanNumbers() : before_(std::locale::global(std::locale(std::locale(), new Marks))) {}
  GermanNumbers(const GermanNumbers&) = delete;
  GermanNumbers& operator=(const GermanNumbers&) = delete;
  ~GermanNumbers() { std::locale::global(before_); }

 private:
  struct Marks : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  std::locale before_;
};

}  // namespace

TEST_CASE("a drawn table reads the same however it is saved, in a locale with decimal commas") {
  const GermanNumbers locale;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    Dice dice(seed);
    const std::size_t rows = 2 + dice.below(6);
    DrawnColumn z = draw_column("z", length_units, 1, rows, dice);
    std::ranges::generate(z.values, [&, at = -1.0]() mutable { return at += dice.between(0.01, 1); });
    const DrawnColumn field = draw_column("Field", field_units, 1e7, rows, dice);
    std::vector<DrawnColumn> columns{z, field};
    if (dice.one_in(2)) {
      std::ranges::for_each(columns, [](DrawnColumn& column) { std::ranges::reverse(column.values); });
    }
    const std::string text = TableStyle(dice).write(columns);
    CAPTURE(seed, text);
    const ColumnTable table = read_column_table(ScratchFile(save_somehow(text, dice)).path());
    check_values(table.argument, z);
    check_values(table.value, field);
  }
}

TEST_CASE("drawn particles read the same however they are saved") {
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    Dice dice(seed);
    const std::size_t rows = 1 + dice.below(4);
    std::vector<DrawnColumn> columns;
    for (const char* name : {"x", "y", "z", "px", "py", "pz"}) {
      columns.push_back(name[0] == 'p' ? draw_column(name, momentum_units, 1e6, rows, dice)
                                       : draw_column(name, length_units, 1e-2, rows, dice));
    }
    columns.push_back(draw_column("t", time_units, 1e-9, rows, dice));
    const std::string text = TableStyle(dice).write(columns);
    CAPTURE(seed, text);
    const Bunch bunch =
        read_particle_file(ScratchFile(save_somehow(text, dice)).path(), {}, {}, single_rank()).bunch;
    check_values(bunch.position.x, columns[0]);
    check_values(bunch.position.y, columns[1]);
    check_values(bunch.position.z, columns[2]);
    check_values(bunch.momentum.x, columns[3], constants::electron_rest_energy);
    check_values(bunch.momentum.y, columns[4], constants::electron_rest_energy);
    check_values(bunch.momentum.z, columns[5], constants::electron_rest_energy);
    check_values(bunch.time, columns[6]);
  }
}

TEST_CASE("a spoilt cell is refused with its line, in the first row too") {
  for (std::uint64_t seed = 0; seed < 500; ++seed) {
    Dice dice(seed);
    const std::string separator = dice.pick({" ", "\t", ",", ";"});
    const std::size_t spoilt = dice.below(8);
    std::string text = dice.pick({"# z Ez\n", "z Ez\n", "\n"});
    for (std::size_t cell = 0; cell < 8; ++cell) {
      text += cell == spoilt
                  ? dice.pick({"NaN", "-inf", "n/a", "#DIV/0!", "*****", "1.2.3", "l.5", "2mm", "1e"})
                  : fmt::format("{}.5", cell);
      text += cell % 2 == 0 ? separator : "\n";
    }
    CAPTURE(seed, text);
    CHECK_THROWS_WITH(read_column_table(ScratchFile(save_somehow(text, dice)).path()),
                      ContainsSubstring(fmt::format(":{}: ", 2 + spoilt / 2)));
  }
}

}  // namespace hornbeam
