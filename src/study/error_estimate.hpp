#pragma once

#include <optional>
#include <vector>

namespace hornbeam::study {

/// A quantity from one run of a series in which a setting is refined by a constant factor.
struct Rung {
  double coarseness = 1;  ///< the setting's size over the deck's own; the error vanishes with it
  double value = 0;       ///< NaN if the run did not give it
};

struct ErrorEstimate {
  double error = 0;       ///< of the value at the deck's own setting; NaN if no other run gave one
  double correction = 0;  ///< from that value to the limit if it is extrapolated, else to the finest run's
  std::optional<double> order{};  ///< in the coarseness; set if the changes keep their sign
  bool is_extrapolated = false;   ///< the runs bear one order out
  bool is_drifting = false;       ///< the changes keep their sign and hardly shrink
  /// The runs finer than the deck, in their order, each with the most that its error can be by those around
  /// it.
  std::vector<Rung> finer_errors{};
};

/// `rungs` go from coarse to fine, and one has the coarseness 1. Changes up to `rounding` show no trend.
ErrorEstimate estimate_error(const std::vector<Rung>& rungs, double rounding);

}  // namespace hornbeam::study
