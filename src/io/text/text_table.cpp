#include "io/text/text_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <iterator>

#include "core/memory.hpp"
#include "core/typography.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

constexpr auto not_found = std::string_view::npos;
constexpr std::size_t max_captions = 10'000;
constexpr std::size_t max_caption_bytes = 1U << 20U;
constexpr std::size_t max_columns = 1000;

bool is_ascii(std::string_view text) {
  unsigned char bits = 0;
  for (const char c : text) {
    bits |= static_cast<unsigned char>(c);
  }
  return bits < 0x80;
}

/// Whether "1,234" could as well be a thousand and more.
bool could_be_grouped(std::string_view number) {
  number.remove_prefix(std::min(number.find_first_not_of("+-"), number.size()));
  const auto comma = number.find(',');
  return comma >= 1 && comma <= 3 && number.size() == comma + 4 && number[0] != '0' &&
         std::ranges::all_of(number.substr(comma + 1), is_digit);
}

class TableParser {
 public:
  TableParser(const std::filesystem::path& path, const Communicator& ranks)
      : reader_(path), table_{.file = path.string(), .first_row = ranks.rank(), .row_stride = ranks.size()} {}

  TextTable parse() && {
    while (const auto raw = reader_.next()) {
      bytes_read_ += raw->size() + 1;
      if (!row_.empty() && read_plain_row(trim(*raw))) {
        keep_row();
        continue;
      }
      const std::string_view line = trim(is_ascii(*raw) ? *raw : (retyped_ = plain_typography(*raw)));
      if (line.find_first_not_of(" \t,;\"") == not_found) {
        continue;
      }
      if (table_.columns.empty() && !starts_data(line)) {
        add_caption(line);
      } else if (!is_comment(line)) {
        read_any_row(without_trailing_comment(line));
        keep_row();
      }
    }
    check_captions();
    if (table_.columns.empty()) {
      throw InputError({table_.file}, "the file holds no row of numbers",
                       "Give rows of numbers, separated by blanks, commas or semicolons.");
    }
    if (comma_line_ > 0 && !comma_is_decimal_) {
      throw InputError({table_.file, comma_line_}, "the commas could be decimal marks or group thousands",
                       "Write the numbers with decimal points and without grouping.");
    }
    return std::move(table_);
  }

 private:
  bool starts_data(std::string_view line) {
    line = without_trailing_comment(line);
    separator_ = detect_separator(line);
    split_fields(line, separator_, fields_);
    if (fields_.empty() ||
        !std::ranges::all_of(fields_, [](auto f) { return parse_any_number(f).has_value(); })) {
      return false;
    }
    if (fields_.size() > max_columns) {
      throw InputError(
          reader_.where(),
          fmt::format("the row has {} columns, and the limit is {}", fields_.size(), max_columns),
          "Give each particle or point a row of its own.");
    }
    table_.columns.resize(fields_.size());
    row_.resize(fields_.size());
    return true;
  }

  void add_caption(std::string_view line) {
    caption_bytes_ += line.size();
    if (table_.captions.size() == max_captions || caption_bytes_ > max_caption_bytes) {
      check_captions();
      throw InputError(reader_.where(), "there is still no row of numbers",
                       "Check that this is the right file.");
    }
    const bool comment = is_comment(line);
    std::string text(line);
    if (comment && text.starts_with('"')) {  // a spreadsheet has taken the mark into its first cell
      std::erase(text, '"');
    }
    text.erase(0, comment ? text.find_first_not_of("#%!/") : 0);
    table_.captions.push_back({std::string(trim(text)), reader_.line_number(), comment});
  }

  /// A damaged first row must not pass for a title.
  void check_captions() {
    for (const Caption& caption : table_.captions) {
      const std::vector<std::string> words = split_words(without_trailing_comment(caption.text));
      const auto twice_numeric = 2 * static_cast<std::size_t>(std::ranges::count_if(words, looks_numeric));
      const bool row_like = twice_numeric == words.size() && words.size() == table_.columns.size();
      const bool mostly_numbers = twice_numeric > words.size();
      split_fields(without_trailing_comment(caption.text), separator_, fields_);  // as in "0 mm, 2 MV/m"
      const bool all_cells = !fields_.empty() && std::ranges::all_of(fields_, looks_numeric);
      if (!caption.is_comment && (mostly_numbers || row_like || (all_cells && fields_.size() > 1))) {
        throw InputError({table_.file, caption.line},
                         fmt::format("'{:.80}' is not a complete row of numbers", caption.text),
                         "Give plain numbers, without units or grouped digits; or start the line with # if "
                         "it is a title.");
      }
    }
  }

