#include "compare/matching.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace hornbeam {
namespace {

using RowsByLabel = std::multimap<double, const ResultRow*>;

/// Removes and returns the row that fits best, if any is close enough.
const ResultRow* take_partner(RowsByLabel& rows, const ResultRow& row, const Closeness& closeness) {
  const double reach = closeness.relative * std::abs(row.label) + closeness.absolute +
                       rounding_error(row.label, closeness.digits);
  const auto misfit = [&](const RowsByLabel::value_type& entry) {
    return std::pair(std::abs(entry.second->value("mean_t").value_or(0) - row.value("mean_t").value_or(0)),
                     std::abs(entry.first - row.label));
  };
  const auto end = rows.upper_bound(row.label + reach);
  const auto best = std::ranges::min_element(rows.lower_bound(row.label - reach), end, {}, misfit);
  return best == end ? nullptr : rows.extract(best).mapped();
}

std::vector<std::size_t> order_by_id(const Bunch& bunch) {
  std::vector<std::size_t> order(bunch.id.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) {
    return std::pair(bunch.id[i], std::isnan(bunch.time[i]) ? 0 : bunch.time[i]);
  });
  return order;
}

}  // namespace

RowMatches match_rows(const std::vector<ResultRow>& a, const std::vector<ResultRow>& b,
                      const Closeness& closeness) {
  RowsByLabel unpaired;
  for (const ResultRow& row : a) {
    unpaired.emplace(row.label, &row);
  }
  RowMatches matches;
  for (const bool takes_empty : {false, true}) {  // an empty row must not take the partner of a full one
    for (const ResultRow& row : b) {
      if (row.is_empty() != takes_empty) {
        continue;
      }
      if (const ResultRow* partner = take_partner(unpaired, row, closeness)) {
        matches.pairs.emplace_back(partner, &row);
      } else if (!takes_empty) {
        matches.only_b.push_back(&row);
      }
    }
  }
  for (const auto& [label, row] : unpaired) {
    if (!row->is_empty()) {
      matches.only_a.push_back(row);
    }
  }
  return matches;
}

std::vector<std::pair<std::size_t, std::size_t>> match_particles(const Bunch& a, const Bunch& b) {
  const std::vector<std::size_t> order_a = order_by_id(a);
  const std::vector<std::size_t> order_b = order_by_id(b);
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  for (auto i = order_a.begin(), j = order_b.begin(); i != order_a.end() && j != order_b.end();) {
    if (a.id[*i] == b.id[*j]) {
      pairs.emplace_back(*i++, *j++);
    } else {
      ++(a.id[*i] < b.id[*j] ? i : j);
    }
  }
  return pairs;
}

}  // namespace hornbeam
