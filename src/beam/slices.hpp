#pragma once

#include <cstddef>
#include <vector>

#include "beam/aligned_bunch.hpp"
#include "beam/analysis_options.hpp"
#include "hornbeam/beam/statistics.hpp"

// Slices of a bunch that is not empty, in ascending order of t or z.
namespace hornbeam {

/// In s or m, with both ends included.
struct SliceRange {
  double begin = 0;
  double end = 0;

  [[nodiscard]] double length() const { return end - begin; }
};

struct Slice {
  SliceRange range;
  AlignedBunch particles;
};

std::size_t default_slice_count(std::size_t particles);

/// From the first particle to the last, but for far stragglers, which would leave the bunch in one slice. It
/// has no length if the bunch's is only rounding.
SliceRange range_to_slice(const AlignedBunch& bunch);

/// A range without length gives one slice of all particles.
std::vector<Slice> slices_of_equal_length(const AlignedBunch& bunch, const SliceRange& range,
                                          std::size_t count);

/// Slices of equal counts are those of openPMD-beamphysics: each reaches from its first particle to its last.
std::vector<Slice> cut_into_slices(const AlignedBunch& bunch, const SliceOptions& options);

/// Without a length there is no current, and without an emittance no mismatch: these are then not numbers.
struct SliceStatistics : Statistics {
  double current = 0;                    ///< A
  Vec3 mean_momentum;                    ///< eV/c
  double sigma_energy_uncorrelated = 0;  ///< eV, about the straight line that fits the slice's chirp
  double mismatch_x = 0;                 ///< 1 if its ellipse has the shape of the whole bunch's
  double mismatch_y = 0;
};

/// The moments of an empty slice are zero.
SliceStatistics compute_slice_statistics(const Slice& slice, const Statistics& whole);

}  // namespace hornbeam
