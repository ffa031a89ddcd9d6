#include "core/expression.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/constants.hpp"
#include "core/spelling.hpp"
#include "core/typography.hpp"
#include "core/units.hpp"

namespace hornbeam {
namespace {

struct Function {
  std::string_view name;
  double (*apply)(double);
  Dimension argument;
  Dimension result;
};

constexpr std::array<Function, 8> functions{
    {{"sin", [](double x) { return std::sin(x); }, dimension::angle, dimension::none},
     {"cos", [](double x) { return std::cos(x); }, dimension::angle, dimension::none},
     {"tan", [](double x) { return std::tan(x); }, dimension::angle, dimension::none},
     {"asin", [](double x) { return std::asin(x); }, dimension::none, dimension::angle},
     {"acos", [](double x) { return std::acos(x); }, dimension::none, dimension::angle},
     {"atan", [](double x) { return std::atan(x); }, dimension::none, dimension::angle},
     {"exp", [](double x) { return std::exp(x); }, dimension::none, dimension::none},
     {"log", [](double x) { return std::log(x); }, dimension::none, dimension::none}}};

std::optional<Quantity> find_constant(std::string_view name) {
  if (name == "pi") {
    return Quantity{constants::pi, {}, false};
  }
  if (name == "c") {
    return Quantity{constants::speed_of_light, {.length = 1, .time = -1}, true};
  }
  return std::nullopt;
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Bytes beyond ASCII count as letters, for the signs of micro and degree.
bool is_letter(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return byte >= 0x80 || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || c == '%';
}

/// Recursive descent. A unit binds to the value before it more tightly than any operator.
class Parser {
 public:
  Parser(std::string_view text, const Scope& scope, const ValueOrigin& origin)
      : text_(text), rest_(text), scope_(scope), origin_(origin) {}

  Quantity whole() {
    const Quantity result = sum();
    if (peek() != '\0' || !rest_.empty()) {
      fail(fmt::format("unexpected '{:.20}'", rest_),
           rest_.starts_with(',') || is_digit(rest_.front())
               ? "Write numbers with a decimal point, and do not group their digits."
               : "Join values with + - * / or ^.");
    }
    return result;
  }

 private:
  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const {
    origin_.fail(fmt::format("{} in '{:.80}'", cause, text_), remedy);
  }

  [[nodiscard]] Quantity finite(const Quantity& quantity) const {
    if (!std::isfinite(quantity.value)) {
      fail("the value is not finite",
           "Look for a division by zero, an overflow or a root of a negative number.");
    }
    return quantity;
  }

  char peek() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
    return rest_.empty() ? '\0' : rest_.front();
  }

  bool accept(std::string_view token) {
    peek();
    const bool found = rest_.starts_with(token);
    rest_.remove_prefix(found ? token.size() : 0);
    return found;
  }

  [[nodiscard]] std::string_view name_at(std::size_t start) const {
    std::size_t end = start;
    while (end < rest_.size() && (is_letter(rest_[end]) || (end > start && is_digit(rest_[end])))) {
      ++end;
    }
    return rest_.substr(start, end - start);
  }

  Quantity sum() {
    Quantity left = product();
    while (peek() == '+' || peek() == '-') {
      const double sign = peek() == '+' ? 1 : -1;
      rest_.remove_prefix(1);
      const Quantity right = product();
      if (left.dimension != right.dimension) {
        fail(fmt::format("cannot add {} and {}", describe_dimension(left.dimension),
                         describe_dimension(right.dimension)),
             "Give every term of a sum its unit.");
      }
      left = finite({left.value + sign * right.value, left.dimension, left.has_unit || right.has_unit});
    }
    return left;
  }

  Quantity product() {
    Quantity left = signed_power();
    while (peek() == '*' || peek() == '/') {
      const bool divides = peek() == '/';
      rest_.remove_prefix(1);
      const Quantity right = signed_power();
      left = finite({divides ? left.value / right.value : left.value * right.value,
                     combine(left.dimension, right.dimension, divides ? -1 : 1),
                     left.has_unit || right.has_unit});
    }
    return left;
  }

  Quantity signed_power() {
    constexpr int deepest = 32;
    if (++depth_ > deepest) {
      fail("too many nested operations", "Split the expression into variables.");
    }
    Quantity result;
    if (accept("-")) {
      result = signed_power();
      result.value = -result.value;
    } else if (accept("+")) {
      result = signed_power();
    } else {
      result = with_unit(primary());
      if (accept("^") || accept("**")) {
        result = raise(result, signed_power());
      }
    }
    --depth_;
    return result;
  }

  [[nodiscard]] Quantity raise(const Quantity& base, const Quantity& exponent) const {
    constexpr double largest_exponent = 99;
    if (exponent.dimension != dimension::none) {
      fail("an exponent has a unit", "Put the unit after brackets, as in (2^3) mm.");
    }
    const auto scaled = [&](int power) {
      const double result = power * exponent.value;
      if (!(std::abs(result) <= largest_exponent) || std::abs(result - std::round(result)) > 1e-9) {
        fail(fmt::format("cannot raise {} to the power {}", describe_dimension(base.dimension),
                         exponent.value),
             "The units of the result must have small, whole exponents.");
      }
      return static_cast<int>(std::lround(result));
    };
    const Dimension& d = base.dimension;
    return finite({std::pow(base.value, exponent.value),
                   {scaled(d.length), scaled(d.time), scaled(d.charge), scaled(d.voltage), scaled(d.energy),
                    scaled(d.angle)},
                   base.has_unit});
  }

  /// The end of the symbol at `start`, with its exponent if it has one.
  [[nodiscard]] std::size_t end_of_factor(std::size_t start) const {
    std::size_t end = start + name_at(start).size();
    if (rest_.substr(end).starts_with('^')) {
      end += rest_.substr(end).starts_with("^-") ? 2 : 1;
      end = std::min(rest_.find_first_not_of("0123456789", end), rest_.size());
    }
    return end;
  }

  /// Takes the longest unit, written without spaces, that starts the rest of the text.
  Unit unit() {
    std::size_t end = end_of_factor(0);
    if (typeset_blank_length(rest_) > 0) {
      fail("a no-break space stands among digits", "Do not group digits.");
    }
    if (!parse_unit(rest_.substr(0, end))) {
      fail(fmt::format("unknown unit '{}'", rest_.substr(0, end)),
           "Units are m, s, Hz, rad, C, A, V, S, eV, eV/c, eV/c^2, T and G with SI prefixes, and deg and %; "
           "their "
           "case matters. To multiply by a variable, write *.");
    }
    while (end + 1 < rest_.size() && (rest_[end] == '*' || rest_[end] == '/') && is_letter(rest_[end + 1]) &&
           parse_unit(rest_.substr(0, end_of_factor(end + 1)))) {
      const auto variables = scope_.names();
      if (std::ranges::find(variables, name_at(end + 1)) != variables.end()) {
        if (name_at(end + 1).ends_with('S')) {
          break;  // released decks may have such variables, from before the siemens was a unit
        }
        fail(fmt::format("'{}' could be the unit or the variable", name_at(end + 1)), "Rename the variable.");
      }
      end = end_of_factor(end + 1);
    }
    const Unit result = *parse_unit(rest_.substr(0, end));
    rest_.remove_prefix(end);
    return result;
  }

  Quantity with_unit(Quantity quantity) {
    while (is_letter(peek())) {
      const Unit factor = unit();
      quantity =
          finite({quantity.value * factor.scale, combine(quantity.dimension, factor.dimension, 1), true});
    }
    return quantity;
  }

  Quantity primary() {
    if (peek() == '(') {
      return bracketed();
    }
    if (is_letter(peek())) {
      const std::string_view name = name_at(0);
      rest_.remove_prefix(name.size());
      return peek() == '(' ? call(name, bracketed()) : named_value(name);
    }
    double value = 0;
    const auto parsed = read_leading_number(rest_, value);
    if (parsed.ec != std::errc{}) {
      fail(parsed.ec == std::errc::result_out_of_range ? "a number is out of range"
                                                       : "a finite number is missing",
           "Write a number and its unit, such as 2.5 mm.");
    }
    rest_.remove_prefix(static_cast<std::size_t>(parsed.ptr - rest_.data()));
    return finite({value, {}, false});
  }

  Quantity bracketed() {
    accept("(");
    const Quantity inner = sum();
    if (!accept(")")) {
      fail("a ')' is missing", "Close every bracket.");
    }
    return inner;
  }

  [[nodiscard]] Quantity named_value(std::string_view name) const {
    if (const auto variable = scope_.find(name)) {
      return *variable;
    }
    if (const auto constant = find_constant(name)) {
      return *constant;
    }
    // A unit may follow an operator, as in 2 / m. Alone it is more likely a misspelt variable.
    const auto before = text_.substr(0, static_cast<std::size_t>(name.data() - text_.data()));
    if (const auto symbol = parse_unit(name);
        symbol && before.find_first_of("*/") != std::string_view::npos) {
      return {symbol->scale, symbol->dimension, true};
    }
    const auto variables = scope_.names();
    fail(fmt::format("unknown variable '{}'", name),
         variables.empty() ? "Write a finite number and its unit." : suggest_spelling(name, variables));
  }

  [[nodiscard]] Quantity call(std::string_view name, const Quantity& argument) const {
    if (name == "sqrt") {
      return raise(argument, {0.5, {}, false});
    }
    if (name == "abs") {
      return {std::abs(argument.value), argument.dimension, argument.has_unit};
    }
    const auto* function = std::ranges::find(functions, name, &Function::name);
    if (function == functions.end()) {
      std::vector<std::string_view> names{"sqrt", "abs"};
      std::ranges::transform(functions, std::back_inserter(names), &Function::name);
      fail(fmt::format("unknown function '{}'", name), suggest_spelling(name, names));
    }
    if (!fits(argument, function->argument)) {
      fail(fmt::format("{} is given {}", name, describe_dimension(argument.dimension)),
           fmt::format("Give it {}.", describe_dimension(function->argument)));
    }
    return finite({function->apply(argument.value), function->result, function->result != dimension::none});
  }

  std::string_view text_;
  std::string_view rest_;
  const Scope& scope_;
  const ValueOrigin& origin_;
  int depth_ = 0;
};

}  // namespace

void ValueOrigin::fail(const std::string& cause, const std::string& remedy) const {
  throw InputError(where, key.empty() ? cause : key + ": " + cause, remedy);
}

Quantity evaluate(std::string_view text, const Scope& scope, const ValueOrigin& origin) {
  constexpr std::size_t longest = 1000;
  if (text.size() > longest) {
    origin.fail(fmt::format("the expression has more than {} characters", longest),
                "Split it into variables.");
  }
  return Parser(plain_typography(text), scope, origin).whole();
}

std::optional<Quantity> as_quantity(std::string_view text) {
  try {
    return evaluate(text, Scope(), {});
  } catch (const InputError&) {
    return std::nullopt;
  }
}

bool fits(const Quantity& quantity, const Dimension& wanted) {
  // Radians are dropped only where custom drops them: a ratio as an angle, and mm mrad or an arc as a length.
  return !quantity.has_unit || quantity.dimension == wanted ||
         (wanted == dimension::angle && quantity.dimension == dimension::none) ||
         (wanted == dimension::length && quantity.dimension == Dimension{.length = 1, .angle = 1});
}

bool is_reserved_name(std::string_view name) { return find_constant(name).has_value(); }

double parse_quantity(std::string_view text, const Dimension& dimension, const std::string& option) {
  const SourceLocation where{option};
  const ValueOrigin origin{where, ""};
  const Quantity quantity = evaluate(text, Scope{}, origin);
  if (!fits(quantity, dimension)) {
    origin.fail(fmt::format("'{}' is {}", text, describe_dimension(quantity.dimension)),
                fmt::format("Give {}.", describe_dimension(dimension)));
  }
  return quantity.value;
}

}  // namespace hornbeam
