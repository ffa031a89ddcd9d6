#include "study/scan_point.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <new>

#include "core/units.hpp"
#include "deck/description.hpp"
#include "deck/overrides.hpp"
#include "deck/phasing.hpp"
#include "deck/section.hpp"
#include "hornbeam/deck/run.hpp"
#include "io/output_file.hpp"
#include "io/results/csv.hpp"
#include "run/stored_run.hpp"
#include "study/deck_values.hpp"

namespace hornbeam::study {
namespace {

constexpr std::string_view end_of_row = "end";

std::string key_column(const std::string& key) {
  const bool is_taken = key == "point" || key == "status" || key == "sample" || key == "message";
  return is_taken ? "variables." + key : key;
}

/// Adds a point's errors to the deck's values.
class ErrorSetter {
 public:
  ErrorSetter(const ScanPlan& plan, std::size_t point, PointRow& row)
      : plan_(plan), point_(point), row_(row), words_(plan.errors().size()) {
    std::vector<std::size_t> variables;
    std::vector<std::size_t> goals;
    std::vector<std::size_t> others;
    for (std::size_t i = 0; i < words_.size(); ++i) {
      const std::string& key = plan.errors()[i].key;
      (!variable_name(key).empty()                       ? variables
       : is_phasing_goal(key.substr(key.rfind('.') + 1)) ? goals
                                                         : others)
          .push_back(i);
    }
    // A variable may be computed from others that have errors, so they are set until none changes.
    std::vector<std::string> before;
    for (std::size_t pass = 0; pass < variables.size() && before != words_; ++pass) {
      before = words_;
      for (const std::size_t index : variables) {
        set({index});
      }
    }
    set(goals);
    if (!others.empty()) {
      // A machine is not phased anew for each error, which would hide a part of its effect.
      held_ = held_phasing(plan.request().deck, overrides());
      for (const std::size_t index : goals) {
        words_[index].clear();
      }
      set(others);
    }
  }

  [[nodiscard]] std::vector<std::string> overrides() const {
    std::vector<std::string> words = plan_.grid_overrides(point_);
    words.insert(words.end(), held_.begin(), held_.end());
    std::ranges::remove_copy(words_, std::back_inserter(words), "");
    return words;
  }

 private:
  void set(const std::vector<std::size_t>& indices) {
    std::vector<std::string> keys;
    for (const std::size_t index : indices) {
      words_[index].clear();
      keys.push_back(plan_.errors()[index].key);
    }
    const auto values = deck_values(plan_.request().deck, overrides(), keys);
    for (std::size_t i = 0; i < indices.size(); ++i) {
      const RandomError& error = plan_.errors()[indices[i]];
      if (!values[i]) {
        refuse_without_value(error);
      }
      words_[indices[i]] = error.key + "=" + add_error(error, *values[i]);
    }
  }

  [[noreturn]] void refuse_without_value(const RandomError& error) const {
    std::vector<std::string> words = overrides();
    words.push_back(fmt::format("{}={}", error.key, error.size.value));
    // This suggests a spelling for an unknown key.
    read_description(plan_.request().deck, words, single_rank());
    throw InputError({}, error.key + ": the deck gives this no number that an error could be added to",
                     "Give it one with --set.");
  }

  std::string add_error(const RandomError& error, const Quantity& own) {
    if (!error.is_relative && own.has_unit && !fits(error.size, own.dimension)) {
      throw InputError(
          {},
          fmt::format("{}: the error is {}, but the deck's value is {}", error.key,
                      describe_dimension(error.size.dimension), describe_dimension(own.dimension)),
          "Correct the error's unit.");
    }
    if (error.is_relative && own.value == 0 && plan_.axes().empty()) {
      throw InputError({}, error.key + ": the deck's value is zero, so a relative error would do nothing",
                       "Give the error's size with a unit.");
    }
    const double added = plan_.draw(point_, error) * error.size.value * (error.is_relative ? own.value : 1);
    row_.set(key_column(error.key), number_cell(own.value + added));
    row_.set("error." + error.key, number_cell(added));
    // A bare variable stays bare, to suit the sums that use it. A key's reader checks the error's unit.
    const bool keeps_form = own.has_unit || error.is_relative || !variable_name(error.key).empty();
    return exact_text(own.value + added, keeps_form ? own.dimension : error.size.dimension);
  }

