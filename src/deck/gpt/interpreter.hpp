#pragma once

#include <functional>
#include <set>
#include <string>

#include "deck/gpt/call.hpp"

namespace hornbeam::gpt {

/// Runs a program's assignments and branches, and hands its calls on. It goes on after a fault.
class Interpreter {
 public:
  /// `on_call` may throw InputError or Unresolved.
  Interpreter(Evaluator& evaluator, Findings& findings, std::function<void(Call&)> on_call);

  /// Gives a variable the value of --set, which is an expression or else plain text. The deck's assignments
  /// to it are then ignored, except those that compute it from itself.
  void pin(const std::string& name, const std::string& value);

  /// The same for NAME=VALUE on GPT's command line, which the deck's assignments replace.
  void preset(const std::string& name, const std::string& value);

  void run(const Program& program) { execute(program.block, program.file); }

 private:
  void give(const std::string& name, const std::string& value, const SourceLocation& where);
  void execute(const Statement& statement, const std::string& file);
  void assign(const Statement& assignment, const std::string& file);
  void call(const Statement& statement, const std::string& file);
  void forget_assigned(const Statement& statement);

  Evaluator& evaluator_;
  Findings& findings_;
  std::function<void(Call&)> on_call_;
  std::set<std::string> pinned_;
  std::set<std::string> preset_;
};

}  // namespace hornbeam::gpt
