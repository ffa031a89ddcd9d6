#include "study/trial.hpp"

#include <algorithm>
#include <map>
#include <tuple>

namespace hornbeam::study {
namespace {

/// But for rounding.
bool have_same_outcome(const Trial& a, const Trial& b) {
  constexpr double rounding = 1e-11;
  const auto are_close = [](const Miss& one, const Miss& other) {
    return std::abs(one.size - other.size) <= rounding * std::max(std::abs(one.size), 100.0);
  };
  return std::abs(a.cost - b.cost) <= rounding * std::abs(a.cost) &&
         std::ranges::equal(a.misses, b.misses, are_close);
}

}  // namespace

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

bool is_idle_axis(const std::vector<Trial>& trials, std::size_t axis) {
  std::map<Coordinates, const Trial*> first_on_line;
  bool has_pair = false;
  for (const Trial& trial : trials) {
    Coordinates line = trial.point;
    line[axis] = 0;
    if (const auto [first, is_new] = first_on_line.emplace(line, &trial); !is_new) {
      if (first->second->is_usable != trial.is_usable || !have_same_outcome(*first->second, trial)) {
        return false;
      }
      has_pair = has_pair || trial.is_usable;
    }
  }
  return has_pair;
}

}  // namespace hornbeam::study
