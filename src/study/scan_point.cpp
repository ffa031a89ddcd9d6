#include "study/scan_point.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/units.hpp"
#include "deck/description.hpp"
#include "deck/overrides.hpp"
#include "deck/phasing.hpp"
#include "deck/section.hpp"
#include "io/results/csv.hpp"
#include "study/deck_values.hpp"

namespace hornbeam::study {
namespace {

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

}  // namespace

PointRow ScanPoints::pending_row(std::size_t point) const {
  PointRow row(point);
  if (!plan_.errors().empty()) {
    row.add("sample", std::to_string(plan_.sample(point)));
  }
  for (std::size_t axis = 0; axis < plan_.axes().size(); ++axis) {
    const std::string& key = plan_.axes()[axis].key;
    const bool has_error = std::ranges::count(plan_.errors(), key, &RandomError::key) > 0;
    const AxisValue& value = plan_.value(point, axis);
    row.add(has_error ? "grid." + key : key_column(key),
            value.number ? number_cell(*value.number) : text_cell(value.text));
  }
  for (const RandomError& error : plan_.errors()) {
    row.add(key_column(error.key), "");
    row.add("error." + error.key, "");
  }
  return row;
}

std::vector<std::string> ScanPoints::overrides(std::size_t point, PointRow& row) const {
  return ErrorSetter(plan_, point, row).overrides();
}

}  // namespace hornbeam::study
