#include "beam/shared_bunch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "beam/columns.hpp"
#include "core/parallel/shared_sort.hpp"

namespace hornbeam {
namespace {

std::vector<ParticleRow> rows_of(const Bunch& bunch, Communicator::Share range) {
  std::vector<ParticleRow> rows(range.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = row_of(bunch, range.first + i);
  }
  return rows;
}

}  // namespace

double earliest_time(const Bunch& share, Communicator& ranks) {
  const double time = ranks.min(share.size() > 0 ? std::ranges::min(share.time) : HUGE_VAL);
  return time < HUGE_VAL ? time : 0;
}

Vec3 first_position(const Vec3Array& share, Communicator& ranks) {
  return ranks.first_of(share.size() > 0 ? std::vector{share.get(0)} : std::vector<Vec3>()).value_or(Vec3{});
}

Bunch take_share(Bunch whole, const Communicator& ranks) {
  if (ranks.is_alone()) {
    return whole;
  }
  Bunch share{.species = whole.species};
  set_rows(share, rows_of(whole, ranks.share_of(whole.size())));
  return share;
}

void order_across_ranks(Bunch& share, Communicator& ranks) {
  if (ranks.is_alone()) {
    return;
  }
  std::vector<ParticleRow> rows = rows_of(share, {0, share.size()});
  share = {.species = share.species};
  set_rows(share,
           sort_across(
               std::move(rows), [](const ParticleRow& row) { return std::tuple{row.id, row.time}; }, ranks));
}

}  // namespace hornbeam
