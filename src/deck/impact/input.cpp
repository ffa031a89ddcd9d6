#include "deck/impact/input.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "io/text/number_rows.hpp"
#include "io/text/text_fields.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::impact {
namespace {

constexpr std::size_t most_lines = 5000;
constexpr std::size_t most_values = 100;
constexpr std::size_t values_before_v1 = 4;
constexpr std::array<std::size_t, header_lines> header_widths{2, 3, 7, 7, 5, 7, 7, 7, 6};

bool is_skipped(std::string_view line) { return trim(line).empty() || trim(line).starts_with('!'); }

/// The first `most` numbers of Fortran's list input, in which 3*0.5 stands for three of them.
std::vector<double> parse_list(std::string_view text, std::size_t most, const SourceLocation& where) {
  std::vector<double> numbers;
  bool has_blank = false;  // as a separator
  bool has_tight_comma = false;
  text = trim(text.substr(0, text.find_first_of("/!")));
  while (!text.empty() && numbers.size() < most) {
    const std::string_view word = text.substr(0, text.find_first_of(" \t,;"));
    const auto star = word.find('*');
    const auto count = star == word.npos ? std::optional(1.0) : parse_plain_number(word.substr(0, star));
    const auto number = parse_any_number(star == word.npos ? word : word.substr(star + 1));
    if (!number || !std::isfinite(*number) || !count || !is_whole(*count) || *count < 1) {
      throw InputError(
          where,
          word.empty() ? "a value is missing before a comma" : fmt::format("'{:.40}' is not a number", word),
          "Write numbers such as 1.5e-3 or 1.5d-3. A comment starts with '!'.");
    }
    const auto room = static_cast<double>(most - numbers.size());
    numbers.insert(numbers.end(), static_cast<std::size_t>(std::min(*count, room)), *number);
    text.remove_prefix(word.size());
    has_tight_comma = has_tight_comma ||
                      (text.size() > 1 && text[0] == ',' && is_digit(text[1]) && word.find('.') == word.npos);
    text = trim(text);
    if (text.starts_with(',') || text.starts_with(';')) {
      has_blank = has_blank || text.starts_with(';');
      text = trim(text.substr(1));
    } else {
      has_blank = has_blank || (!text.empty() && is_digit(text[0]));
    }
  }
  if (has_blank && has_tight_comma) {
    throw InputError(where, "a comma between digits would split what may be one number",
                     "Write a decimal point, or put a blank after the comma.");
  }
  return numbers;
}

std::string label_in(std::string_view comment) {
  constexpr std::string_view mark = "name:";
  const auto start = to_lower(comment).find(mark);
  if (start == std::string::npos) {
    return "";
  }
  const std::string_view rest = trim(comment.substr(start + mark.size()));
  return std::string(rest.substr(0, rest.find_first_of(" \t,;!")));
}

Line parse_line(std::string_view text, const SourceLocation& where) {
  const std::vector<double> numbers = parse_list(text, most_values + 1, where);
  Line line;
  line.where = where;
  const auto slash = text.find('/');
  if (slash == text.npos || text.find('!') < slash) {
    line.fail("the line does not end with '/', so IMPACT-T would read on into the next",
              "Add the slash after its numbers.");
  }
  if (numbers.size() < values_before_v1 || numbers.size() > most_values) {
    line.fail(
        fmt::format("the line has too {} numbers", numbers.size() > most_values ? "many" : "few"),
        fmt::format("Give the length, Bnseg, Bmpstp, the type, and then V1 and so on: at most {} in all.",
                    most_values));
  }
  if (!is_whole(numbers[3]) || std::abs(numbers[3]) > 1e6) {
    line.fail(fmt::format("{} is not a type", numbers[3]), "The fourth number must be a whole one.");
  }
  if (numbers[0] < 0) {
    line.fail("the length is negative", "Give 0 or more.");
  }
  line.label = label_in(text.substr(slash));
  line.length = numbers[0];
  line.segments = numbers[1];
  line.type = static_cast<int>(numbers[3]);
  line.values.assign(numbers.begin() + values_before_v1, numbers.end());
  return line;
}

Header take_header(LineReader& reader, Findings& findings) {
  Header header;
  for (std::size_t index = 0; index < header_lines;) {
    const auto text = reader.next();
    if (!text) {
      findings.add_fault({reader.where(), fmt::format("the file ends after {} lines of the header", index),
                          "Give all nine."});
      break;
    }
    if (!is_skipped(*text)) {
      findings.attempt([&] { header.read_line(index, *text, reader.where()); });
      ++index;
    }
  }
  return header;
}

}  // namespace

