#include "tracking/force_history.hpp"

namespace hornbeam {

ForceInterpolation::ForceInterpolation(const SolveTimes& times)
    : count_(times.count), first_(times.at[1] - times.at[0]), second_(times.at[2] - times.at[0]) {
  std::size_t next = 0;
  for (std::size_t apart = 1; apart < kept_solves; ++apart) {
    for (std::size_t k = apart; k < kept_solves; ++k) {
      per_span_[next++] = k < count_ ? 1 / (times.at[k] - times.at[k - apart]) : 0;
    }
  }
}

}  // namespace hornbeam
