#include "deck/astra/namelist.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <utility>

#include "io/text/text_fields.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::astra {
namespace {

constexpr std::size_t most_values = 1000000;
constexpr std::size_t longest_bracket = 200;

bool is_letter(char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; }
bool is_in_name(char c) { return is_letter(c) || is_digit(c) || c == '_'; }

std::string_view leading_name(std::string_view text) {
  const auto length = static_cast<std::size_t>(std::ranges::find_if_not(text, is_in_name) - text.begin());
  return !text.empty() && is_letter(text.front()) ? text.substr(0, length) : "";
}

int whole_number(std::string_view text, int least, const SourceLocation& where) {
  int number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end() || number < least || number > highest_subscript) {
    throw InputError(where, fmt::format("'{:.40}' cannot be a subscript or a count", text),
                     fmt::format("Give a whole number from 1 to {}.", highest_subscript));
  }
  return number;
}

Subscript parse_subscript(std::string_view text, const SourceLocation& where) {
  const auto colon = text.find(':');
  if (colon == std::string_view::npos) {
    const int index = whole_number(trim(text), 0, where);
    return {index, index};
  }
  const auto first = trim(text.substr(0, colon));
  const auto last = trim(text.substr(colon + 1));
  return {first.empty() ? 1 : whole_number(first, 0, where),
          last.empty() ? highest_subscript : whole_number(last, 0, where), true};
}

/// The length of `key(subscripts) =` at the start of `text`; zero if that is not there.
std::size_t target_length(std::string_view text) {
  std::size_t at = leading_name(text).size();
  if (at == 0) {
    return 0;
  }
  at = text.find_first_not_of(" \t", at);
  if (at < text.size() && text[at] == '(') {
    const auto length = text.substr(at, longest_bracket).find_first_of(")\n=");
    at = length != std::string_view::npos && text[at + length] == ')' ? at + length + 1 : text.size();
  }
  at = text.find_first_not_of(" \t\n", at);
  return at < text.size() && text[at] == '=' ? at + 1 : 0;
}

class NamelistParser {
 public:
  NamelistParser(std::string_view text, const std::string& file, Findings& findings)
      : rest_(text), where_{file, 1}, findings_(findings) {}

  std::vector<Namelist> parse() {
    while (skip_blanks()) {
      if (!findings_.attempt([&] { step(); })) {
        skips_values_ = true;
      }
    }
    return std::move(lists_);
  }

