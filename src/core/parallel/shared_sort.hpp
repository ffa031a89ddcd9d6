#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <numeric>
#include <tuple>
#include <vector>

#include "core/parallel/communicator.hpp"

namespace hornbeam {

/// Sorts the items of all ranks into equal shares, of which the first rank gets the first. They ascend by the
/// tuple that `order` gives. Its first entry is a std::int64_t, and items that agree in it end on one rank.
template <class T, class Order>
std::vector<T> sort_across(std::vector<T> items, const Order& order, Communicator& ranks) {
  using Limits = std::numeric_limits<std::int64_t>;
  const auto key = [&](const T& item) -> std::int64_t { return std::get<0>(order(item)); };
  std::ranges::sort(items, {}, order);
  if (ranks.is_alone()) {
    return items;
  }
  const auto end_of = [&](std::int64_t highest) { return std::ranges::upper_bound(items, highest, {}, key); };
  const std::size_t total = ranks.sum(items.size());
  // Bisection for the highest key of each share.
  std::vector low(ranks.size(),
                  std::ranges::min(ranks.gather(items.empty() ? Limits::max() : key(items.front()))));
  std::vector high(ranks.size(),
                   std::ranges::max(ranks.gather(items.empty() ? Limits::min() : key(items.back()))));
  while (total > 0 && low != high) {
    std::vector<std::size_t> counts(ranks.size());
    for (std::size_t r = 0; r < ranks.size(); ++r) {
      counts[r] = static_cast<std::size_t>(end_of(std::midpoint(low[r], high[r])) - items.begin());
    }
    counts = ranks.sum(counts);
    for (std::size_t r = 0; r < ranks.size(); ++r) {
      const std::int64_t middle = std::midpoint(low[r], high[r]);
      if (counts[r] < total * (r + 1) / ranks.size()) {
        low[r] = middle + 1;
      } else {
        high[r] = middle;
      }
    }
  }

  std::vector<std::vector<T>> parts;
  for (auto begin = items.begin(); const std::int64_t highest : high) {
    parts.emplace_back(begin, end_of(highest));
    begin = end_of(highest);
  }
  items = std::vector<T>();
  ranks.exchange_into(std::move(parts), items);
  std::ranges::sort(items, {}, order);
  return items;
}

}  // namespace hornbeam
