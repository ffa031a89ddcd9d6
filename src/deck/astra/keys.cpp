#include "deck/astra/keys.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/spelling.hpp"
#include "io/text/text_fields.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::astra {
namespace {

std::vector<std::string_view> names_of(const KeyRow& row) {
  std::vector<std::string_view> names;
  split_fields(row.names, ' ', names);
  return names;
}

double read_number(std::string_view text, const Assignment& assignment) {
  const auto number = parse_any_number(trim(text));
  if (!number || !std::isfinite(*number)) {
    throw InputError(assignment.where, fmt::format("{}: '{:.40}' is not a number", assignment.key, text),
                     "Give a number without a unit, such as 1.5E-3.");
  }
  return *number;
}

std::array<double, 2> read_numbers(Kind kind, std::string_view text, const Assignment& assignment) {
  const auto refuse = [&](std::string_view what, const std::string& remedy) {
    return InputError(assignment.where, fmt::format("{}: '{:.40}' is not {}", assignment.key, text, what),
                      remedy);
  };
  if (kind == Kind::flag) {
    const std::string letter = to_lower(text.substr(text.starts_with('.') ? 1 : 0, 1));
    if (letter != "t" && letter != "f") {
      throw refuse("a logical value", "Give T or F.");
    }
    return {letter == "t" ? 1.0 : 0.0};
  }
  if (kind == Kind::pair) {
    const auto comma = text.find(',');
    if (!text.starts_with('(') || !text.ends_with(')') || comma == std::string_view::npos) {
      throw refuse("a pair", "Write, for example, (0.5, 0.0).");
    }
    return {read_number(text.substr(1, comma - 1), assignment),
            read_number(text.substr(comma + 1, text.size() - comma - 2), assignment)};
  }
  return {kind == Kind::number ? read_number(text, assignment) : 0};
}

/// The elements that the values go to: the ranges of the part, which runs fastest, and of the index.
std::array<Subscript, 2> ranges_of(const Assignment& assignment, std::size_t rank) {
  constexpr Subscript single{1, 1};
  const std::vector<Subscript>& given = assignment.subscripts;
  if (given.size() != rank && !given.empty()) {
    throw InputError(assignment.where, fmt::format("{}: the number of subscripts is wrong", assignment.key),
                     fmt::format("Give {}.", rank == 0 ? "none" : std::to_string(rank)));
  }
  if (rank == 2) {
    return given.empty() ? std::array{Subscript{1, 2}, Subscript{}}
                         : std::array{given[0], given[1]};  // as D_Gap
  }
  if (given.empty()) {
    return {single, rank == 0 ? single : Subscript{}};
  }
  return {single, given[0].is_section ? given[0] : Subscript{given[0].first}};
}

}  // namespace

std::vector<std::string_view> Keys::names() const {
  std::vector<std::string_view> names;
  for (const KeyRow& row : table_) {
    std::ranges::copy(names_of(row), std::back_inserter(names));
  }
  return names;
}

const KeyRow* Keys::row_of(std::string_view name) const {
  const std::string wanted = to_lower(name);
  const auto is_meant = [&](std::string_view known) {
    return known.ends_with('*') ? wanted.starts_with(to_lower(known.substr(0, known.size() - 1)))
                                : known.size() == wanted.size() && to_lower(known) == wanted;
  };
  const auto row = std::ranges::find_if(
      table_, [&](const KeyRow& each) { return std::ranges::any_of(names_of(each), is_meant); });
  return row != table_.end() ? &*row : nullptr;
}

void Keys::assign(const Assignment& assignment) {
  const KeyRow* row = row_of(assignment.key);
  if (row == nullptr) {
    throw InputError(assignment.where, fmt::format("this namelist has no key '{:.80}'", assignment.key),
                     suggest_spelling(assignment.key, names()));
  }
  if (row->kind == Kind::any) {
    return;
  }
  const auto [parts, indices] = ranges_of(assignment, row->rank);
  Place place{indices.first, to_lower(assignment.key), parts.first};
  // Only Phi has an element 0, which shifts all cavities.
  if (place.part == 0 || (place.index == 0 && place.name != "phi")) {
    throw InputError(assignment.where, assignment.key + ": there is no element 0", "Count from 1.");
  }
  for (const auto& value : assignment.values) {
    if (value && (place.index > indices.last || place.part > parts.last)) {
      throw InputError(assignment.where,
                       fmt::format("{}: '{:.40}' is one value too many", assignment.key, *value),
                       "Look for a missing =, a decimal comma, a unit, or a string that needs quotes.");
    }
    if (value) {
      const std::string label = &value == assignment.values.data() ? assignment.label : "";
      values_[place] = {*value, read_numbers(row->kind, *value, assignment), assignment.where, label};
    }
    if (++place.part > parts.last) {
      place.part = parts.first;
      ++place.index;
    }
  }
}

void Keys::refuse_unsupported(Findings& findings) const {
  for (const auto& [place, setting] : values_) {
    const KeyRow& row = *row_of(place.name);
    if (!row.refusal.empty() &&
        (row.kind == Kind::text ? !setting.text.empty() : setting.numbers[0] != row.harmless)) {
      findings.add_fault({setting.where,
                          fmt::format("{} = {:.40} is not supported", place.name, setting.text),
                          std::string(row.refusal)});
    }
  }
}

const Setting* Keys::find(std::string_view name, int index, int part) const {
  const auto found = values_.find({index, to_lower(name), part});
  return found != values_.end() ? &found->second : nullptr;
}

double Keys::number(std::string_view name, double otherwise, int index) const {
  const Setting* setting = find(name, index);
  return setting != nullptr ? setting->numbers[0] : otherwise;
}

bool Keys::flag(std::string_view name, bool otherwise, int index) const {
  return number(name, otherwise ? 1 : 0, index) != 0;
}

std::string Keys::text(std::string_view name, std::string_view otherwise, int index) const {
  const Setting* setting = find(name, index);
  return setting != nullptr ? setting->text : std::string(otherwise);
}

const SourceLocation& Keys::where(std::string_view name, int index) const {
  const Setting* setting = find(name, index);
  return setting != nullptr ? setting->where : where_;
}

std::vector<int> Keys::indices() const {
  std::vector<int> found;
  for (const auto& [place, setting] : values_) {
    if (place.index > (found.empty() ? 0 : found.back()) && row_of(place.name)->rank > 0) {
      found.push_back(place.index);
    }
  }
  return found;
}

bool Keys::is_overridden(int index) const {
  for (auto at = values_.lower_bound({index, "", 0}); at != values_.end() && at->first.index == index; ++at) {
    if (at->second.where.line == 0 && row_of(at->first.name)->rank > 0) {
      return true;
    }
  }
  return false;
}

std::string Keys::label(int index) const {
  for (auto at = values_.lower_bound({index, "", 0}); at != values_.end() && at->first.index == index; ++at) {
    if (!at->second.label.empty()) {
      return at->second.label;
    }
  }
  return "";
}

Node Keys::quantity(std::string_view name, std::string_view unit, double otherwise, int index) const {
  return Node::scalar(with_unit(number(name, otherwise, index), unit), where(name, index));
}

void Keys::fail(std::string_view name, const std::string& cause, const std::string& remedy, int index) const {
  const KeyRow* row = row_of(name);
  const std::string subscript = row != nullptr && row->rank > 0 ? fmt::format("({})", index) : "";
  throw InputError(where(name, index), fmt::format("{}{}: {}", name, subscript, cause), remedy);
}

}  // namespace hornbeam::astra
