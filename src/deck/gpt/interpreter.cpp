#include "deck/gpt/interpreter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace hornbeam::gpt {
namespace {

bool uses(const Expression& expression, const std::string& variable) {
  return (expression.kind == Expression::Kind::variable && expression.text == variable) ||
         std::ranges::any_of(expression.operands, [&](const auto& part) { return uses(part, variable); });
}

Datum read_setting(const std::string& text) {
  try {
    const Program program = parse("value = " + text + ";", {});
    Findings findings;
    const auto& statements = program.block.body;
    Datum value = Evaluator(findings).evaluate(statements.front().values.front(), "");
    return findings.has_faults() || statements.size() > 1 ? text : std::move(value);
  } catch (const InputError&) {
    return text;
  }
}

}  // namespace

Interpreter::Interpreter(Evaluator& evaluator, Findings& findings, std::function<void(Call&)> on_call)
    : evaluator_(evaluator), findings_(findings), on_call_(std::move(on_call)) {}

void Interpreter::pin(const std::string& name, const std::string& value) {
  give(name, value, {"--set"});
  pinned_.insert(name);
}

void Interpreter::preset(const std::string& name, const std::string& value) {
  if (!pinned_.contains(name)) {
    give(name, value, {"the command line"});
    preset_.insert(name);
  }
}

void Interpreter::give(const std::string& name, const std::string& value, const SourceLocation& where) {
  evaluator_.assign(name, read_setting(value), where);
  // m and q start as me and qe.
  if ((name == "me" || name == "qe") && !pinned_.contains(name.substr(0, 1)) &&
      !preset_.contains(name.substr(0, 1))) {
    evaluator_.assign(name.substr(0, 1), read_setting(value), where);
  }
}

void Interpreter::execute(const Statement& statement, const std::string& file) {
  switch (statement.kind) {
    case Statement::Kind::assignment:
      assign(statement, file);
      break;
    case Statement::Kind::call:
      call(statement, file);
      break;
    case Statement::Kind::block:
      for (const Statement& inner : statement.body) {
        execute(inner, file);
      }
      break;
    case Statement::Kind::branch:
      if (const auto holds = evaluator_.test(statement.values.front(), file); !holds) {
        forget_assigned(statement);
      } else if (*holds || statement.body.size() > 1) {
        execute(*holds ? statement.body.front() : statement.body.back(), file);
      }
  }
}

void Interpreter::assign(const Statement& assignment, const std::string& file) {
  const std::string& name = assignment.name;
  const SourceLocation where{file, assignment.line};
  const bool replaces = !uses(assignment.values.front(), name);
  if (replaces && pinned_.contains(name)) {
    return;
  }
  if (replaces && preset_.erase(name) > 0) {
    findings_.add_notice(located(where, fmt::format("this replaces the command line's value of {0:.80}. To "
                                                    "overrule the deck, write --set {0:.80}=VALUE",
                                                    name)));
  }
  if (Evaluator::is_constant(name)) {
    findings_.add_notice(located(where, fmt::format("the constant {} is overwritten", name)));
  }
  evaluator_.assign(name, evaluator_.evaluate(assignment.values.front(), file), where);
}

void Interpreter::call(const Statement& statement, const std::string& file) {
  std::vector<Datum> arguments;
  arguments.reserve(statement.values.size());
  for (const Expression& value : statement.values) {
    arguments.push_back(evaluator_.evaluate(value, file));
  }
  std::optional<Datum> scatter;
  if (!statement.scatter.empty()) {
    scatter = evaluator_.evaluate(statement.scatter.front(), file);
  }
  Call call(statement.name, std::move(arguments), std::move(scatter), {file, statement.line}, findings_);
  try {
    on_call_(call);
  } catch (const Unresolved&) {
    call.drop();
  } catch (const InputError& fault) {
    findings_.add_fault(fault);
    call.drop();
  }
}

/// Either side of a branch that cannot be decided may have set these, or defined any name.
void Interpreter::forget_assigned(const Statement& statement) {
  if (statement.kind == Statement::Kind::assignment && !pinned_.contains(statement.name)) {
    evaluator_.assign(statement.name, Unknown{}, {});
  }
  if (statement.kind == Statement::Kind::call) {
    findings_.doubt_every_name();
  }
  for (const Statement& inner : statement.body) {
    forget_assigned(inner);
  }
}

}  // namespace hornbeam::gpt
