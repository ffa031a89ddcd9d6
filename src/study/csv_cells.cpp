#include "study/csv_cells.hpp"

#include <fmt/format.h>

#include <cmath>

#include "io/text/text_file.hpp"

namespace hornbeam::study {

std::string text_cell(std::string_view text) {
  std::string line;
  for (const char c : text) {
    const bool is_blank = static_cast<unsigned char>(c) <= ' ';
    if (!is_blank || !line.ends_with(' ')) {
      line += is_blank ? " " : c == '"' ? "\"\"" : std::string(1, c);
    }
  }
  line = std::string(trim(line));
  if (line.find_first_of("=+-@") == 0) {
    line.insert(0, "'");
  }
  return line.find_first_of("\",; #") == std::string::npos ? line : '"' + line + '"';
}

std::string number_cell(double number) {
  return std::isnan(number) ? "" : fmt::format("{}", number + 0.0);  // adding zero turns -0 into 0
}

}  // namespace hornbeam::study
