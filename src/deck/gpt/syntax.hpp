#pragma once

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "hornbeam/core/error.hpp"

namespace hornbeam::gpt {

struct Expression {
  enum class Kind { number, string, variable, function, prefix, infix, conditional };

  Kind kind = Kind::number;
  std::string text;  ///< a string, a name, or an operator
  double number = 0;
  std::vector<Expression> operands{};
  int line = 0;
  int height = 1;  ///< of the tree, which bounds every recursion over it
};

struct Statement {
  enum class Kind { assignment, call, branch, block };

  Kind kind = Kind::block;
  std::string name{};                 ///< of the variable assigned or the statement called
  std::vector<Expression> values{};   ///< the value assigned, the arguments, or the condition
  std::vector<Expression> scatter{};  ///< the value of a call's trailing scatter=, if it has one
  std::vector<Statement> body{};      ///< a block's statements, or a branch's one or two alternatives
  int line = 0;
};

struct Program {
  std::string file;
  Statement block;
  std::set<std::string> variables;  ///< every name read or assigned, in branches not taken too
  std::vector<std::string> notices;
};

/// `text` after the file and line, as a fault has them.
std::string located(const SourceLocation& where, const std::string& text);

/// Throws InputError at the first fault of syntax.
Program parse(std::string_view text, const SourceLocation& start);

}  // namespace hornbeam::gpt