 private:
  std::string_view take(std::size_t length) {
    const std::string_view taken = rest_.substr(0, length);
    where_.line += static_cast<int>(std::ranges::count(taken, '\n'));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view take_line() { return take(rest_.find('\n')); }

  /// With comments. False at the end of the text.
  bool skip_blanks() {
    take(rest_.find_first_not_of(" \t\n"));
    while (rest_.starts_with('!') || rest_.starts_with('#')) {
      const std::string_view comment = trim(take_line().substr(1));
      if (to_lower(comment.substr(0, 5)) == "name:") {
        label_ = trim(comment.substr(5));
      }
      take(rest_.find_first_not_of(" \t\n"));
    }
    return !rest_.empty();
  }

  /// Takes at least one character, even if it throws.
  void step() {
    if (const std::size_t length = opening_length(); length > 0) {
      begin_list(length);
    } else if (!is_in_list_) {
      skip_free_text();
    } else if (rest_.front() == '/' && !(awaits_first_value() && path_goes_on(0))) {
      take(1);
      is_in_list_ = false;
    } else if (const std::size_t target = target_length(rest_); target > 0) {
      begin_assignment(target);
    } else if (rest_.front() == ',') {
      take(1);
      empty_places_ += std::exchange(awaits_value_, true) ? 1 : 0;
    } else {
      read_value();
    }
  }

  /// That of `&NAME` or `$NAME`; zero if neither is next.
  [[nodiscard]] std::size_t opening_length() const {
    const auto name = std::min(rest_.find_first_not_of(" \t", 1), rest_.size());
    const std::size_t length = leading_name(rest_.substr(name)).size();
    return length > 0 && (rest_.front() == '&' || (rest_.front() == '$' && name == 1)) ? name + length : 0;
  }

  [[nodiscard]] bool awaits_first_value() const {
    return awaits_value_ && !lists_.back().assignments.empty() &&
           lists_.back().assignments.back().values.empty();
  }

  /// A slash ends the list, unless a path goes on after it.
  [[nodiscard]] bool path_goes_on(std::size_t slash) const {
    return slash + 1 < rest_.size() && (is_in_name(rest_[slash + 1]) || rest_[slash + 1] == '.');
  }

  void begin_list(std::size_t length) {
    const std::string name = to_lower(trim(take(length).substr(1)));
    is_in_list_ = name != "end";
    if (is_in_list_) {
      lists_.push_back({name, where_, {}});
    }
    skips_values_ = false;
    label_.clear();
  }

  void skip_free_text() {
    const std::string_view line = take_line();
    if (const auto equals = line.find('='); equals < line.find('!') && equals > 0) {
      findings_.add_notice(fmt::format("{}:{}: this line is outside every namelist, so it has no effect",
                                       where_.file, where_.line));
    }
  }

  void begin_assignment(std::size_t length) {
    const SourceLocation where = where_;
    const std::string target(take(length).substr(0, length - 1));
    lists_.back().assignments.push_back(parse_target(target, where).value_or(Assignment{}));
    lists_.back().assignments.back().label = std::exchange(label_, {});
    skips_values_ = false;
    awaits_value_ = true;
    empty_places_ = 0;
  }

  std::string take_quoted() {
    const char quote = take(1).front();
    for (std::string text;; text += quote) {
      text += take(rest_.find_first_of(std::string{quote, '\n'}));
      if (!rest_.starts_with(quote)) {
        throw InputError(where_, "a string is not closed",
                         fmt::format("End it with {} on this line.", quote));
      }
      take(1);
      if (!rest_.starts_with(quote)) {
        return std::string(trim(text));
      }
      take(1);
    }
  }

  std::string take_pair() {
    const auto end = rest_.substr(0, longest_bracket).find(')');
    if (end == std::string_view::npos) {
      take_line();
      throw InputError(where_, "a bracket is not closed", "Write a pair as (0.5, 0.0).");
    }
    return std::string(take(end + 1));
  }

  std::string take_word() {
    const auto goes_on = [&](std::size_t at) {
      return rest_[at] == '/' ? path_goes_on(at)
                              : std::string_view(" \t\n,!&=").find(rest_[at]) == std::string_view::npos;
    };
    std::size_t length = 1;
    while (length < rest_.size() && goes_on(length)) {
      ++length;
    }
    return std::string(take(length));
  }

  void read_value() {
    const auto digits = rest_.find_first_not_of("0123456789");
    const bool repeats = digits > 0 && digits < rest_.size() && rest_[digits] == '*';
    const std::string_view count = repeats ? take(digits + 1).substr(0, digits) : "1";
    std::optional<std::string> value;
    if (rest_.starts_with('\'') || rest_.starts_with('"')) {
      value = take_quoted();
    } else if (rest_.starts_with('(')) {
      value = take_pair();
    } else if (!rest_.empty() &&
               (!repeats || std::string_view(" \t\n,/").find(rest_.front()) == std::string_view::npos)) {
      value = take_word();
    }
    if (!skips_values_) {
      add_values(value, static_cast<std::size_t>(whole_number(count, 1, where_)));
    }
  }

  void add_values(const std::optional<std::string>& value, std::size_t count) {
    if (lists_.back().assignments.empty() || value.value_or("").starts_with('=')) {
      throw InputError(where_, fmt::format("'{:.40}' follows no key", value.value_or("")),
                       "Write KEY = VALUE, and begin a comment with !.");
    }
    Assignment& assignment = lists_.back().assignments.back();
    const bool is_one_element = !assignment.subscripts.empty() && !assignment.subscripts.front().is_section;
    if (is_one_element && value && value->find_first_not_of("+-0123456789") == std::string::npos &&
        rest_.size() > 1 && rest_[0] == ',' && is_digit(rest_[1])) {
      throw InputError(where_, fmt::format("{}: the comma after '{}' ends the value", assignment.key, *value),
                       "Write numbers with a decimal point, and part values by a comma and a blank.");
    }
    // Repeats of a long string would take much memory.
    value_count_ += empty_places_ + count * (1 + value.value_or("").size() / 100);
    if (value_count_ > most_values) {
      rest_ = "";
      throw InputError(where_, fmt::format("the deck has more than {} values", most_values),
                       "Lower the repeat counts.");
    }
    assignment.values.resize(assignment.values.size() + std::exchange(empty_places_, 0));
    assignment.values.insert(assignment.values.end(), count, value);
    awaits_value_ = false;
  }

  std::string_view rest_;
  SourceLocation where_;
  Findings& findings_;
  std::vector<Namelist> lists_;
  std::string label_;
  bool is_in_list_ = false;
  bool skips_values_ = false;  // from a fault to the next key
  bool awaits_value_ = false;
  std::size_t empty_places_ = 0;
  std::size_t value_count_ = 0;
};

}  // namespace

std::optional<Assignment> parse_target(const std::string& text, const SourceLocation& where) {
  if (target_length(text + "=") != text.size() + 1) {
    return std::nullopt;
  }
  Assignment target{std::string(leading_name(text)), {}, {}, where};
  for (auto mark = text.find('('); mark != std::string::npos && text[mark] != ')';) {
    const auto next = text.find_first_of(",)", mark + 1);
    target.subscripts.push_back(
        parse_subscript(std::string_view(text).substr(mark + 1, next - mark - 1), where));
    mark = next;
  }
  return target;
}

std::vector<Namelist> parse_namelists(const std::string& text, const std::string& file, Findings& findings) {
  return NamelistParser(text, file, findings).parse();
}

}  // namespace hornbeam::astra
