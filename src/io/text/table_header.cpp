#include "io/text/table_header.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "io/text/table_remarks.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

using Labels = std::vector<ColumnLabel>;

enum class LabelEnd { blank, two_blanks, unit };

/// Splits at blanks, but never inside a bracket, nor between a name and its bracket.
Labels split_at_blanks(std::string_view text, LabelEnd rule) {
  Labels labels;
  std::size_t start = 0;
  bool in_bracket = false;
  for (std::size_t i = 1; i < text.size(); ++i) {
    const char before = text[i - 1];
    in_bracket = opens_unit(before) || (in_bracket && !closes_unit(before));
    const auto next = before == ' ' || before == '\t' ? i : text.find_first_not_of(" \t", i);
    if (in_bracket || next == i || next == std::string_view::npos || i < start) {
      continue;
    }
    const bool wanted =
        rule == LabelEnd::blank || (rule == LabelEnd::two_blanks ? next > i + 1 : closes_unit(before));
    if (wanted && i > start && (!opens_unit(text[next]) || opens_unit(text[start]))) {
      labels.push_back(parse_label(text.substr(start, i - start)));
      start = next;
    }
  }
  labels.push_back(parse_label(text.substr(start)));
  return labels;
}

/// Of a line such as "columns: z Ez" or "units: mm T".
std::string_view after_colon(std::string_view text) { return trim(text.substr(text.find(':') + 1)); }

/// The first way of splitting the caption that gives `count` labels, or none.
Labels split_labels(std::string_view text, std::size_t count) {
  text = after_colon(text);
  std::vector<std::string_view> fields;
  for (const char separator : {';', ',', '\t'}) {
    split_fields(text, separator, fields);
    if (fields.size() == count) {
      Labels labels(count);
      std::ranges::transform(fields, labels.begin(), parse_label);
      return labels;
    }
  }
  std::string unquoted(text);
  std::erase(unquoted, '"');
  for (const LabelEnd rule : {LabelEnd::blank, LabelEnd::two_blanks, LabelEnd::unit}) {
    if (Labels labels = split_at_blanks(unquoted, rule); labels.size() == count) {
      return labels;
    }
  }
  return {};
}

/// Takes the units from a row such as "mm mm keV/c" or "[mm] [mm] [keV/c]" below the names, if it is one.
bool add_unit_row(const Caption& caption, Labels& labels) {
  // "Length unit: mm" is about all lengths, and not about the first column.
  const std::string_view title = std::string_view(caption.text).substr(0, caption.text.find(':'));
  if (title.size() < caption.text.size() && to_lower(title).find("length") != std::string::npos) {
    return false;
  }
  std::string text(after_colon(caption.text));
  std::ranges::replace_if(text, [](char c) { return opens_unit(c) || closes_unit(c); }, ' ');
  const auto separator = text.find_first_of(";,");  // where there is one, a cell may be empty
  std::vector<std::string_view> units;
  split_fields(text, separator == std::string::npos ? ' ' : text[separator], units);
  const auto known =
      std::ranges::count_if(units, [](auto unit) { return parse_column_unit(unit).has_value(); });
  const auto given = std::ssize(units) - std::ranges::count(units, "");
  if (units.size() > labels.size() || 2 * known < given) {
    return false;
  }
  for (std::size_t i = 0; i < units.size(); ++i) {
    labels[i].unit = units[i];
  }
  return true;
}

bool is_header(const Labels& labels, const NameTest& is_known) {
  const auto count = [&](auto test) { return static_cast<std::size_t>(std::ranges::count_if(labels, test)); };
  const auto names = count([&](const ColumnLabel& label) { return is_known(label.name); });
  const auto units =
      count([](const ColumnLabel& label) { return parse_column_unit(label.unit).has_value(); });
  return !labels.empty() && (3 * names >= labels.size() || 2 * units > labels.size());
}

}  // namespace

