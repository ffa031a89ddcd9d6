#include "tracking/force_history.hpp"

#include <algorithm>

namespace hornbeam {

// Newton's divided differences, which are then multiplied out.
ForcePolynomial force_polynomial(const ForceHistory& history, const SolveTimes& times) {
  const std::size_t count = std::max<std::size_t>(1, std::min(history.count, times.count));
  ForcePolynomial terms{};
  std::copy_n(history.at.begin(), count, terms.begin());
  for (std::size_t order = 1; order < count; ++order) {
    for (std::size_t k = count - 1; k >= order; --k) {
      terms[k] = 1 / (times.at[k] - times.at[k - order]) * (terms[k] - terms[k - 1]);
    }
  }
  for (std::size_t node = count - 1; node-- > 1;) {
    for (std::size_t k = node; k + 1 < count; ++k) {
      terms[k] -= (times.at[node] - times.at[0]) * terms[k + 1];
    }
  }
  return terms;
}

}  // namespace hornbeam
