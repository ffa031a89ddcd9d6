#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "beam/aligned_bunch.hpp"
#include "beam/analysis_options.hpp"

namespace hornbeam {

/// The stored particles of a screen or snapshot.
struct Recording {
  Spread spread = Spread::in_z;
  std::size_t row = 0;  ///< among the result's screens, or its snapshots
  double label = 0;     ///< the position (m) or the time (s)
  double mean_time = 0;
  double particle_count = 0;
  bool has_charge = true;  ///< if not, the weights are only ratios
  bool is_wanted = true;   ///< if not, it only serves to follow a train
  std::function<Bunch()> load{};
};

/// Each is given once, however many recordings it holds for.
using AnalysisNotices = std::set<std::string>;

/// Without particles that are not finite, and with positive weights. Throws InputError.
Bunch load_usable_particles(const Recording& recording, AnalysisNotices& notices);

using BunchVisitor = std::function<void(const Recording&, std::size_t number, const AlignedBunch&)>;

/// Visits each bunch of the wanted recordings, in order of time. Without `train`, the beam is bunch 1. Throws
/// InputError.
void for_each_bunch(std::vector<Recording> recordings, const std::optional<TrainOptions>& train,
                    AnalysisNotices& notices, const BunchVisitor& visit);

}  // namespace hornbeam
