#pragma once

#include <cstddef>
#include <span>

#include "hornbeam/core/vec3_array.hpp"

namespace hornbeam::space_charge {

/// Particles and proxies as the paper's treecodes sum them: E = sum of energy k and cB = sum of momentum x k,
/// with k = R / (R^2 + (kernel_momentum . R)^2)^(3/2). The arrays are padded with a vector of zeros.
struct PaperSources {
  Vec3Array position;
  Vec3Array kernel_momentum;
  std::vector<double> energy;  ///< charge times gamma
  Vec3Array momentum;          ///< charge times gamma beta
};

struct IndexRange {
  std::size_t first = 0;
  std::size_t count = 0;
};

struct PaperField {
  Vec3 e;
  Vec3 c_times_b;
};

PaperField sum_paper_sources(const PaperSources& sources, std::span<const IndexRange> ranges,
                             const Vec3& target);

}  // namespace hornbeam::space_charge
