#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "deck/gpt/lexer.hpp"
#include "deck/gpt/syntax.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

constexpr int deepest_nesting = 300;
constexpr int tallest_expression = 1000;

/// Operators that group from the left; a higher rank binds tighter. 0 for anything else.
int rank_of(std::string_view symbol) {
  using Entry = std::pair<std::string_view, int>;
  constexpr std::array<Entry, 12> ranks{{{"||", 1},
                                         {"&&", 2},
                                         {"==", 3},
                                         {"!=", 3},
                                         {"<", 4},
                                         {"<=", 4},
                                         {">", 4},
                                         {">=", 4},
                                         {"+", 5},
                                         {"-", 5},
                                         {"*", 6},
                                         {"/", 6}}};
  const auto* found = std::ranges::find(ranks, symbol, &Entry::first);
  return found == ranks.end() ? 0 : found->second;
}

class Parser {
 public:
  Parser(std::string_view text, const SourceLocation& start) : tokens_(tokenize(text, start)) {
    program_.file = start.file;
  }

  Program read_program() && {
    while (peek().kind != Token::Kind::end) {
      program_.block.body.push_back(statement());
    }
    return std::move(program_);
  }

 private:
  using Kind = Expression::Kind;

  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const {
    return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
  }
  [[nodiscard]] bool sees(std::string_view text, std::size_t ahead = 0) const {
    const Token& token = peek(ahead);
    return token.kind != Token::Kind::string && to_lower(token.text) == text;
  }
  bool accept(std::string_view text) {
    const bool found = sees(text);
    next_ += found ? 1 : 0;
    return found;
  }

  [[noreturn]] void fail(std::string_view wanted, int line) const {
    throw InputError({program_.file, line},
                     fmt::format("expected {}, but found {}", wanted,
                                 peek().kind == Token::Kind::end ? "the end of the text"
                                                                 : fmt::format("'{:.40}'", peek().text)),
                     sees(",") && peek(1).kind == Token::Kind::number
                         ? "Write numbers with a decimal point, not a comma."
                         : "A GPT statement is 'name = value;', 'name(arguments);', an 'if' or a { } block.");
  }
  void expect(std::string_view symbol) {
    if (!accept(symbol)) {
      fail(fmt::format("'{}'", symbol), tokens_[next_ - 1].line);
    }
  }

  [[noreturn]] void fail_too_deep() const {
    throw InputError({program_.file, peek().line}, "this is too long or too deeply nested",
                     "Split it, with variables for the parts.");
  }
  template <class Result>
  Result nested(Result (Parser::*rule)()) {
    if (++depth_ > deepest_nesting) {
      fail_too_deep();
    }
    Result result = (this->*rule)();
    --depth_;
    return result;
  }

  Statement statement() {
    Statement result{.line = peek().line};
    if (accept("{")) {
      while (!accept("}")) {
        if (peek().kind == Token::Kind::end) {
          fail("a '}' for the block that starts here", result.line);
        }
        result.body.push_back(nested(&Parser::statement));
      }
    } else if (accept("if")) {
      read_branch(result);
    } else if (!accept(";")) {
      read_assignment_or_call(result);
    }
    return result;
  }

  void read_branch(Statement& branch) {
    branch.kind = Statement::Kind::branch;
    expect("(");
    branch.values.push_back(expression());
    expect(")");
    branch.body.push_back(nested(&Parser::statement));
    if (accept("else")) {
      branch.body.push_back(nested(&Parser::statement));
    }
  }

  void read_assignment_or_call(Statement& result) {
    if (peek().kind != Token::Kind::name || sees("else")) {
      fail("a statement", result.line);
    }
    result.name = tokens_[next_++].text;
    if (accept("=")) {
      result.kind = Statement::Kind::assignment;
      result.values.push_back(expression());
      program_.variables.insert(result.name);
    } else if (accept("(")) {
      result.kind = Statement::Kind::call;
      result.values = arguments();
      if (accept("scatter")) {
        expect("=");
        result.scatter.push_back(expression());
      }
    } else {
      fail(fmt::format("'=' or '(' after '{:.40}'", result.name), result.line);
    }
    expect(";");
  }

