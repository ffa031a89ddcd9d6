#include "beam/shared_bunch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/parallel/shared_sort.hpp"

namespace hornbeam {
namespace {

struct BunchRow {
  Vec3 position;
  Vec3 momentum;
  double time = 0;
  double weight = 0;
  std::int64_t id = 0;
};

std::vector<BunchRow> rows_of(const Bunch& bunch, Communicator::Share range) {
  std::vector<BunchRow> rows;
  rows.reserve(range.size());
  for (std::size_t i = range.first; i < range.last; ++i) {
    rows.push_back(
        {bunch.position.get(i), bunch.momentum.get(i), bunch.time[i], bunch.weight[i], bunch.id[i]});
  }
  return rows;
}

Bunch bunch_of(const Species& species, const std::vector<BunchRow>& rows) {
  Bunch bunch{.species = species};
  bunch.resize(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    bunch.position.set(i, rows[i].position);
    bunch.momentum.set(i, rows[i].momentum);
    bunch.time[i] = rows[i].time;
    bunch.weight[i] = rows[i].weight;
    bunch.id[i] = rows[i].id;
  }
  return bunch;
}

}  // namespace

double earliest_time(const Bunch& share, Communicator& ranks) {
  const double time = ranks.min(share.size() > 0 ? std::ranges::min(share.time) : HUGE_VAL);
  return time < HUGE_VAL ? time : 0;
}

Vec3 first_position(const Bunch& share, Communicator& ranks) {
  return ranks.first_of(share.size() > 0 ? std::vector{share.position.get(0)} : std::vector<Vec3>())
      .value_or(Vec3{});
}

Bunch take_share(Bunch whole, const Communicator& ranks) {
  if (ranks.is_alone()) {
    return whole;
  }
  return bunch_of(whole.species, rows_of(whole, ranks.share_of(whole.size())));
}

void order_across_ranks(Bunch& share, Communicator& ranks) {
  if (ranks.is_alone()) {
    return;
  }
  std::vector<BunchRow> rows = rows_of(share, {0, share.size()});
  share = {.species = share.species};
  rows = sort_across(std::move(rows), [](const BunchRow& row) { return row.id; }, ranks);
  std::ranges::sort(rows, {}, [](const BunchRow& row) { return std::pair{row.id, row.time}; });
  share = bunch_of(share.species, rows);
}

}  // namespace hornbeam
