#include "io/text/text_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <system_error>
#include <utility>

namespace hornbeam {
namespace {

constexpr std::size_t chunk_bytes = 1U << 16U;
constexpr std::size_t max_line_bytes = 1U << 20U;
constexpr int max_lines = 2'000'000'000;

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned trailing = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((0xFF80U >> trailing) | (code >> (6 * trailing)));
  for (unsigned i = trailing; i-- > 0;) {
    text += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3FU));
  }
}

/// Windows-1252 is Latin-1 with signs in place of the second set of control codes.
char32_t from_windows_1252(unsigned char byte) {
  constexpr std::u16string_view signs = u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(signs.size() == 0x20);
  return byte >= 0x80 && byte < 0xA0 ? signs[byte - 0x80] : byte;
}

void refuse_other_formats(std::string_view start, const std::string& file) {
  using namespace std::string_view_literals;
  struct Format {
    std::string_view signature;
    const char* name;
    const char* remedy;
  };
  constexpr const char* unpack = "Unpack it first.";
  constexpr const char* recode = "Save it as UTF-8.";
  constexpr std::array<Format, 9> formats{
      {{"\x1F\x8B", "packed by gzip", unpack},
       {"\xFD\x37zXZ", "packed by xz", unpack},
       {"\x28\xB5\x2F\xFD", "packed by zstd", unpack},
       {"PK\3\4", "a spreadsheet or a zip archive", "Save it as CSV, or unpack it."},
       {"\xD0\xCF\x11\xE0", "an Office document", "Save it as CSV or plain text."},
       {"{\\rtf", "rich text", "Save it as plain text."},
       {"\x89HDF", "HDF5, or the damaged start of it",
        "Check that this is the right file, and copy it again."},
       {"\xFF\xFE\0\0"sv, "UTF-32", recode},
       {"\0\0\xFE\xFF"sv, "UTF-32", recode}}};
  for (const Format& format : formats) {
    if (start.starts_with(format.signature)) {
      throw InputError({file}, fmt::format("the file is not text that can be read: it is {}", format.name),
                       format.remedy);
    }
  }
}

}  // namespace

bool is_utf8(std::string_view text) {
  constexpr std::array<char32_t, 5> least_of_length{0, 0, 0x80, 0x800, 0x10000};
  for (std::size_t i = 0; i < text.size();) {
    const auto lead = static_cast<unsigned char>(text[i++]);
    const auto length = static_cast<unsigned>(std::countl_one(lead));
    if (length == 1 || length > 4) {
      return false;
    }
    char32_t code = lead & (0x7FU >> length);
    for (unsigned k = 1; k < length; ++k, ++i) {
      if (i == text.size() || (static_cast<unsigned char>(text[i]) & 0xC0U) != 0x80) {
        return false;
      }
      code = (code << 6U) | (static_cast<unsigned char>(text[i]) & 0x3FU);
    }
    if (code < least_of_length.at(length) || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) {
      return false;
    }
  }
  return true;
}

LineReader::LineReader(const std::filesystem::path& path) : where_{path.string(), 0} {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) {
    throw InputError(where_, "this is a folder", "Name a file.");
  }
  stream_.open(path, std::ios::binary);
  if (!stream_) {
    const std::string reason = std::generic_category().message(errno);
    throw InputError(where_, "cannot open the file: " + reason, "Check the path and its permissions.");
  }
}

std::optional<std::string_view> LineReader::next() {
  if (after_carriage_return_ && (start_ < buffer_.size() || read_chunk()) && buffer_[start_] == '\n') {
    ++start_;
  }
  after_carriage_return_ = false;

  std::size_t length = 0;
  bool ended = false;
  bool plain = true;  // ASCII without NUL
  do {
    const std::string_view rest = std::string_view(buffer_).substr(start_);
    for (; length < rest.size(); ++length) {
      const auto c = static_cast<signed char>(rest[length]);
      if (c <= '\r') {
        ended = c == '\n' || c == '\r';
        if (ended) {
          after_carriage_return_ = c == '\r';
          break;
        }
        plain = plain && c > 0;
      }
    }
  } while (!ended && length <= max_line_bytes && read_chunk());
  if (!ended && length == 0) {
    return std::nullopt;
  }

  if (++where_.line > max_lines) {
    throw InputError(where_, "the file has too many lines", "Use a smaller file.");
  }
  std::string_view line = std::string_view(buffer_).substr(start_, length);
  start_ += length + (ended ? 1 : 0);
  if (!plain) {
    line = as_utf8(line);
  }
  if (length > max_line_bytes) {
    throw InputError(where_, "the line is longer than 1 MiB", "Check that this is the right file.");
  }
  return line;
}

