#include "study/option_words.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/units.hpp"
#include "io/text/text_file.hpp"
#include "io/text/text_table.hpp"

namespace hornbeam::study {

std::pair<ValueOrigin, std::string> split_word(const std::string& word, const char* option,
                                               const char* forms) {
  const auto equals = word.find('=');
  const std::string key(trim(std::string_view(word).substr(0, equals)));
  if (key.empty() || equals == std::string::npos ||
      std::ranges::any_of(key, [](unsigned char c) { return c <= ' '; })) {
    throw InputError({option}, fmt::format("'{:.80}' does not start with a key and =", word), forms);
  }
  return {{{option}, key}, word.substr(equals + 1)};
}

std::vector<std::string> split_values(std::string_view text, char separator) {
  std::vector<std::string> parts(1);
  int depth = 0;
  char quote = 0;
  for (const char c : text) {
    if (quote != 0) {
      quote = c == quote ? '\0' : quote;
    } else if (c == '"' || (c == '\'' && trim(parts.back()).empty())) {
      quote = c;
    } else if (c == separator && depth == 0) {
      parts.emplace_back();
      continue;
    } else {
      depth += (c == '(' || c == '[' || c == '{' ? 1 : 0) - (c == ')' || c == ']' || c == '}' ? 1 : 0);
    }
    parts.back() += c;
  }
  for (std::string& part : parts) {
    part = std::string(trim(part));
  }
  return parts;
}

double without_rounding_noise(double number) { return *parse_any_number(fmt::format("{:.15g}", number)); }

std::optional<Dimension> common_unit(const std::vector<Quantity>& values, const ValueOrigin& origin) {
  const auto first = std::ranges::find(values, true, &Quantity::has_unit);
  if (first == values.end()) {
    return std::nullopt;
  }
  for (const Quantity& value : values) {
    if (value.has_unit ? !fits(value, first->dimension) && !fits(*first, value.dimension)
                       : value.value != 0) {
      origin.fail(fmt::format("the values mix {} and {}", describe_dimension(first->dimension),
                              describe_dimension(value.dimension)),
                  "Give every value its unit.");
    }
  }
  return first->dimension;
}

std::string_view without_option(std::string_view message) {
  constexpr std::string_view option = "--set: ";
  return message.substr(message.starts_with(option) ? option.size() : 0);
}

}  // namespace hornbeam::study
