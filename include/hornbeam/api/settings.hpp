#pragma once

#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace hornbeam {

/// A value for one of a deck's keys. Dots lead into sections, as in "distribution.x.sigma".
struct Setting {
  /// A quantity with its unit, a word or a path. Only text that starts with { or [ is read as YAML.
  Setting(std::string name, std::string value) : key(std::move(name)), text(std::move(value)) {}

  /// A number in SI, with energies in eV, or a flag.
  template <class Number>
    requires std::is_arithmetic_v<Number>
  Setting(std::string name, Number value)
      : Setting(std::move(name),
                text_of(static_cast<std::conditional_t<std::is_same_v<Number, bool>, bool, double>>(value))) {
  }

  std::string key;
  std::string text;

 private:
  static std::string text_of(double number);
  static std::string text_of(bool flag);
};

/// Of two values for one key, the later holds.
using Settings = std::vector<Setting>;

}  // namespace hornbeam
