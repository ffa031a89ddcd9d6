#include "deck/gpt/lexer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/typography.hpp"
#include "io/text/text_fields.hpp"

namespace hornbeam::gpt {
namespace {

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

std::string_view leading_word(std::string_view text) {
  return {text.begin(), std::ranges::find_if(text, [](char c) { return !is_letter(c) && !is_digit(c); })};
}

Token read_number(std::string_view text, const SourceLocation& where) {
  double number = 0;
  const auto [end, error] = read_leading_number(text, number);
  const std::string written(std::to_address(text.begin()), end);
  if (error != std::errc{}) {
    throw InputError(where, fmt::format("the number {:.40} is out of range", written), "Check its exponent.");
  }
  return {Token::Kind::number, written, number, where.line};
}

Token read_string(std::string_view text, const SourceLocation& where) {
  const auto end = text.find_first_of("\"\n", 1);
  if (end == std::string_view::npos || text[end] != '"') {
    throw InputError(where, "a string is not closed", "End it with \" on the same line.");
  }
  return {Token::Kind::string, std::string(text.substr(1, end - 1)), 0, where.line};
}

Token read_symbol(std::string_view text, const SourceLocation& where) {
  constexpr std::array<std::string_view, 5> pairs{"<=", ">=", "==", "!=", "&&"};
  if (std::ranges::find(pairs, text.substr(0, 2)) != pairs.end()) {
    return {Token::Kind::symbol, std::string(text.substr(0, 2)), 0, where.line};
  }
  if (std::string_view("+-*/^()<>=!|?:,;{}").find(text.front()) == std::string_view::npos) {
    const bool printable = text.front() > ' ' && text.front() <= '~';
    throw InputError(where,
                     printable ? fmt::format("unexpected character '{}'", text.front())
                               : fmt::format("unexpected character that is not plain ASCII, in '{:.20}'",
                                             text.substr(0, text.find('\n'))),
                     "Comments start with #, and strings stand between straight double quotes.");
  }
  return {Token::Kind::symbol, std::string(1, text.front()), 0, where.line};
}

Token read_token(std::string_view text, const SourceLocation& where) {
  if (is_digit(text.front()) || (text.front() == '.' && text.size() > 1 && is_digit(text[1]))) {
    return read_number(text, where);
  }
  if (is_letter(text.front())) {
    return {Token::Kind::name, std::string(leading_word(text)), 0, where.line};
  }
  return text.front() == '"' ? read_string(text, where) : read_symbol(text, where);
}

}  // namespace

std::vector<Token> tokenize(std::string_view text, const SourceLocation& start) {
  std::vector<Token> tokens;
  SourceLocation where = start;
  while (!text.empty()) {
    if (text.front() == '#') {
      text.remove_prefix(std::min(text.find('\n'), text.size()));
    } else if (std::string_view(" \t\r\n\f\v").find(text.front()) != std::string_view::npos) {
      where.line += text.front() == '\n' && where.line > 0 ? 1 : 0;
      text.remove_prefix(1);
    } else if (const std::size_t length = typeset_blank_length(text); length > 0) {
      text.remove_prefix(length);
    } else if (constexpr std::size_t most_tokens = 2'000'000; tokens.size() == most_tokens) {
      throw InputError(where, fmt::format("the deck has more than {} words, numbers and signs", most_tokens),
                       "Give long lists of particles in a file, with setfile.");
    } else {
      const Token& token = tokens.emplace_back(read_token(text, where));
      text.remove_prefix(token.text.size() + (token.kind == Token::Kind::string ? 2 : 0));
    }
  }
  tokens.push_back({Token::Kind::end, "", 0, tokens.empty() ? start.line : tokens.back().line});
  return tokens;
}

}  // namespace hornbeam::gpt
