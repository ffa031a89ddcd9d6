#include "study/knobs.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/units.hpp"
#include "deck/section.hpp"
#include "io/text/text_table.hpp"
#include "study/deck_values.hpp"
#include "study/option_words.hpp"

namespace hornbeam::study {
namespace {

constexpr const char* bound_forms = "Write KEY=FROM:TO, as in solenoid_field=0.15T:0.3T.";
constexpr std::size_t most_knobs = 100;

std::optional<Quantity> starting_value(const std::filesystem::path& deck,
                                       const std::vector<std::string>& overrides, const std::string& key) {
  try {
    return deck_values(deck, overrides, {key})[0];
  } catch (const InputError&) {
    return std::nullopt;  // the deck may be valid at other values; if not, that is found out later
  }
}

}  // namespace

double Knob::value(double coordinate) const {
  constexpr int digits_in_range = 8;
  const double exact = std::lerp(lower, upper, coordinate);
  const int decimals = digits_in_range - static_cast<int>(std::ceil(std::log10(upper - lower)));
  const double rounded = *parse_any_number(fmt::format("{:.{}f}", exact, std::max(decimals, 0)));
  return coordinate <= 0 ? lower : coordinate >= 1 ? upper : std::clamp(rounded + 0.0, lower, upper);
}

std::string Knob::word(double value) const {
  std::string text = exact_text(value, unit);
  if (const auto blank = text.find(' '); blank != std::string::npos && std::isalpha(text[blank + 1]) != 0) {
    text.erase(blank, 1);  // spares the quotes in a shell
  }
  return key + "=" + text;
}

std::string Knob::format(double value) const { return format_quantity(value, unit); }

Knobs::Knobs(const std::filesystem::path& deck, const std::vector<std::string>& overrides,
             const std::vector<std::string>& words) {
  if (words.empty() || words.size() > most_knobs) {
    throw InputError({}, fmt::format("there must be 1 to {} keys to vary", most_knobs),
                     "Give --vary, as in solenoid_field=0.15T:0.3T.");
  }
  for (const std::string& word : words) {
    const auto [origin, text] = split_word(word, "--vary", bound_forms);
    refuse_repeated_key(all, origin);
    const std::vector<std::string> parts = split_values(text, ':');
    if (parts.size() != 2) {
      origin.fail(fmt::format("'{:.80}' is not a pair of bounds", text), bound_forms);
    }
    const Quantity from = evaluate(parts[0], Scope(), origin);
    const Quantity to = evaluate(parts[1], Scope(), origin);
    Knob knob{origin.key, without_rounding_noise(std::min(from.value, to.value)),
              without_rounding_noise(std::max(from.value, to.value))};
    if (!std::isnormal(knob.upper - knob.lower)) {
      origin.fail("the bounds leave no range to search",
                  "Give two different bounds, or fix the key with --set.");
    }
    const std::optional<Dimension> unit = common_unit({from, to}, origin);
    const std::optional<Quantity> own = starting_value(deck, overrides, knob.key);
    if (unit && is_variable_without_unit(deck, knob.key)) {
      notices.push_back(unitless_notice(deck, knob.key, "values", *unit));
    } else {
      knob.unit = unit.value_or(own ? own->dimension : dimension::none);
    }
    const double coordinate = own ? knob.coordinate(without_rounding_noise(own->value)) : 0.5;
    start.push_back(std::clamp(coordinate, 0.0, 1.0));
    if (start.back() != coordinate) {
      notices.push_back(fmt::format("the deck's {} of {} is beyond the bounds, so the search starts at {}",
                                    knob.key, knob.format(own->value),
                                    knob.format(knob.value(start.back()))));
    }
    all.push_back(std::move(knob));
  }
}

}  // namespace hornbeam::study
