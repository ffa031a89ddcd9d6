#include "io/number_rows.hpp"

#include <fmt/core.h>

#include <cmath>

#include "io/text_table.hpp"

namespace hornbeam {

const std::vector<double>& NumberRows::next() {
  row_.clear();
  while (row_.empty()) {
    const auto line = reader_.next();
    if (!line) {
      break;
    }
    split_fields(line->substr(0, line->find('#')), ' ', fields_);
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

std::vector<std::vector<std::string>> leading_words(const std::filesystem::path& path, std::size_t count) {
  std::vector<std::vector<std::string>> lines;
  if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored)) {
    LineReader reader(path);
    std::vector<std::string_view> fields;
    for (auto line = reader.next(); line && lines.size() < count; line = reader.next()) {
      split_fields(*line, ' ', fields);
      if (!fields.empty()) {
        lines.emplace_back(fields.begin(), fields.end());
      }
    }
  }
  lines.resize(count);
  return lines;
}

std::vector<double> as_numbers(const std::vector<std::string>& words) {
  std::vector<double> numbers;
  for (const std::string& word : words) {
    const auto number = parse_any_number(word);
    if (!number) {
      return {};
    }
    numbers.push_back(*number);
  }
  return numbers;
}

bool is_whole(double number) { return std::isfinite(number) && number == std::floor(number); }

}  // namespace hornbeam
