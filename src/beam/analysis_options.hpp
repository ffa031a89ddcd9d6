#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace hornbeam {

/// Of slices in a bunch, and of bunches in a train.
inline constexpr std::size_t most_pieces = 10000;

struct SliceOptions {
  std::optional<std::size_t> count;  ///< by default it follows from the number of particles
  bool has_equal_counts = false;     ///< of particles; otherwise the slices are equally long
};

/// At most one of these is set. With none, the gaps tell the bunches apart.
struct TrainOptions {
  std::optional<std::size_t> count;
  std::optional<double> period;    ///< s
  std::optional<double> distance;  ///< m
};

struct AnalysisOptions {
  std::optional<SliceOptions> slices;
  std::optional<TrainOptions> train;  ///< without it the beam is taken as one bunch
  std::vector<double> fractions;      ///< of the charge, each for an emittance
};

}  // namespace hornbeam
