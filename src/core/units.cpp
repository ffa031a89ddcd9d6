#include "core/units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

struct Symbol {
  std::string_view name;
  Unit unit;
  bool takes_prefix = true;
};

constexpr double joule = 1 / constants::elementary_charge;
constexpr double dalton = 931494102.42;  // eV, CODATA 2018
constexpr std::array<Symbol, 21> symbols{
    {{"m", {1, dimension::length}},
     {"s", {1, dimension::time}},
     {"Hz", {1, dimension::frequency}},
     {"rad", {1, dimension::angle}},
     {"C", {1, dimension::charge}},
     {"A", {1, dimension::current}},
     {"V", {1, dimension::voltage}},
     {"S", {1, {.time = -1, .charge = 1, .voltage = -1}}},
     {"eV", {1, dimension::energy}},
     {"T", {1, dimension::magnetic_field}},
     {"G", {1e-4, dimension::magnetic_field}},
     {"gauss", {1e-4, dimension::magnetic_field}},
     {"micron", {1e-6, dimension::length}, false},
     {"microns", {1e-6, dimension::length}, false},
     {"deg", {constants::pi / 180, dimension::angle}, false},
     {"°", {constants::pi / 180, dimension::angle}, false},
     {"%", {0.01, dimension::none}, false},
     {"e", {constants::elementary_charge, dimension::charge}, false},
     {"u", {dalton, dimension::energy}, false},
     {"J", {joule, dimension::energy}, false},
     {"kg", {joule * constants::speed_of_light * constants::speed_of_light, dimension::energy}, false}}};

struct Prefix {
  std::string_view name;
  double scale;
};

// The micro sign and the Greek letter mu look alike but differ in Unicode.
constexpr std::array<Prefix, 13> prefixes{{{"a", 1e-18},
                                           {"f", 1e-15},
                                           {"p", 1e-12},
                                           {"n", 1e-9},
                                           {"u", 1e-6},
                                           {"\u00b5", 1e-6},
                                           {"\u03bc", 1e-6},
                                           {"m", 1e-3},
                                           {"c", 1e-2},
                                           {"k", 1e3},
                                           {"M", 1e6},
                                           {"G", 1e9},
                                           {"T", 1e12}}};

struct NamedDimension {
  Dimension dimension;
  std::string_view noun;
  std::string_view unit;
};

constexpr std::array<NamedDimension, 13> named_dimensions{
    {{dimension::length, "a length", "m"},
     {dimension::inverse_length, "an inverse length", "m^-1"},
     {dimension::time, "a time", "s"},
     {dimension::frequency, "a frequency", "Hz"},
     {dimension::angle, "an angle", "rad"},
     {dimension::charge, "a charge", "C"},
     {dimension::current, "a current", "A"},
     {dimension::voltage, "a voltage", "V"},
     {dimension::energy, "an energy, momentum or mass", "eV"},
     {dimension::electric_field, "an electric field", "V/m"},
     {dimension::magnetic_field, "a magnetic field", "T"},
     {{.length = -1, .time = -1, .charge = 1, .voltage = -1}, "a conductivity", "S/m"},
     {dimension::magnetic_gradient, "a magnetic gradient", "T/m"}}};

std::optional<Unit> find_symbol(std::string_view name) {
  if (const auto* exact = std::ranges::find(symbols, name, &Symbol::name); exact != symbols.end()) {
    return exact->unit;
  }
  for (const Prefix& prefix : prefixes) {
    if (name.starts_with(prefix.name)) {
      const auto* base = std::ranges::find(symbols, name.substr(prefix.name.size()), &Symbol::name);
      // Mm is a slip for mm.
      if (base != symbols.end() && base->takes_prefix && (base->name != "m" || prefix.scale <= 1e3)) {
        return Unit{prefix.scale * base->unit.scale, base->unit.dimension};
      }
    }
  }
  return std::nullopt;
}

