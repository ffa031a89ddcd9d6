#pragma once

#include <string>

#include "compare/measures.hpp"
#include "core/expression.hpp"

namespace hornbeam {

/// One for each measure, at first its default.
class Tolerances {
 public:
  Tolerances();

  /// Replaces the tolerances of the measures that `pattern` names, in which * stands for any text. `limits`
  /// is "ignore", or a relative limit ("1e-3", "2%"), an absolute one ("5 um") or both with a comma between.
  /// Throws InputError.
  void set(const std::string& pattern, std::string_view limits, const ValueOrigin& origin);

  const Tolerance& operator[](std::size_t measure) const { return tolerances_.at(measure); }

  /// The largest difference that passes, where `scale` is the size of the reference.
  [[nodiscard]] double allowed(std::size_t measure, double scale) const;

 private:
  std::array<Tolerance, measures.size()> tolerances_;
};

/// For people: "1 % or 1 um".
std::string format_tolerance(const Tolerance& tolerance, const Dimension& dimension);

}  // namespace hornbeam
