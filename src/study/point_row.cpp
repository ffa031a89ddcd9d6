#include "study/point_row.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>

#include "io/output_file.hpp"
#include "io/results/csv.hpp"
#include "study/option_words.hpp"

namespace hornbeam::study {
namespace {

constexpr std::string_view end_of_row = "end";

}  // namespace

std::string key_column(const std::string& key) {
  const bool is_taken = key == "point" || key == "status" || key == "sample" || key == "message";
  return is_taken ? "variables." + key : key;
}

PointRow::PointRow(std::size_t point)
    : cells_{{"point", std::to_string(point)}, {"status", "pending"}, {"message", ""}} {}

void PointRow::set(const std::string& column, std::string cell) {
  if (const auto found = std::ranges::find(cells_, column, &Cell::first); found != cells_.end()) {
    found->second = std::move(cell);
  } else {
    add(column, std::move(cell));
  }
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

}  // namespace hornbeam::study
