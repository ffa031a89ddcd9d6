#include "deck/gpt/evaluator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>
#include <utility>

#include "beam/sampler.hpp"
#include "core/constants.hpp"
#include "core/spelling.hpp"
#include "deck/gpt/number_format.hpp"
#include "deck/gpt/sampling.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

constexpr std::size_t longest_string = 4096;

const std::map<std::string, double> predefined{
    {"pi", constants::pi},
    {"e", std::numbers::e},
    {"c", constants::speed_of_light},
    {"deg", 180 / constants::pi},
    {"me", 9.1093837015e-31},  // CODATA 2018, as in GPT 3.5
    {"mp", 1.67262192369e-27},
    {"ma", 1.66053906660e-27},
    {"qe", -constants::elementary_charge},
    {"mu0", 4e-7 * constants::pi},
    {"eps0", 1 / (4e-7 * constants::pi * constants::speed_of_light * constants::speed_of_light)}};

double factorial(double x) { return std::tgamma(x + 1); }

const std::map<std::string_view, double (*)(double)> functions{
    {"abs", std::fabs},      {"sqrt", std::sqrt},     {"cbrt", std::cbrt},     {"sin", std::sin},
    {"cos", std::cos},       {"tan", std::tan},       {"asin", std::asin},     {"acos", std::acos},
    {"atan", std::atan},     {"sinh", std::sinh},     {"cosh", std::cosh},     {"tanh", std::tanh},
    {"asinh", std::asinh},   {"acosh", std::acosh},   {"atanh", std::atanh},   {"exp", std::exp},
    {"exp2", std::exp2},     {"expm1", std::expm1},   {"log", std::log},       {"log2", std::log2},
    {"log10", std::log10},   {"log1p", std::log1p},   {"floor", std::floor},   {"ceil", std::ceil},
    {"round", std::round},   {"trunc", std::trunc},   {"erf", std::erf},       {"erfc", std::erfc},
    {"tgamma", std::tgamma}, {"lgamma", std::lgamma}, {"factorial", factorial}};

bool is_unknown(const Datum& datum) { return std::holds_alternative<Unknown>(datum); }

double number_of(const Datum& datum, const SourceLocation& where) {
  if (const auto* number = std::get_if<double>(&datum)) {
    return *number;
  }
  throw InputError(where, fmt::format("the string {:.80} stands where a number is needed", to_source(datum)),
                   "Give a number in SI, without a unit.");
}

std::string text_of(const Datum& datum) {
  const auto* text = std::get_if<std::string>(&datum);
  return text != nullptr ? *text : to_source(datum);
}

double parse_number(const std::string& text, const SourceLocation& where) {
  std::string_view digits = trim(text);
  digits.remove_prefix(digits.starts_with('+') ? 1 : 0);
  double number = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (error != std::errc{} || end != digits.data() + digits.size()) {
    throw InputError(where, fmt::format("\"{:.80}\" is not a number", text), "Give number() only digits.");
  }
  return number;
}

double combine_numbers(std::string_view symbol, double a, double b) {
  switch (symbol.front()) {
    case '+':
      return a + b;
    case '-':
      return a - b;
    case '*':
      return a * b;
    case '/':
      return a / b;
    case '^':
      return std::pow(a, b);
    case '!':
      return a != b ? 1 : 0;
    default:
      return (symbol.front() == '<' && a < b) || (symbol.front() == '>' && a > b) ||
                     (symbol.back() == '=' && a == b)
                 ? 1
                 : 0;
  }
}

Datum combine(const std::string& symbol, const Datum& left, const Datum& right, const SourceLocation& where) {
  const auto* left_text = std::get_if<std::string>(&left);
  const auto* right_text = std::get_if<std::string>(&right);
  if (left_text != nullptr && right_text != nullptr) {
    if (symbol == "==" || symbol == "!=") {
      return (*left_text == *right_text) == (symbol == "==") ? 1.0 : 0.0;
    }
    if (symbol == "+" && left_text->size() + right_text->size() > longest_string) {
      throw InputError(where, "the string is too long", fmt::format("Keep it to {} bytes.", longest_string));
    }
    if (symbol == "+") {
      return *left_text + *right_text;
    }
  }
  return combine_numbers(symbol, number_of(left, where), number_of(right, where));
}

void check_call(const Expression& call, const SourceLocation& where) {
  if (call.text == "getenv" || call.text == "run") {
    throw InputError(where, fmt::format("{}() is refused: a deck may not reach outside itself", call.text),
                     "Pass the value with --set NAME=VALUE.");
  }
  std::vector<std::string_view> names{"atan2", "defined", "number", "random", "string"};
  std::ranges::transform(functions, std::back_inserter(names), [](const auto& entry) { return entry.first; });
  if (std::ranges::find(names, call.text) == names.end()) {
    throw InputError(where, fmt::format("unknown function '{:.80}'", call.text),
                     suggest_spelling(call.text, names));
  }
  const std::size_t wanted = call.text == "atan2" ? 2 : 1;
  const bool has_format = call.text == "string" && call.operands.size() == 2;
  if (call.operands.size() != wanted && call.text != "random" && !has_format) {
    throw InputError(where, fmt::format("{}() has {} arguments", call.text, call.operands.size()),
                     fmt::format("Give it {}{}.", wanted, call.text == "string" ? " or 2" : ""));
  }
}

}  // namespace

