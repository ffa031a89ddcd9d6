#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/parallel/blocks.hpp"
#include "core/parallel/communicator.hpp"

namespace hornbeam {

/// Even nodes along a bunch. Particles give to the two nearest and take from them, linearly.
struct LineGrid {
  double origin = 0;  ///< m
  double cell = 0;    ///< m
  std::size_t size = 0;

  /// Around the places from `low` to `high`.
  static LineGrid around(double low, double high, double cell) {
    return {low, cell, static_cast<std::size_t>((high - low) / cell) + 3};
  }

  /// The sum on each node of `amount(i)` for the particles at `places`, over all ranks.
  template <class Amount>
  [[nodiscard]] std::vector<double> deposit(std::span<const double> places, const Amount& amount,
                                            Communicator& ranks) const {
    const auto deposit_block = [&, per_cell = 1 / cell](std::size_t first, std::size_t last) {
      std::vector<double> nodes(size);
      for (std::size_t i = first; i < last; ++i) {
        const double at = (places[i] - origin) * per_cell;
        const auto node = static_cast<std::ptrdiff_t>(at);
        const double own = amount(i);
        const double upper = own * (at - static_cast<double>(node));
        nodes.begin()[node] += own - upper;
        nodes.begin()[node + 1] += upper;
      }
      return nodes;
    };
    std::vector<double> sum(size);
    for (const std::vector<double>& block : map_blocks(places.size(), 16384 + 4 * size, deposit_block)) {
      std::ranges::transform(sum, block, sum.begin(), std::plus{});
    }
    return ranks.sum(sum);
  }

  [[nodiscard]] double interpolate(const std::vector<double>& nodes, double place) const {
    const double at = (place - origin) / cell;
    const auto node = static_cast<std::ptrdiff_t>(at);
    const auto lower = nodes.begin() + node;
    return lower[0] + (at - static_cast<double>(node)) * (lower[1] - lower[0]);
  }
};

}  // namespace hornbeam
