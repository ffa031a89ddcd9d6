#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/dimension.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {

struct Quantity {
  double value = 0;  ///< SI, or eV
  Dimension dimension;
  bool has_unit = false;  ///< if not, it is a bare number, which takes the dimension asked of it
};

/// The variables that an expression may use.
class Scope {
 public:
  virtual ~Scope() = default;
  [[nodiscard]] virtual std::optional<Quantity> find(std::string_view /*name*/) const { return std::nullopt; }
  [[nodiscard]] virtual std::vector<std::string_view> names() const { return {}; }
};

/// Where a value was written, and the key or option that it was given to.
struct ValueOrigin {
  SourceLocation where;
  std::string key;

  /// Throws InputError.
  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const;
};

/// Evaluates arithmetic on numbers with units. The result is finite. Throws InputError.
Quantity evaluate(std::string_view text, const Scope& scope, const ValueOrigin& origin);

/// The same without variables. Nothing if `text` is no such arithmetic.
std::optional<Quantity> as_quantity(std::string_view text);

/// Whether `quantity` may stand where `wanted` is asked for.
bool fits(const Quantity& quantity, const Dimension& wanted);

/// Whether expressions give `name` a meaning of their own, as they do "pi".
bool is_reserved_name(std::string_view name);

/// The value in SI of a command-line word: parse_quantity("1nC", dimension::charge, "--charge").
/// Throws InputError.
double parse_quantity(std::string_view text, const Dimension& dimension, const std::string& option);

}  // namespace hornbeam
