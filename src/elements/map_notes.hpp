#pragma once

#include <optional>

#include "elements/element_type.hpp"

namespace hornbeam {

/// The stretch of a table that holds one period of a travelling-wave structure's regular cells.
struct CellPeriod {
  double begin = 0;  ///< m
  double end = 0;
  double turns = 0;  ///< by which the wave's phase advances over it
  double cells = 0;
};

/// What a map's file says besides the field. It reaches the element among the parameters, under names that
/// no deck can give.
struct MapNotes {
  std::optional<double> frequency{};  ///< Hz
  double phase = 0;                   ///< rad; adds to the element's
  std::optional<CellPeriod> period{};
  bool is_exact = false;  ///< the table samples a formula, densely enough for three derivatives

  /// The frequency becomes the element's, unless that has one.
  void add_to(ParameterValues& values) const {
    if (frequency) {
      values.values.emplace("frequency", *frequency);
    }
    values.values["file.phase"] = phase;
    if (is_exact) {
      values.values["file.exact"] = true;
    }
    if (period) {
      values.values.insert({{"file.begin", period->begin},
                            {"file.end", period->end},
                            {"file.turns", period->turns},
                            {"file.cells", period->cells}});
    }
  }

  static double phase_in(const ParameterValues& values) { return values.get_or("file.phase", 0); }

  static bool is_exact_in(const ParameterValues& values) { return values.has("file.exact"); }

  static std::optional<CellPeriod> period_in(const ParameterValues& values) {
    if (!values.has("file.begin")) {
      return std::nullopt;
    }
    return CellPeriod{values.get("file.begin"), values.get("file.end"), values.get("file.turns"),
                      values.get("file.cells")};
  }
};

}  // namespace hornbeam