  const ScanPlan& plan_;
  std::size_t point_;
  PointRow& row_;
  std::vector<std::string> held_;
  std::vector<std::string> words_;  // one for each error; empty until it is set
};

/// Where there are no particles, the table's zeros would pass for a perfect beam.
void add_statistics(const std::vector<NamedColumn>& table, std::size_t index, const std::string& prefix,
                    PointRow& row) {
  const bool is_empty = std::ranges::find(table, "n_alive", &NamedColumn::name)->values.at(index) == 0;
  for (const NamedColumn& column : table) {
    const bool is_total = &column == &table.front() || column.name == "n_alive" || column.name == "charge";
    row.add(prefix + column.name, is_empty && !is_total ? "" : number_cell(column.values.at(index)));
  }
}

void add_results(const StoredRun& run, PointRow& row) {
  add_statistics(run.snapshots().table, run.snapshots().files.size() - 1, "final.", row);
  for (std::size_t i = 0; i < run.screens().files.size(); ++i) {
    add_statistics(run.screens().table, i, "screen." + run.screens().files[i].stem().string() + ".", row);
  }
}

}  // namespace

PointRow::PointRow(const ScanPlan& plan, std::size_t point)
    : cells_{{"point", std::to_string(point)}, {"status", "pending"}, {"message", ""}} {
  if (!plan.errors().empty()) {
    add("sample", std::to_string(plan.sample(point)));
  }
  for (std::size_t axis = 0; axis < plan.axes().size(); ++axis) {
    const std::string& key = plan.axes()[axis].key;
    const bool has_error = std::ranges::count(plan.errors(), key, &RandomError::key) > 0;
    const AxisValue& value = plan.value(point, axis);
    add(has_error ? "grid." + key : key_column(key),
        value.number ? number_cell(*value.number) : text_cell(value.text));
  }
  for (const RandomError& error : plan.errors()) {
    add(key_column(error.key), "");
    add("error." + error.key, "");
  }
}

void PointRow::set(const std::string& column, std::string cell) {
  std::ranges::find(cells_, column, &Cell::first)->second = std::move(cell);
}

void PointRow::finish(std::string_view warnings) {
  set("status", "finished");
  set("message", text_cell(warnings));
}

void PointRow::fail(std::string_view message) {
  set("status", "failed");
  std::string text(without_option(message));
  if (const auto remedy = text.find('\n'); remedy != std::string::npos && remedy > 0) {
    text.insert(remedy, text[remedy - 1] == '.' ? "" : ".");
  }
  set("message", text_cell(text));
}

std::string_view PointRow::cell(std::string_view column) const {
  const auto found = std::ranges::find(cells_, column, &Cell::first);
  return found == cells_.end() ? std::string_view() : found->second;
}

void PointRow::save(const std::filesystem::path& file) const {
  std::string text;
  for (const auto& [column, content] : cells_) {
    text += fmt::format("{}\t{}\n", column, content);
  }
  write_text_file(file, fmt::format("{}{}\n", text, end_of_row));
}

void PointRow::load(const std::filesystem::path& file) {
  std::ifstream stream(file);
  std::vector<Cell> stored;
  std::string line;
  while (std::getline(stream, line) && line.find('\t') != std::string::npos) {
    stored.emplace_back(line.substr(0, line.find('\t')), line.substr(line.find('\t') + 1));
  }
  if (line == end_of_row && stored.size() >= cells_.size() &&
      std::ranges::equal(cells_.begin(), cells_.end(), stored.begin(), stored.begin() + std::ssize(cells_),
                         {}, &Cell::first, &Cell::first)) {
    cells_ = std::move(stored);
  }
}

std::vector<std::string> point_overrides(const ScanPlan& plan, std::size_t point, PointRow& row) {
  return ErrorSetter(plan, point, row).overrides();
}

PointRow run_point(const ScanPlan& plan, std::size_t point, const std::filesystem::path& run_folder,
                   const std::filesystem::path& row_file) {
  PointRow row(plan, point);
  try {
    std::string warnings;
    RunOptions options;
    options.overrides = point_overrides(plan, point, row);
    options.folder = run_folder;
    options.on_message = [&](std::string_view message) {
      warnings += message.starts_with("Warning: ") ? fmt::format("{} ", message) : "";
    };
    row.save(row_file);
    add_results(StoredRun(run_deck(plan.request().deck, options)), row);
    row.finish(warnings);
  } catch (const std::bad_alloc&) {
    row.fail("out of memory. Use fewer jobs or particles.");
  } catch (const std::exception& error) {
    row.fail(error.what());
  }
  return row;
}

}  // namespace hornbeam::study
