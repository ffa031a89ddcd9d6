#include "compare/tolerances.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <vector>

#include "core/spelling.hpp"
#include "core/units.hpp"
#include "io/text/text_file.hpp"
#include "io/text/text_table.hpp"

namespace hornbeam {
namespace {

constexpr const char* limit_forms =
    "Give a relative limit such as 1e-3 or 2%, an absolute one such as 5um, both as in 2%,5um, or 'ignore'.";

struct Limits {
  Tolerance tolerance;
  std::optional<Quantity> absolute;
};

/// A bare number is a fraction if it is below 1, and otherwise a count of particles.
Limits parse_limits(std::string_view text, const ValueOrigin& origin) {
  if (trim(text) == "ignore") {
    return {{.is_ignored = true}};
  }
  std::vector<std::string_view> parts;
  split_fields(text, ',', parts);
  Limits limits;
  std::optional<double> relative;
  for (std::string_view part : parts) {
    const bool is_percent = part.ends_with('%');
    part.remove_suffix(is_percent ? 1 : 0);
    const Quantity limit = evaluate(part, Scope(), origin);
    const bool is_relative = is_percent || (!limit.has_unit && limit.value < 1);
    // "0,5%" has a decimal comma, and is refused as two relative limits.
    if (limit.value < 0 || (is_percent && limit.has_unit) ||
        (is_relative ? relative.has_value() : limits.absolute.has_value()) ||
        (parts.size() > 1 && relative == 0.0)) {
      origin.fail(fmt::format("'{:.80}' is not a tolerance", text), limit_forms);
    }
    if (is_relative) {
      relative = limit.value / (is_percent ? 100 : 1);
    } else {
      limits.absolute = limit;
    }
  }
  if (parts.empty()) {
    origin.fail("the tolerance is empty", limit_forms);
  }
  limits.tolerance = {relative.value_or(0), limits.absolute.value_or(Quantity()).value};
  return limits;
}

}  // namespace

Tolerances::Tolerances() {
  std::ranges::transform(measures, tolerances_.begin(), &Measure::default_tolerance);
}

void Tolerances::set(const std::string& pattern, std::string_view limits, const ValueOrigin& origin) {
  const auto [tolerance, absolute] = parse_limits(limits, origin);
  bool is_known = false;
  const Measure* unsuited = nullptr;
  const auto refuse = [&](const Measure& measure) {
    origin.fail(fmt::format("'{}' does not suit {}, which is {}", limits, measure.name,
                            describe_dimension(measure.dimension)),
                limit_forms);
  };
  for (std::size_t i = 0; i < measures.size(); ++i) {
    const Measure& measure = measures.at(i);
    if (fnmatch(pattern.c_str(), std::string(measure.name).c_str(), 0) != 0) {
      continue;
    }
    if (!absolute ||
        (absolute->has_unit ? fits(*absolute, measure.dimension) : measure.dimension == dimension::none)) {
      tolerances_.at(i) = tolerance;
      is_known = true;
    } else if (is_further_statistic(i) || is_foreign(i) ||
               is_of_spin(i)) {  // norm_emit_*=1nm is older than norm_emit_4d, and stays valid
      unsuited = &measure;
      tolerances_.at(i) = tolerance.relative > 0 ? Tolerance{tolerance.relative} : tolerances_.at(i);
    } else {
      refuse(measure);
    }
  }
  if (!is_known && unsuited != nullptr) {
    refuse(*unsuited);
  }
  if (!is_known) {
    std::vector<std::string_view> names(measures.size());
    std::ranges::transform(measures, names.begin(), &Measure::name);
    origin.fail(fmt::format("'{:.80}' names no quantity", pattern), suggest_spelling(pattern, names));
  }
}

double Tolerances::allowed(std::size_t measure, double scale) const {
  constexpr double relative_rounding = 1e-12;
  const Measure& known = measures.at(measure);
  // What is ignored is still ranked, to show its worst value.
  const Tolerance& tolerance = (*this)[measure].is_ignored ? known.default_tolerance : (*this)[measure];
  return std::max(
      {tolerance.absolute, known.rounding, std::max(tolerance.relative, relative_rounding) * scale});
}

std::string format_tolerance(const Tolerance& tolerance, const Dimension& dimension) {
  std::string relative = fmt::format("{:.4g} %", 100 * tolerance.relative);
  if (tolerance.absolute == 0) {
    return tolerance.is_ignored ? "" : tolerance.relative == 0 ? "exact" : relative;
  }
  return (tolerance.relative == 0 ? "" : relative + " or ") + format_quantity(tolerance.absolute, dimension);
}

}  // namespace hornbeam
