#include "study/trial.hpp"

#include <algorithm>
#include <tuple>

namespace hornbeam::study {

bool Trial::is_feasible() const { return is_usable && std::ranges::all_of(misses, &Miss::is_met); }

double Trial::misfit() const {
  double sum = is_usable ? 0 : HUGE_VAL;
  for (const Miss& miss : misses) {
    sum += miss.residual() * miss.residual();
  }
  return sum;
}

double Trial::rise_above(const Trial& other) const {
  return std::asinh((cost - other.cost) / (other.cost != 0 ? std::abs(other.cost) : 1));
}

bool Trial::is_better_than(const Trial& other) const {
  const auto rank = [](const Trial& trial) {
    return std::tuple(trial.is_feasible() ? trial.cost : HUGE_VAL, !trial.is_usable, trial.loses_beam,
                      trial.misfit(), trial.cost);
  };
  return rank(*this) < rank(other);
}

}  // namespace hornbeam::study
