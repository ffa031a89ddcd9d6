#include "beam/shared_bunch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "beam/columns.hpp"
#include "core/parallel/shared_sort.hpp"

namespace hornbeam {
namespace {

template <class Row>
void order_as_rows(Bunch& share, Communicator& ranks) {
  std::vector<Row> rows(share.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = row_of(share, i);
  }
  share = empty_like(share);
  set_rows(share,
           sort_across(std::move(rows), [](const Row& row) { return std::tuple{row.id, row.time}; }, ranks));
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
  Bunch share = empty_like(whole);
  const Communicator::Share range = ranks.share_of(whole.size());
  for_each_column(whole, [&](ParticleColumn, auto pick) {
    pick(share).assign(pick(whole).data() + range.first, pick(whole).data() + range.last);
  });
  return share;
}

void order_across_ranks(Bunch& share, Communicator& ranks) {
  if (ranks.is_alone()) {
    return;
  }
  if (share.has_spin) {
    order_as_rows<SpinRow>(share, ranks);
  } else {
    order_as_rows<ParticleRow>(share, ranks);
  }
}

}  // namespace hornbeam
