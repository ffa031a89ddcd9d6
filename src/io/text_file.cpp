#include "io/text_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <system_error>

namespace hornbeam {
namespace {

constexpr std::size_t chunk_bytes = 1U << 18U;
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

}  // namespace

bool is_utf8(std::string_view text) {
  int expected = 0;
  for (const char c : text) {
    const int ones = std::countl_one(static_cast<unsigned char>(c));
    if ((expected > 0) != (ones == 1) || ones > 4) {
      return false;
    }
    expected = ones == 1 ? expected - 1 : std::max(ones - 1, 0);
  }
  return expected == 0;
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
    if (unit < 0xD800 || unit > 0xDFFF) {
      append_utf8(buffer_, unit);
    } else if (unit < 0xDC00) {
      high_surrogate_ = unit - 0xD800;
    } else {
      append_utf8(buffer_, 0x10000 + (high_surrogate_ << 10U) + (unit - 0xDC00));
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
    append_utf8(recoded_, static_cast<unsigned char>(c));
  }
  return recoded_;
}

std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes) {
  LineReader reader(path);
  std::string text;
  while (const auto line = reader.next()) {
    text.append(*line).push_back('\n');
    if (text.size() > max_bytes) {
      throw InputError({path.string()}, fmt::format("the file is larger than {} bytes", max_bytes),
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
