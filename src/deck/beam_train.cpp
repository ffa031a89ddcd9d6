#include "deck/beam_train.hpp"

#include <algorithm>
#include <cmath>

#include "beam/columns.hpp"
#include "beam/particle_limit.hpp"

namespace hornbeam {
namespace {

double read_train_spacing(const Section& train) {
  train.exclude("spacing", {"frequency"});
  if (!train.has("spacing") && !train.has("frequency")) {
    train.whole().fail("the bunches' spacing is missing", "Give 'spacing' as a time, or 'frequency'.");
  }
  const double spacing = train.has("spacing") ? train.number("spacing") : 1 / train.number("frequency");
  if (spacing > 1) {  // which bare picoseconds are, and the bunches' own times would be lost in rounding
    train.whole().fail("the bunches are more than a second apart", "Give a unit, as in 770 ps or 1.3 GHz.");
  }
  return spacing;
}

/// What is added to the ids from one bunch to the next.
std::int64_t train_id_stride(const Section& train, const Bunch& share, Communicator& ranks) {
  std::vector<std::int64_t> ends;
  if (share.size() > 0) {
    ends = {std::ranges::min(share.id), std::ranges::max(share.id)};
  }
  const auto [least, most] = std::ranges::minmax(ranks.concatenate(ends));
  const double reach = std::max(std::abs(static_cast<double>(least)), std::abs(static_cast<double>(most)));
  if ((reach + 1) * train.number("count") > 0x1p61) {
    train.whole().fail("the particles' ids are too large to give each bunch its own",
                       "Number the file's particles from 1.");
  }
  return most - least + 1;
}

}  // namespace

const KeyTable train_keys{
    .parameters = {
        {.name = "count",
         .description = "the number of bunches, each with the beam's charge and macroparticles",
         .kind = ParameterKind::integer,
         .range = Range::positive},
        optional_quantity("spacing", "the time from one bunch to the next", dimension::time, Range::positive),
        optional_quantity("frequency", "of the bunches, in place of the spacing", dimension::frequency,
                          Range::positive)}};

void repeat_as_train(const Value& value, Bunch& share, Communicator& ranks) {
  const Section train(value, train_keys);
  const double spacing = read_train_spacing(train);
  const std::size_t size = share.size();
  if (const auto excess =
          particle_excess(train.number("count") * static_cast<double>(ranks.sum(size)), ranks)) {
    train["count"].fail(*excess, fewer_particles);
  }
  const std::int64_t stride = train_id_stride(train, share, ranks);
  share.resize(size * static_cast<std::size_t>(train.number("count")));
  for (std::size_t i = size; i < share.size(); ++i) {
    const std::size_t earlier_bunches = i / size;
    auto row = row_of(share, i % size);
    row.time += static_cast<double>(earlier_bunches) * spacing;
    row.id += static_cast<std::int64_t>(earlier_bunches) * stride;
    set_row(share, i, row);
  }
}

}  // namespace hornbeam
