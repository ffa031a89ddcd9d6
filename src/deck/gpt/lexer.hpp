#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "hornbeam/core/error.hpp"

namespace hornbeam::gpt {

struct Token {
  enum class Kind { number, string, name, symbol, end };

  Kind kind = Kind::end;
  std::string text;  ///< as written; a string's is without its quotes
  double number = 0;
  int line = 0;
};

/// The last token is an `end`. `||` comes as two bars, since it may also close two absolute values.
/// Throws InputError.
std::vector<Token> tokenize(std::string_view text, const SourceLocation& start);

}  // namespace hornbeam::gpt