/// Multiplies `unit` by a factor such as "m^2", or divides it if `sign` is -1.
bool apply_factor(Unit& unit, std::string_view factor, int sign) {
  constexpr int largest_exponent = 9;
  int exponent = 1;
  if (const auto caret = factor.find('^'); caret != std::string_view::npos) {
    const char* end = factor.data() + factor.size();
    const auto parsed = std::from_chars(factor.data() + caret + 1, end, exponent);
    if (parsed.ec != std::errc{} || parsed.ptr != end || exponent > largest_exponent ||
        exponent < -largest_exponent) {
      return false;
    }
    factor = factor.substr(0, caret);
  }
  if (factor == "c" || factor == "c2") {  // eV/c and eV/c^2 are counted as eV
    return sign < 0 && unit.dimension.energy == 1 && (exponent == 1 || exponent == 2);
  }
  const auto symbol = factor == "1" ? Unit{} : find_symbol(factor);
  if (symbol) {
    unit = {unit.scale * std::pow(symbol->scale, sign * exponent),
            combine(unit.dimension, symbol->dimension, sign * exponent)};
  }
  return symbol.has_value();
}

}  // namespace

std::optional<Unit> parse_unit(std::string_view text) {
  Unit unit;
  int sign = 1;
  while (true) {
    text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
    const auto factor = text.substr(0, text.find_first_of("*/ "));
    if (!apply_factor(unit, factor, sign)) {
      return std::nullopt;
    }
    text.remove_prefix(std::min(text.find_first_not_of(' ', factor.size()), text.size()));
    if (text.empty()) {
      return unit;
    }
    sign = text.front() == '/' ? -1 : 1;
    if (text.front() == '/' || text.front() == '*') {
      text.remove_prefix(1);
    }
  }
}

Dimension combine(const Dimension& a, const Dimension& b, int exponent) {
  return {a.length + exponent * b.length,   a.time + exponent * b.time,     a.charge + exponent * b.charge,
          a.voltage + exponent * b.voltage, a.energy + exponent * b.energy, a.angle + exponent * b.angle};
}

std::string base_unit(const Dimension& dimension) {
  const auto* named = std::ranges::find(named_dimensions, dimension, &NamedDimension::dimension);
  if (named != named_dimensions.end()) {
    return std::string(named->unit);
  }
  const std::array<std::pair<std::string_view, int>, 6> powers{{{"eV", dimension.energy},
                                                                {"V", dimension.voltage},
                                                                {"C", dimension.charge},
                                                                {"m", dimension.length},
                                                                {"s", dimension.time},
                                                                {"rad", dimension.angle}}};
  std::string text;
  for (const auto& [symbol, exponent] : powers) {
    if (exponent != 0) {
      text += fmt::format("{}{}{}", text.empty() ? "" : "*", symbol,
                          exponent == 1 ? "" : fmt::format("^{}", exponent));
    }
  }
  return text;
}

std::string describe_dimension(const Dimension& dimension) {
  if (dimension == dimension::none) {
    return "a pure number";
  }
  const auto* named = std::ranges::find(named_dimensions, dimension, &NamedDimension::dimension);
  return named == named_dimensions.end() ? "a quantity in " + base_unit(dimension)
                                         : fmt::format("{} ({})", named->noun, named->unit);
}

std::string format_quantity(double value, const Dimension& dimension) {
  if (dimension == dimension::angle) {
    return fmt::format("{:.4g} deg", value * 180 / constants::pi);
  }
  const std::string unit = base_unit(dimension);
  if (unit.empty()) {
    return fmt::format("{:.4g}", value);
  }
  const double size = std::abs(value) * 1.00005;  // so that 999.99 mm rounds to 1 m
  Prefix best{"", 1};
  if (unit.find('^') == std::string::npos && (size < 1 || size >= 1e3)) {
    for (const Prefix& prefix : prefixes) {
      if (prefix.name.size() == 1 && prefix.name != "c" && prefix.scale <= size) {
        best = prefix;
      }
    }
  }
  return fmt::format("{:.4g} {}{}", value / best.scale, best.name, unit);
}

}  // namespace hornbeam