  /// Reads up to and including the closing bracket.
  std::vector<Expression> arguments() {
    const bool was_in_bars = std::exchange(in_bars_, false);
    std::vector<Expression> list;
    if (!sees(")")) {
      do {
        list.push_back(nested(&Parser::expression));
      } while (accept(","));
    }
    expect(")");
    in_bars_ = was_in_bars;
    return list;
  }

  [[nodiscard]] Expression join(Kind kind, std::string text, std::vector<Expression> operands) const {
    int height = 0;
    for (const Expression& operand : operands) {
      height = std::max(height, operand.height);
    }
    if (height >= tallest_expression) {
      fail_too_deep();
    }
    return {kind, std::move(text), 0, std::move(operands), tokens_[next_ - 1].line, height + 1};
  }

  template <class... Operands>
  [[nodiscard]] Expression operation(Kind kind, std::string text, Operands... operands) const {
    std::vector<Expression> list;
    (list.push_back(std::move(operands)), ...);
    return join(kind, std::move(text), std::move(list));
  }

  Expression expression() {
    Expression condition = chain(1);
    if (!accept("?")) {
      return condition;
    }
    Expression chosen = nested(&Parser::expression);
    expect(":");
    return operation(Kind::conditional, "?", std::move(condition), std::move(chosen),
                     nested(&Parser::expression));
  }

  [[nodiscard]] std::string next_operator() const {
    if (sees("or") || (!in_bars_ && sees("|") && sees("|", 1))) {
      return "||";
    }
    return sees("and") ? "&&" : peek().kind == Token::Kind::symbol ? peek().text : "";
  }

  Expression chain(int least_rank) {
    Expression left = power();
    for (std::string symbol; rank_of(symbol = next_operator()) >= least_rank;) {
      next_ += sees("|") ? 2 : 1;
      left = operation(Kind::infix, symbol, std::move(left), chain(rank_of(symbol) + 1));
    }
    return left;
  }

  Expression power() {
    const bool negated = sees("-");
    Expression base = signed_operand();
    if (!accept("^")) {
      return base;
    }
    if (negated) {
      program_.notices.push_back(
          located({program_.file, peek().line}, "-a^b is read as (-a)^b, as GPT's manual has it"));
    }
    return operation(Kind::infix, "^", std::move(base), nested(&Parser::power));
  }

  Expression signed_operand() {
    for (const char* symbol : {"+", "-", "!"}) {
      if (accept(symbol)) {
        return operation(Kind::prefix, symbol, nested(&Parser::signed_operand));
      }
    }
    Expression result = operand();
    while (accept("!")) {
      result = operation(Kind::function, "factorial", std::move(result));
    }
    return result;
  }

  Expression enclosed(std::string_view closing) {
    const bool was_in_bars = std::exchange(in_bars_, closing == "|");
    Expression inner = nested(&Parser::expression);
    expect(closing);
    in_bars_ = was_in_bars;
    return inner;
  }

  Expression operand() {
    if (accept("(")) {
      return enclosed(")");
    }
    if (accept("|")) {
      return operation(Kind::function, "abs", enclosed("|"));
    }
    const Token& token = peek();
    if (token.kind == Token::Kind::symbol || token.kind == Token::Kind::end) {
      fail("a value", token.line);
    }
    ++next_;
    if (token.kind != Token::Kind::name) {
      const Kind kind = token.kind == Token::Kind::number ? Kind::number : Kind::string;
      return {kind, token.text, token.number, {}, token.line};
    }
    if (accept("(")) {
      return join(Kind::function, to_lower(token.text), arguments());
    }
    program_.variables.insert(token.text);
    return {Kind::variable, token.text, 0, {}, token.line};
  }

  std::vector<Token> tokens_;
  std::size_t next_ = 0;
  int depth_ = 0;
  bool in_bars_ = false;
  Program program_;
};

}  // namespace

std::string located(const SourceLocation& where, const std::string& text) {
  return InputError(where, text, "").what();
}

Program parse(std::string_view text, const SourceLocation& start) {
  return Parser(text, start).read_program();
}

}  // namespace hornbeam::gpt
