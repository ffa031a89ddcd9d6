#include "io/text/number_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/text/text_fields.hpp"

namespace hornbeam {

namespace {

/// A spreadsheet's failed cell stays, to be refused.
std::string_view before_any_comment(std::string_view line) {
  const std::size_t mark = line.find('#');
  return without_trailing_comment(
      mark != std::string_view::npos && is_comment(line.substr(mark)) ? line.substr(0, mark) : line);
}

}  // namespace

/// A damaged first row is mostly numbers, and so does not pass for a title.
bool NumberRows::is_caption(std::string_view line) {
  if (!is_comment(line)) {
    const char separator = detect_separator(before_any_comment(line));
    split_fields(before_any_comment(line), separator, fields_);
    if (2 * std::ranges::count_if(fields_, looks_numeric) >= std::ssize(fields_)) {
      separator_ = fields_.empty() ? separator_ : separator;
      return fields_.empty();
    }
  }
  widest_caption_ = std::max(widest_caption_, split_words(line).size());
  return true;
}

const std::vector<double>& NumberRows::next() {
  row_.clear();
  while (row_.empty()) {
    const auto raw = reader_.next();
    if (!raw) {
      break;
    }
    const std::string_view line = trim(*raw);
    if (first_words_.empty()) {
      split_fields(line, ' ', fields_);
      first_words_.assign(fields_.begin(), fields_.end());
    }
    if (separator_ == 0 ? is_caption(line) : is_comment(line) || line.starts_with('/')) {
      continue;
    }
    split_fields(before_any_comment(line), separator_, fields_);
    for (const std::string_view field : fields_) {
      const auto number = parse_any_number(field);
      if (!number || !std::isfinite(*number)) {
        throw InputError(where(), fmt::format("'{:.40}' is not a finite number", field), "Correct it.");
      }
      row_.push_back(*number);
    }
  }
  return row_;
}

LeadingRows::LeadingRows(const std::filesystem::path& path) : file(path.string()) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored)) {
    return;
  }
  NumberRows numbers(path);
  try {
    std::ranges::generate(rows, [&] { return numbers.next(); });
  } catch (const InputError&) {
    if (numbers.first_words().empty()) {  // the format's own reader reports later faults
      throw;
    }
  }
  words = numbers.first_words();
  widest_caption = numbers.widest_caption();
}

bool is_whole(double number) { return std::isfinite(number) && number == std::floor(number); }

}  // namespace hornbeam