ColumnLabel parse_label(std::string_view text) {
  text = trim(text);
  if (!text.empty() && closes_unit(text.back())) {
    const auto open = text.rfind(text.back() == ']' ? '[' : '(');
    if (open != std::string_view::npos) {
      return {to_lower(trim(text.substr(0, open))),
              std::string(trim(text.substr(open + 1, text.size() - open - 2)))};
    }
  }
  const std::string lower = to_lower(text);
  for (const std::string_view link : {" in ", "_", "/", " "}) {
    const auto at = link == "/" ? lower.find(link) : lower.rfind(link);
    if (at != std::string::npos && at > 0) {
      const std::string_view unit = trim(text.substr(at + link.size()));
      if (link == " in " || link == "/" || parse_column_unit(unit)) {
        return {std::string(trim(lower.substr(0, at))), std::string(unit)};
      }
    }
  }
  return {lower, ""};
}

std::optional<TableHeader> find_header(const TextTable& table, const NameTest& is_known) {
  const auto& captions = table.captions;
  std::optional<TableHeader> header;
  int unit_line = 0;
  const auto detail = [&](const Labels& labels) {
    return std::ranges::count_if(labels, [&](auto& l) { return is_known(l.name); }) +
           std::ranges::count_if(labels, [](auto& l) { return parse_column_unit(l.unit).has_value(); });
  };
  for (std::size_t i = 0; i < captions.size(); ++i) {
    Labels labels = split_labels(captions[i].text, table.columns.size());
    const bool has_unit_row = i + 1 < captions.size() &&
                              std::ranges::all_of(labels, &std::string::empty, &ColumnLabel::unit) &&
                              add_unit_row(captions[i + 1], labels);
    // A remark can have as many words as there are columns, so the caption that says most wins.
    if (is_header(labels, is_known) && (!header || detail(labels) >= detail(header->labels))) {
      header = {std::move(labels), {table.file, captions[i].line}};
      unit_line = has_unit_row ? captions[i + 1].line : 0;
    }
  }
  for (const Caption& caption : captions) {
    if (!header || (caption.line != header->where.line && caption.line != unit_line)) {
      check_remark(table, caption, header ? header->labels : Labels{}, is_known);
    }
  }
  return header;
}

std::optional<Unit> parse_column_unit(std::string_view text) {
  constexpr std::array usual{"m",  "cm",  "mm",   "um",    "nm",    "s",     "ms",    "us",   "ns",
                             "ps", "fs",  "eV/c", "keV/c", "MeV/c", "GeV/c", "C",     "nC",   "pC",
                             "fC", "V/m", "kV/m", "MV/m",  "GV/m",  "V/cm",  "kV/cm", "V/mm", "kV/mm",
                             "T",  "mT",  "uT",   "G",     "kG",    "gauss", "A/m",   "kA/m", "A/cm"};
  using Word = std::pair<std::string_view, Unit>;
  constexpr std::array<Word, 12> words{{{"metre", {1, dimension::length}},
                                        {"meter", {1, dimension::length}},
                                        {"centimetre", {1e-2, dimension::length}},
                                        {"centimeter", {1e-2, dimension::length}},
                                        {"millimetre", {1e-3, dimension::length}},
                                        {"millimeter", {1e-3, dimension::length}},
                                        {"micron", {1e-6, dimension::length}},
                                        {"inch", {0.0254, dimension::length}},
                                        {"inches", {0.0254, dimension::length}},
                                        {"sec", {1, dimension::time}},
                                        {"second", {1, dimension::time}},
                                        {"tesla", {1, dimension::magnetic_field}}}};
  constexpr std::size_t longest = 40;
  if (text.empty() || text.size() > longest) {
    return std::nullopt;
  }
  std::string lower = to_lower(text);
  // The micro sign and mu in both cases; then mu in the code pages 437, 932, 936, 949 and 950, read as 1252.
  for (const std::string_view micro : {"\u00B5", "\u03BC", "\u039C", "æ", "ƒÊ", "¦Ì", "¥ì", "£g"}) {
    if (lower.starts_with(micro)) {
      lower.replace(0, micro.size(), "u");
    }
  }
  for (const auto& [word, unit] : words) {
    if (lower.starts_with(word) && (lower == word || lower.substr(word.size()) == "s")) {
      return unit;
    }
  }
  const auto found = std::ranges::find(usual, lower, to_lower);
  const bool milli = text == "meV/c" || text == "mV/m";  // right as written, and not mega
  return parse_unit(found == usual.end() || milli ? text : std::string_view(*found));
}

}  // namespace hornbeam