  /// Judges the whole file by its start, so that one that cannot fit is refused early.
  void check_memory() const {
    constexpr double bytes_per_number = 16;  // a growing column is copied, and so is a finished one
    constexpr double caution = 0.5;          // later rows may be longer, and UTF-16 has two bytes for each
    std::error_code error;
    const auto size = std::filesystem::file_size(table_.file, error);
    const double share = error ? 0 : static_cast<double>(size) / static_cast<double>(bytes_read_);
    const double rows = static_cast<double>(table_.columns[0].size()) * std::max(1.0, caution * share);
    if (const auto shortfall = memory_shortfall(rows * static_cast<double>(row_.size()) * bytes_per_number)) {
      throw InputError({table_.file}, "the file has too many rows: they need " + *shortfall,
                       "Use fewer particles or points, or more memory.");
    }
  }

  void keep_row() {
    if (has_point_ && comma_line_ > 0) {
      throw InputError(reader_.where(), "the numbers use both points and commas",
                       "Use one decimal mark throughout, and do not group thousands.");
    }
    if (table_.line_of_row.empty() || reader_.line_number() != last_row_line_ + 1) {
      table_.line_of_row[table_.rows_in_file] = reader_.line_number();
    }
    last_row_line_ = reader_.line_number();
    if (table_.rows_in_file++ % table_.row_stride != table_.first_row) {
      return;
    }
    for (std::size_t i = 0; i < row_.size(); ++i) {
      table_.columns[i].push_back(row_[i]);
    }
    constexpr std::size_t rows_between_checks = 4096;
    if (table_.columns[0].size() % rows_between_checks == 0) {
      check_memory();
    }
  }

  /// The usual row, in one pass. False for anything else.
  bool read_plain_row(std::string_view line) {
    const char* next = std::to_address(line.begin());
    const char* const end = next + line.size();
    for (std::size_t i = 0; i < row_.size(); ++i) {
      if (i > 0) {
        if (next == end || (separator_ == ' ' ? !is_blank(*next) : *next != separator_)) {
          return false;
        }
        next = std::find_if_not(next + 1, end, is_blank);
      }
      const auto [after, error] = std::from_chars(next, end, row_[i]);
      if (error != std::errc() || !std::isfinite(row_[i])) {
        return false;
      }
      next = after;
    }
    has_point_ = has_point_ || (next == end && line.find('.') != not_found);
    return next == end;
  }

  void read_any_row(std::string_view line) {
    split_fields(line, separator_, fields_);
    if (fields_.size() != row_.size()) {
      throw InputError(reader_.where(),
                       fmt::format("the row has {} columns, but line {} has {}", fields_.size(),
                                   table_.line_of_row.begin()->second, row_.size()),
                       "Give all rows the same columns and separator, and start any other line with #.");
    }
    for (std::size_t i = 0; i < row_.size(); ++i) {
      row_[i] = read_number(i);
    }
  }

  double read_number(std::size_t column) {
    const std::string_view field = fields_[column];
    auto value = parse_plain_number(field);
    if (!value) {
      value = parse_any_number(field);
      if (field.find(',') != not_found) {
        comma_line_ = comma_line_ > 0 ? comma_line_ : reader_.line_number();
        comma_is_decimal_ = comma_is_decimal_ || separator_ == ';' || !could_be_grouped(field);
      }
    }
    if (!value || !std::isfinite(*value)) {
      throw InputError(reader_.where(),
                       fmt::format("'{:.40}' in column {} is not a finite number", field, column + 1),
                       "Give a plain number, without a unit or grouped digits; or start the line with # to "
                       "leave it out.");
    }
    has_point_ = has_point_ || field.find('.') != not_found;
    return *value;
  }

  LineReader reader_;
  TextTable table_;
  std::string retyped_;
  std::size_t bytes_read_ = 0;
  std::size_t caption_bytes_ = 0;
  std::vector<std::string_view> fields_;
  std::vector<double> row_;
  char separator_ = ' ';
  int last_row_line_ = 0;
  bool has_point_ = false;
  int comma_line_ = 0;  // of the first number with a comma in it
  bool comma_is_decimal_ = false;
};

}  // namespace

SourceLocation TextTable::locate(std::size_t row) const {
  const auto [first, line] = *std::prev(line_of_row.upper_bound(row_in_file(row)));
  return {file, line + static_cast<int>(row_in_file(row) - first)};
}

TextTable read_text_table(const std::filesystem::path& path, const Communicator& ranks) {
  return TableParser(path, ranks).parse();
}

}  // namespace hornbeam
