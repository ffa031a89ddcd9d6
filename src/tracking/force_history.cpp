#include "tracking/force_history.hpp"

namespace hornbeam {

void ForceColumns::adopt_last(std::size_t appeared) {
  std::rotate(at.begin(), at.end() - 1, at.end());
  std::transform(count.data(), count.data() + appeared, count.data(),
                 [](std::uint8_t known) { return std::min<std::uint8_t>(known + 1, kept_solves); });
}

void ForceColumns::forget(std::size_t entry) {
  std::rotate(at.begin() + entry, at.begin() + entry + 1, at.end());
  for (auto& remembered : count) {
    if (entry < remembered) {
      --remembered;
    }
  }
}

void SolveTimes::remember(double time) {
  std::shift_right(at.begin(), at.end(), 1);
  at[0] = time;
  count = std::min(count + 1, kept_solves);
}

void SolveTimes::forget(std::size_t entry) {
  std::shift_left(at.begin() + entry, at.end(), 1);
  count -= entry < count ? 1 : 0;
}

ForceInterpolation::ForceInterpolation(const SolveTimes& times)
    : solves_(times.count), first_(times.at[1] - times.at[0]), second_(times.at[2] - times.at[0]) {
  std::size_t next = 0;
  for (std::size_t apart = 1; apart < kept_solves; ++apart) {
    for (std::size_t k = apart; k < kept_solves; ++k) {
      per_span_[next++] = k < times.count ? 1 / (times.at[k] - times.at[k - apart]) : 0;
    }
  }
}

}  // namespace hornbeam