std::string to_source(const Datum& datum) {
  if (const auto* text = std::get_if<std::string>(&datum)) {
    return fmt::format("\"{}\"", *text);
  }
  return is_unknown(datum) ? "?" : fmt::format("{}", std::get<double>(datum));
}

Evaluator::Evaluator(Findings& findings) : findings_(findings) {
  for (const auto& [name, value] : predefined) {
    variables_[name] = {value};
  }
  variables_["m"] = variables_["me"];
  variables_["q"] = variables_["qe"];
}

bool Evaluator::is_constant(const std::string& name) { return predefined.contains(name); }

void Evaluator::assign(const std::string& name, Datum value, const SourceLocation& where) {
  variables_[name] = {std::move(value), where};
}

const Variable* Evaluator::find(const std::string& name) const {
  const auto found = variables_.find(name);
  return found == variables_.end() ? nullptr : &found->second;
}

Datum Evaluator::evaluate(const Expression& expression, const std::string& file) {
  const SourceLocation where{file, expression.line};
  try {
    switch (expression.kind) {
      case Expression::Kind::number:
        return expression.number;
      case Expression::Kind::string:
        return expression.text;
      case Expression::Kind::variable:
        return read_variable(expression.text, where);
      case Expression::Kind::function:
        return call_function(expression, where);
      case Expression::Kind::prefix:
        return apply_prefix(expression, where);
      case Expression::Kind::infix:
        return apply_infix(expression, where);
      case Expression::Kind::conditional:
        if (const auto holds = test(expression.operands[0], file)) {
          return evaluate(expression.operands[*holds ? 1 : 2], file);
        }
    }
  } catch (const InputError& fault) {
    findings_.add_fault(fault);
  }
  return Unknown{};
}

std::optional<bool> Evaluator::test(const Expression& condition, const std::string& file) {
  const Datum value = evaluate(condition, file);
  if (const auto* number = std::get_if<double>(&value); number != nullptr && !std::isnan(*number)) {
    return *number != 0;
  }
  if (!is_unknown(value)) {
    findings_.add_fault(
        {{file, condition.line},
         fmt::format("the condition is {:.80}, which is neither true nor false", to_source(value)),
         "Give a number or a comparison."});
  }
  return std::nullopt;
}

Datum Evaluator::read_variable(const std::string& name, const SourceLocation& where) {
  if (const Variable* variable = find(name)) {
    return variable->value;
  }
  assign(name, Unknown{}, where);  // so that it is reported once
  throw InputError(where, fmt::format("the variable '{:.80}' is not set", name),
                   fmt::format("Assign it above this line, or give --set {:.80}=VALUE.", name));
}

Datum Evaluator::call_function(const Expression& call, const SourceLocation& where) {
  check_call(call, where);
  if (call.text == "random") {
    return draw_random(call, where);
  }
  if (call.text == "defined") {
    const Expression& name = call.operands.front();
    if (name.kind != Expression::Kind::variable && name.kind != Expression::Kind::string) {
      throw InputError(where, "defined() is given an expression", "Give it a variable's name.");
    }
    return find(name.text) != nullptr ? 1.0 : 0.0;
  }
  const Datum first = evaluate(call.operands.front(), where.file);
  const Datum last = call.operands.size() > 1 ? evaluate(call.operands.back(), where.file) : first;
  if (is_unknown(first) || is_unknown(last)) {
    return Unknown{};
  }
  if (call.text == "string") {
    return call.operands.size() == 1 ? text_of(first)
                                     : format_number(number_of(first, where), text_of(last), where);
  }
  if (call.text == "number") {
    return parse_number(text_of(first), where);
  }
  return call.text == "atan2" ? std::atan2(number_of(first, where), number_of(last, where))
                              : functions.at(call.text)(number_of(first, where));
}

Datum Evaluator::draw_random(const Expression& call, const SourceLocation& where) {
  const double fraction = Sampler(Sampling::random, 1, random_draws_++).coordinate(0, 0);
  if (call.operands.empty()) {
    return fraction;
  }
  std::vector<Datum> arguments;
  arguments.reserve(call.operands.size());
  for (const Expression& operand : call.operands) {
    arguments.push_back(evaluate(operand, where.file));
  }
  if (std::ranges::any_of(arguments, is_unknown)) {
    return Unknown{};
  }
  Call distribution("random", std::move(arguments), std::nullopt, where, findings_);
  distribution.set_usage("DIST");
  const double value = quantile_of(distribution, fraction);
  distribution.finish();
  return value;
}

Datum Evaluator::apply_prefix(const Expression& operation, const SourceLocation& where) {
  const Datum operand = evaluate(operation.operands.front(), where.file);
  if (is_unknown(operand)) {
    return Unknown{};
  }
  const double number = number_of(operand, where);
  if (operation.text == "!") {
    return number == 0 ? 1.0 : 0.0;
  }
  return operation.text == "-" ? -number : number;
}

Datum Evaluator::apply_infix(const Expression& operation, const SourceLocation& where) {
  if (operation.text == "&&" || operation.text == "||") {
    auto holds = test(operation.operands[0], where.file);
    if (holds == (operation.text == "&&")) {  // the left side does not settle it
      holds = test(operation.operands[1], where.file);
    }
    return holds ? Datum(*holds ? 1.0 : 0.0) : Unknown{};
  }
  const Datum left = evaluate(operation.operands[0], where.file);
  const Datum right = evaluate(operation.operands[1], where.file);
  return is_unknown(left) || is_unknown(right) ? Unknown{} : combine(operation.text, left, right, where);
}

}  // namespace hornbeam::gpt