const std::vector<std::string_view>& Header::names() {
  // clang-format off
  static const std::vector<std::string_view> names{
      "Npcol", "Nprow",
      "Dt", "Ntstep", "Nbunch",
      "Dim", "Np", "Flagmap", "Flagerr", "Flagdiag", "Flagimg", "Zimage",
      "Nx", "Ny", "Nz", "Flagbc", "Xrad", "Yrad", "Perdlen",
      "Flagdist", "Rstartflg", "Flagsbstp", "Nemission", "Temission",
      "sigx", "sigpx", "muxpx", "xscale", "pxscale", "xmu1", "xmu2",
      "sigy", "sigpy", "muypy", "yscale", "pyscale", "ymu1", "ymu2",
      "sigz", "sigpz", "muzpz", "zscale", "pzscale", "zmu1", "zmu2",
      "Bcurr", "Bkenergy", "Bmass", "Bcharge", "Bfreq", "Tini"};
  // clang-format on
  return names;
}

std::optional<std::string_view> Header::find_name(std::string_view word) {
  const auto found = std::ranges::find(names(), to_lower(word), to_lower);
  return found == names().end() ? std::nullopt : std::optional(*found);
}

std::size_t Header::index_of(std::string_view name) {
  return static_cast<std::size_t>(std::ranges::find(names(), name) - names().begin());
}

void Header::read_line(std::size_t index, std::string_view text, const SourceLocation& where) {
  const auto own = std::span(names()).subspan(
      std::reduce(header_widths.begin(), header_widths.begin() + index), header_widths.at(index));
  const std::vector<double> numbers = parse_list(text, own.size(), where);
  if (numbers.size() < own.size()) {
    throw InputError(
        where,
        fmt::format("line {} of the header has {} of its {} numbers", index + 1, numbers.size(), own.size()),
        fmt::format("Give {}.", fmt::join(own, " ")));
  }
  for (std::size_t k = 0; k < own.size(); ++k) {
    set(own[k], numbers[k], where);
  }
  ++lines_read_;
}

void Header::set(std::string_view name, double value, const SourceLocation& where) {
  entries_.at(index_of(name)) = {value, where};
}

void Header::fail(std::string_view name, const std::string& cause, const std::string& remedy) const {
  throw InputError(where(name), fmt::format("{} = {}: {}", name, (*this)[name], cause), remedy);
}

double Header::positive(std::string_view name) const {
  if (!((*this)[name] > 0)) {
    fail(name, "this must be above zero", "");
  }
  return (*this)[name];
}

void Line::fail(const std::string& cause, const std::string& remedy) const {
  throw InputError(where, cause, remedy);
}

// Two whole numbers come first. A deck whose first line is broken shows by its elements.
bool starts_like_input(std::string_view text) {
  std::size_t count = 0;
  bool has_layout = false;
  for (std::size_t end = 0; !text.empty(); text.remove_prefix(std::min(end + 1, text.size()))) {
    end = std::min(text.find('\n'), text.size());
    const std::string_view line = trim(text.substr(0, end));
    if (is_skipped(line)) {
      continue;
    }
    if (count++ == 0) {
      const std::vector<std::string> words = split_words(line.substr(0, line.find_first_of("/!")));
      has_layout = words.size() >= 2 && std::ranges::all_of(words[0] + words[1], is_digit);
    } else if (!looks_numeric(line) || line.starts_with("- ")) {
      return false;
    } else if (has_layout || (count > header_lines && line.find('/') != line.npos)) {
      return true;
    }
  }
  return false;
}

Header read_header(const std::filesystem::path& path, Findings& findings) {
  LineReader reader(path);
  return take_header(reader, findings);
}

Input read_input(const std::filesystem::path& path, Findings& findings) {
  LineReader reader(path);
  Input input{take_header(reader, findings), {}};
  for (auto text = reader.next(); text; text = reader.next()) {
    if (is_skipped(*text)) {
      continue;
    }
    if (input.lines.size() == most_lines) {
      throw InputError(reader.where(), fmt::format("the deck has over {} elements and commands", most_lines),
                       "Run the line in parts.");
    }
    if (!findings.attempt([&] { input.lines.push_back(parse_line(*text, reader.where())); })) {
      input.has_all_lines = false;
    } else if (input.lines.back().type == stop_type) {
      break;
    }
  }
  return input;
}

}  // namespace hornbeam::impact
