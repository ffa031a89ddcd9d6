#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace hornbeam {

/// How charge is spread along one coordinate: the particles that have any, in ascending order. If none has,
/// all count equally. There is at least one.
class LineCharge {
 public:
  LineCharge(std::span<const double> coordinate, std::span<const double> weight);

  [[nodiscard]] std::size_t size() const { return places_.size(); }
  [[nodiscard]] double place(std::size_t i) const { return places_[i]; }
  /// Of the whole charge.
  [[nodiscard]] double share(std::size_t i) const { return shares_[i]; }
  /// Of the particles from `begin` up to, but not including, `end`.
  [[nodiscard]] double share(std::size_t begin, std::size_t end) const { return sums_[end] - sums_[begin]; }

  [[nodiscard]] std::size_t count_below(double place) const;

  /// The particle at which those from `begin` up to `end` have gathered this fraction of their charge.
  [[nodiscard]] std::size_t quantile(double fraction, std::size_t begin, std::size_t end) const;

 private:
  std::vector<double> places_;
  std::vector<double> shares_;
  std::vector<double> sums_;  ///< of the shares before each particle, and of all
};

}  // namespace hornbeam