bool LineReader::read_chunk() {
  buffer_.erase(0, start_);
  start_ = 0;
  std::string chunk(chunk_bytes, '\0');
  stream_.read(chunk.data(), chunk_bytes);
  if (stream_.bad()) {
    throw InputError(where_, "reading the file failed", "Check the disk that holds it.");
  }
  std::string_view bytes(chunk.data(), static_cast<std::size_t>(stream_.gcount()));
  if (encoding_ == Encoding::unknown) {
    refuse_other_formats(bytes, where_.file);
    // Without a mark, UTF-16 shows in the zero byte of its first character.
    const bool pair = bytes.size() >= 2;
    const bool little = bytes.starts_with("\xFF\xFE") || (pair && bytes[0] != 0 && bytes[1] == 0);
    const bool big = bytes.starts_with("\xFE\xFF") || (pair && bytes[0] == 0 && bytes[1] != 0);
    encoding_ = little ? Encoding::utf16_little : big ? Encoding::utf16_big : Encoding::bytes;
  }
  if (encoding_ == Encoding::bytes) {
    buffer_ += bytes;
  } else {
    append_utf16(bytes);
  }
  return !bytes.empty();
}

void LineReader::append_utf16(std::string_view bytes) {
  if (bytes.size() % 2 != 0) {
    throw InputError({where_.file}, "the file is not text, or is UTF-16 that was cut short",
                     "Check that this is the right file, and save it as UTF-8.");
  }
  const std::size_t high = encoding_ == Encoding::utf16_little ? 1 : 0;
  for (std::size_t i = 0; i < bytes.size(); i += 2) {
    const char32_t unit =
        static_cast<unsigned char>(bytes[i + high]) * 256U + static_cast<unsigned char>(bytes[i + 1 - high]);
    const char32_t pending = std::exchange(high_surrogate_, 0);
    const bool is_low = unit >= 0xDC00 && unit <= 0xDFFF;
    if ((pending != 0) != is_low) {  // half a pair must not vanish from within a number
      append_utf8(buffer_, 0xFFFD);
    } else if (is_low) {
      append_utf8(buffer_, 0x10000 + ((pending - 0xD800) << 10U) + (unit - 0xDC00));
    }
    if (unit < 0xD800 || unit > 0xDFFF) {
      append_utf8(buffer_, unit);
    } else if (!is_low) {
      high_surrogate_ = unit;
    }
  }
}

std::string_view LineReader::as_utf8(std::string_view line) {
  if (line.find('\0') != std::string_view::npos) {
    throw InputError(where_, "the file is not text: it holds a zero byte",
                     "Check that this is the right file, and save it as UTF-8 text.");
  }
  constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
  while (line.starts_with(byte_order_mark)) {  // on any line, since files get joined
    line.remove_prefix(byte_order_mark.size());
  }
  if (is_utf8(line)) {
    return line;
  }
  recoded_.clear();
  for (const char c : line) {
    append_utf8(recoded_, from_windows_1252(static_cast<unsigned char>(c)));
  }
  return recoded_;
}

std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes) {
  LineReader reader(path);
  std::string text;
  while (const auto line = reader.next()) {
    const bool ends_dos_file = line->ends_with('\x1A');
    text.append(line->substr(0, line->size() - (ends_dos_file ? 1 : 0))).push_back('\n');
    if (text.size() > max_bytes) {
      throw InputError(
          {path.string()},
          fmt::format("the file is larger than {:.3g} MiB", static_cast<double>(max_bytes) / 0x1p20),
          "Check that this is the right file.");
    }
  }
  return text;
}

std::string_view trim(std::string_view text) {
  // 0x1A ends DOS files.
  const auto is_space = [](char c) { return c == ' ' || c == '\t' || c == '\f' || c == '\x1A'; };
  while (!text.empty() && is_space(text.front())) {
    text.remove_prefix(1);
  }
  while (!text.empty() && is_space(text.back())) {
    text.remove_suffix(1);
  }
  return text;
}

std::string to_lower(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') {
      c = static_cast<char>(c - 'A' + 'a');
    }
  }
  return lower;
}

}  // namespace hornbeam
