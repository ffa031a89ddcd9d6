#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <random>
#include <string>

// The ways in which one text may be saved, drawn from a seed.
namespace hornbeam {

/// The same draws with every standard library, which its distributions do not promise.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  std::size_t below(std::size_t count) { return engine_() % count; }
  bool one_in(std::size_t count) { return below(count) == 0; }
  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11U) * 0x1p-53;
  }
  std::string pick(std::initializer_list<const char*> choices) {
    return choices.begin()[below(choices.size())];
  }

 private:
  std::mt19937_64 engine_;
};

/// `text` has LF endings, and one byte for each character, as in Latin-1.
inline std::string save_somehow(const std::string& text, Dice& dice) {
  enum Encoding { latin_1, utf8, utf16_little, utf16_big };
  const auto encoding = static_cast<Encoding>(dice.below(4));
  const std::string ending = dice.pick({"\n", "\r\n", "\r"});
  std::string lines;
  for (const char c : text) {
    lines += c == '\n' ? ending : std::string(1, c);
  }
  if (dice.one_in(3)) {
    lines.resize(lines.size() - ending.size());
  }
  const std::initializer_list<const char*> marks{"", "\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF"};
  std::string bytes = dice.one_in(2) ? marks.begin()[encoding] : "";
  for (const char c : lines) {
    const auto code = static_cast<unsigned char>(c);
    if (encoding == utf8 && code >= 0x80) {
      bytes += {static_cast<char>(0xC0U | (code >> 6U)), static_cast<char>(code & 0xBFU)};
    } else if (encoding == utf16_little) {
      bytes += {c, '\0'};
    } else if (encoding == utf16_big) {
      bytes += {'\0', c};
    } else {
      bytes += c;
    }
  }
  return bytes;
}

}  // namespace hornbeam
