#include "io/text/table_remarks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>

#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

/// What prose says of the columns.
struct RemarkContent {
  std::vector<Dimension> scaled;  ///< of the units that it gives, unless they are those assumed anyway
  int names = 0;

  void add_unit(std::string_view text) {
    if (const auto unit = parse_column_unit(text); unit && unit->scale != 1) {
      scaled.push_back(unit->dimension);
    }
  }
};

RemarkContent read_remark(std::string_view text, const NameTest& is_known) {
  std::string spaced;
  for (const char c : text) {
    const bool gap = closes_unit(c) || c == ',' || c == ';' || c == ':' || c == '=' || c == '"';
    spaced += opens_unit(c) ? std::string(" in ") : std::string(1, gap ? ' ' : c);
  }
  std::vector<std::string_view> words;
  split_fields(spaced, ' ', words);
  const bool is_unit_row = words.size() > 1 && std::ranges::all_of(words, [](auto word) {
                             return parse_column_unit(word).has_value();
                           });
  RemarkContent content;
  bool units_follow = false;
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string before = i > 0 ? to_lower(words[i - 1]) : "";
    units_follow = units_follow || before == "unit" || before == "units";
    // In "peak (MV/m): 120" and "length 250 mm" the unit is that of the remark's own number.
    const bool has_number =
        parse_any_number(before) || (i + 1 < words.size() && parse_any_number(words[i + 1]));
    if (is_unit_row || ((units_follow || before == "in" || before == "/") && !has_number)) {
      content.add_unit(words[i]);
    }
    if (const ColumnLabel label = parse_label(words[i]); is_known(label.name)) {
      content.add_unit(label.unit);
      ++content.names;
    }
  }
  // COMSOL's line, with a unit that is not known here, such as "in" or "mil".
  if (words.size() == 3 && to_lower(spaced).starts_with("length unit") && !parse_column_unit(words[2])) {
    content.scaled.push_back(dimension::length);
  }
  return content;
}

/// Nothing if the name does not tell.
std::optional<Dimension> usual_dimension(std::string_view name) {
  const auto is_among = [&](std::initializer_list<std::string_view> names) {
    return std::ranges::find(names, name) != names.end();
  };
  if (is_among({"x", "y", "z", "r", "s"})) {
    return dimension::length;
  }
  if (is_among({"t", "time"})) {
    return dimension::time;
  }
  if (is_among({"px", "py", "pz"})) {
    return dimension::energy;
  }
  if (is_among({"", "id", "flag", "gbx", "gby", "gbz"})) {
    return dimension::none;
  }
  if (is_among({"ex", "ey", "ez", "er"})) {
    return dimension::electric_field;
  }
  return is_among({"bx", "by", "bz", "br", "bphi"}) ? std::optional(dimension::magnetic_field) : std::nullopt;
}

/// Whether a unit of this dimension could be meant for a column that has none.
bool could_lack_unit(const std::vector<ColumnLabel>& labels, const Dimension& dimension) {
  const bool is_stated = std::ranges::any_of(labels, [&](const ColumnLabel& label) {
    const auto unit = parse_column_unit(label.unit);
    return unit && unit->dimension == dimension;
  });
  return std::ranges::any_of(labels, [&](const ColumnLabel& label) {
    const auto usual = usual_dimension(label.name);
    return label.unit.empty() && (usual ? *usual == dimension : !is_stated);
  });
}

}  // namespace

void check_remark(const TextTable& table, const Caption& remark, const std::vector<ColumnLabel>& labels,
                  const NameTest& is_known) {
  const RemarkContent content = read_remark(remark.text, is_known);
  if (std::ranges::all_of(labels, &std::string::empty, &ColumnLabel::unit)) {
    if (content.names > 3 || !content.scaled.empty()) {
      throw InputError({table.file, remark.line},
                       fmt::format("this line speaks of columns, but is not a header for the {} that follow",
                                   table.columns.size()),
                       "Give one label for each column, such as 'z [mm]', or remove the line.");
    }
  } else if (std::ranges::any_of(content.scaled,
                                 [&](const Dimension& d) { return could_lack_unit(labels, d); })) {
    throw InputError({table.file, remark.line},
                     "this line speaks of columns and gives a unit, but the header leaves some without one",
                     "Give each column its unit in the header, as in 'z [mm]', or remove the line.");
  }
}

}  // namespace hornbeam
