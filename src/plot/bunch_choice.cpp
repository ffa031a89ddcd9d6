#include "plot/bunch_choice.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/expression.hpp"
#include "core/units.hpp"

namespace hornbeam::plot {
namespace {

bool has_particles(const ResultRow* row) { return !row->is_empty() && row->load_particles; }

/// The screens or snapshots of which every subject has the particles, in order of time.
std::vector<BunchChoice> bunches_on_offer(std::span<const Subject> subjects, bool is_screen) {
  const auto rows_of = [&](const Subject& subject) -> auto& {
    return is_screen ? subject.screens : subject.snapshots;
  };
  std::vector<BunchChoice> choices;
  if (subjects.size() == 1) {
    for (const ResultRow& row : rows_of(subjects[0])) {
      choices.push_back({is_screen, {&row}});
    }
  } else {
    for (const auto& [a, b] :
         match_rows(rows_of(subjects[0]), rows_of(subjects[1]), is_screen ? same_position : same_time)
             .pairs) {
      choices.push_back({is_screen, {a, b}});
    }
  }
  std::erase_if(choices, [](auto& choice) { return !std::ranges::all_of(choice.rows, has_particles); });
  std::ranges::stable_sort(choices, {},
                           [](auto& choice) { return choice.rows[0]->value("mean_t").value_or(0); });
  return choices;
}

/// Each subject's last snapshot, whenever that is.
std::optional<BunchChoice> final_bunches(std::span<const Subject> subjects) {
  BunchChoice choice;
  for (const Subject& subject : subjects) {
    const auto own = bunches_on_offer({&subject, 1}, false);
    if (own.empty()) {
      return std::nullopt;
    }
    choice.rows.push_back(own.back().rows[0]);
  }
  return choice;
}

bool answers_to(const BunchChoice& choice, const std::optional<Quantity>& asked) {
  if (!asked || asked->dimension != (choice.is_screen ? dimension::length : dimension::time)) {
    return false;
  }
  // As many digits as the message of refuse_bunch shows are enough.
  constexpr double closeness = 5e-4;
  return std::abs(choice.rows[0]->label - asked->value) <= closeness * std::abs(asked->value);
}

[[noreturn]] void refuse_bunch(std::span<const Subject> subjects, const std::vector<BunchChoice>& choices,
                               const std::string& at) {
  std::vector<std::string> names;
  for (const BunchChoice& choice : choices) {
    const std::string name = choice.is_screen ? subjects[0].name_of(*choice.rows[0]) : "";
    names.push_back(name.empty() ? label_text(*choice.rows[0], choice.is_screen) : name);
  }
  constexpr std::ptrdiff_t shown_at_each_end = 8;
  if (std::ssize(names) > 2 * shown_at_each_end + 1) {
    *names.erase(names.begin() + shown_at_each_end, names.end() - shown_at_each_end - 1) = "...";
  }
  if (final_bunches(subjects)) {
    names.emplace_back("end");
  }
  throw InputError(
      {"--at"},
      fmt::format("'{}' is no screen or snapshot with particles{}", at,
                  subjects.size() > 1 ? " in both results" : ""),
      names.empty() ? "There is none." : fmt::format("Choose from: {}.", fmt::join(names, ", ")));
}

}  // namespace

std::string label_text(const ResultRow& row, bool is_screen) {
  return format_quantity(row.label, is_screen ? dimension::length : dimension::time);
}

std::optional<BunchChoice> choose_bunch(std::span<const Subject> subjects,
                                        const std::optional<std::string>& at) {
  std::vector<BunchChoice> choices = bunches_on_offer(subjects, false);
  std::ranges::move(bunches_on_offer(subjects, true), std::back_inserter(choices));
  if (!at) {
    return choices.empty() ? std::nullopt : std::optional(choices.back());
  }
  const auto asked = as_quantity(*at);
  const BunchChoice* nearest = nullptr;
  const auto distance = [&](const BunchChoice& choice) {
    return std::abs(choice.rows[0]->label - asked->value);
  };
  for (const BunchChoice& choice : choices) {
    for (std::size_t i = 0; choice.is_screen && i < subjects.size(); ++i) {
      if (!at->empty() && subjects[i].name_of(*choice.rows[i]) == *at) {
        return choice;
      }
    }
    if (answers_to(choice, asked) && (nearest == nullptr || distance(choice) < distance(*nearest))) {
      nearest = &choice;
    }
  }
  if (nearest != nullptr) {
    return *nearest;
  }
  if (auto last = final_bunches(subjects); last && at == "end") {
    return last;
  }
  refuse_bunch(subjects, choices, *at);
}

}  // namespace hornbeam::plot
