#include "core/typography.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <utility>

namespace hornbeam {
namespace {

constexpr std::string_view decimal_digits = "0123456789";

using Sign = std::pair<std::string_view, std::string_view>;

// The last is an ordinal's mark, typed for degrees.
constexpr std::array<Sign, 6> level_signs{{{"\u2212", "-"},
                                           {"\u2013", "-"},
                                           {"\u00D7", "*"},
                                           {"\u00B7", "*"},
                                           {"\u22C5", "*"},
                                           {"\u00BA", "\u00B0"}}};

constexpr std::array<Sign, 11> raised_signs{{{"⁻", "-"},
                                             {"⁰", "0"},
                                             {"¹", "1"},
                                             {"²", "2"},
                                             {"³", "3"},
                                             {"⁴", "4"},
                                             {"⁵", "5"},
                                             {"⁶", "6"},
                                             {"⁷", "7"},
                                             {"⁸", "8"},
                                             {"⁹", "9"}}};

const Sign* find_sign(std::span<const Sign> signs, std::string_view text) {
  if (static_cast<unsigned char>(text.front()) < 0x80) {
    return nullptr;
  }
  const auto found =
      std::ranges::find_if(signs, [&](const Sign& sign) { return text.starts_with(sign.first); });
  return found == signs.end() ? nullptr : &*found;
}

std::size_t count_digits(std::string_view text) {
  return std::min(text.find_first_not_of(decimal_digits), text.size());
}

/// U+FF01 to U+FF5E repeat ASCII. Gives 0 for anything else.
char from_full_width(std::string_view text) {
  if (text.size() < 3 || !(text.starts_with("\xEF\xBC") || text.starts_with("\xEF\xBD"))) {
    return 0;
  }
  const int code = (text[1] == '\xBC' ? 0x20 : 0x60) + static_cast<unsigned char>(text[2]) - 0x80;
  return code > ' ' && code <= '~' ? static_cast<char>(code) : '\0';
}

bool groups_thousands(std::string_view before, std::string_view after) {
  const auto start = before.find_last_not_of(decimal_digits) + 1;
  const std::size_t digits = before.size() - start;
  const bool is_fraction = start > 0 && before[start - 1] == '.';
  return count_digits(after) == 3 && digits >= 1 && digits <= 3 && !is_fraction;
}

}  // namespace

std::size_t typeset_blank_length(std::string_view text) {
  constexpr std::array<std::string_view, 10> blanks{"\u00A0", "\u2002", "\u2003", "\u2007", "\u2009",
                                                    "\u200A", "\u200B", "\u202F", "\u3000", "\uFEFF"};
  if (text.empty() || static_cast<unsigned char>(text.front()) < 0x80) {
    return 0;
  }
  const auto* found = std::ranges::find_if(blanks, [&](auto blank) { return text.starts_with(blank); });
  return found == blanks.end() ? 0 : found->size();
}

std::string plain_typography(std::string_view text) {
  std::string plain;
  bool is_raised = false;
  while (!text.empty()) {
    const bool was_raised = std::exchange(is_raised, false);
    std::size_t length = typeset_blank_length(text);
    if (length > 0) {
      plain += groups_thousands(plain, text.substr(length)) ? "\u00A0" : " ";
    } else if (const Sign* raised = find_sign(raised_signs, text)) {
      plain.append(was_raised ? "" : "^").append(raised->second);
      length = raised->first.size();
      is_raised = true;
    } else if (const Sign* sign = find_sign(level_signs, text)) {
      length = sign->first.size();
      const bool may_be_decimal_point = sign->first == "\u00B7" && count_digits(text.substr(length, 1)) > 0;
      const bool may_mark_range =
          sign->first == "\u2013" && !plain.empty() && count_digits({&plain.back(), 1}) > 0;
      plain += may_be_decimal_point || may_mark_range ? sign->first : sign->second;
    } else {
      const char narrow = from_full_width(text);
      plain += narrow != 0 ? narrow : text.front();
      length = narrow != 0 ? 3 : 1;
    }
    text.remove_prefix(length);
  }
  return plain;
}

std::from_chars_result read_leading_number(std::string_view text, double& value) {
  const char* const first = std::to_address(text.begin());
  const auto plain = std::from_chars(first, first + text.size(), value);
  const auto mark = static_cast<std::size_t>(plain.ptr - first);
  if (plain.ec != std::errc{} || mark + 1 >= text.size() || (text[mark] != 'D' && text[mark] != 'd')) {
    return plain;
  }
  const std::size_t exponent = mark + (text[mark + 1] == '+' || text[mark + 1] == '-' ? 2 : 1);
  std::string number(text.substr(0, exponent + count_digits(text.substr(exponent))));
  number[mark] = 'e';
  const auto [end, error] = std::from_chars(number.data(), number.data() + number.size(), value);
  return {first + (end - number.data()), error};
}

}  // namespace hornbeam
