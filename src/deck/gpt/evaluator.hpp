#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>

#include "deck/findings.hpp"
#include "deck/gpt/syntax.hpp"

namespace hornbeam::gpt {

/// The value of whatever depends on a fault that has already been reported.
struct Unknown {};

using Datum = std::variant<Unknown, double, std::string>;

/// As a deck would write it; a number reads back exactly.
std::string to_source(const Datum& datum);

struct Variable {
  Datum value;
  SourceLocation where{};  ///< of its last assignment; no file for a predefined one
};

/// The variables of a deck, and the values of its expressions. A fault goes to the findings and gives an
/// Unknown.
class Evaluator {
 public:
  explicit Evaluator(Findings& findings);

  Datum evaluate(const Expression& expression, const std::string& file);
  /// Nothing if the value is unknown.
  std::optional<bool> test(const Expression& condition, const std::string& file);

  void assign(const std::string& name, Datum value, const SourceLocation& where);
  [[nodiscard]] const Variable* find(const std::string& name) const;
  [[nodiscard]] static bool is_constant(const std::string& name);

 private:
  Datum read_variable(const std::string& name, const SourceLocation& where);
  Datum call_function(const Expression& call, const SourceLocation& where);
  Datum draw_random(const Expression& call, const SourceLocation& where);
  Datum apply_prefix(const Expression& operation, const SourceLocation& where);
  Datum apply_infix(const Expression& operation, const SourceLocation& where);

  Findings& findings_;
  std::map<std::string, Variable> variables_;
  std::uint64_t random_draws_ = 0;
};

}  // namespace hornbeam::gpt
