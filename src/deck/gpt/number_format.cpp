#include "deck/gpt/number_format.hpp"

#include <fmt/format.h>
#include <fmt/printf.h>

#include <cmath>
#include <cstdint>

namespace hornbeam::gpt {
namespace {

/// The letters that end the format's conversions, with '?' for one that is malformed or too wide.
std::string conversions_in(const std::string& format) {
  constexpr std::size_t most_digits = 2;
  const std::string text = format + '?';  // which ends every search below
  std::string letters;
  for (auto at = text.find('%'); at != std::string::npos; at = text.find('%', at + 1)) {
    if (text[++at] == '%') {
      continue;
    }
    const auto width = text.find_first_not_of("-+ #0", at);
    const auto point = text.find_first_not_of("0123456789", width);
    const auto end = text[point] == '.' ? text.find_first_not_of("0123456789", point + 1) : point;
    at = text[end] == 'l' ? end + 1 : end;
    letters += point - width > most_digits || end - point > most_digits + 1 ? '?' : text[at];
  }
  return letters;
}

}  // namespace

std::string format_number(double number, const std::string& format, const SourceLocation& where) {
  const std::string letters = conversions_in(format);
  if (letters.size() == 1 && letters.find_first_of("eEfFgG") == 0) {
    return fmt::sprintf(format, number);
  }
  if ((letters == "d" || letters == "i") && number == std::floor(number) && std::abs(number) < 0x1p31) {
    return fmt::sprintf(format, static_cast<std::int64_t>(number));
  }
  throw InputError(where, fmt::format("string() cannot write {} with the format \"{:.80}\"", number, format),
                   "Give one %e, %f or %g, or %d for a whole number, with a width and precision below 100.");
}

}  // namespace hornbeam::gpt
