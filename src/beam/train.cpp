#include "beam/train.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>

#include "beam/slices.hpp"
#include "beam/train_cuts.hpp"
#include "beam/train_gaps.hpp"

namespace hornbeam {
namespace {

/// From the head on, and without empty ones.
std::vector<std::vector<std::size_t>> groups_between(const std::vector<double>& cuts,
                                                     const AlignedBunch& beam) {
  std::vector<std::vector<std::size_t>> groups(cuts.size() + 1);
  for (std::size_t i = 0; i < beam.size(); ++i) {
    groups[static_cast<std::size_t>(std::ranges::upper_bound(cuts, beam.along()[i]) - cuts.begin())]
        .push_back(i);
  }
  std::erase_if(groups, [](const auto& group) { return group.empty(); });
  if (beam.spread == Spread::in_z) {
    std::ranges::reverse(groups);
  }
  return groups;
}

/// In the coordinate along the beam. There is none if a beam at rest would have to convert it.
std::optional<double> spacing_along(const AlignedBunch& beam, const TrainOptions& options) {
  const bool is_screen = beam.spread == Spread::in_t;
  const std::optional<double> other = is_screen ? options.distance : options.period;
  if (!other) {
    return is_screen ? options.period : options.distance;
  }
  const double spacing = is_screen ? *other / mean_speed(beam) : *other * mean_speed(beam);
  return std::isnormal(spacing) ? std::optional(spacing) : std::nullopt;
}

}  // namespace

std::size_t count_bunches(const AlignedBunch& beam) {
  return cuts_at_gaps({beam.along(), beam.weight}).size() + 1;
}

TrainMembers Train::follow(const AlignedBunch& beam, bool is_whole) {
  const LineCharge line(beam.along(), beam.weight);
  const std::optional<double> spacing = spacing_along(beam, options_);
  auto groups = groups_between(spacing ? cuts_for_spacing(line, *spacing) : cuts_at_gaps(line), beam);
  const Group forerunners = is_whole ? Group() : take_forerunners(groups.back(), beam);
  const auto residents = residents_of(groups, beam);
  TrainMembers members;
  for (std::size_t k = 0; k < groups.size(); ++k) {
    if (residents[k].size() > 1 && !spacing) {
      part_by_ids(groups[k], residents[k], beam, members);
    } else {
      members[residents[k].empty() ? ++highest_number_ : residents[k].front()] = groups[k];
    }
  }
  for (const auto& [number, indices] : members) {
    for (const std::size_t i : indices) {
      numbers_[beam.id[i]] = number;
    }
  }
  if (!forerunners.empty()) {
    members[highest_number_ + 1] = forerunners;  // the number that their bunch will get
  }

  const std::size_t count = options_.count.value_or(highest_number_);
  if (count != highest_number_ && count != members.size() && (is_whole || count < members.size())) {
    members.clear();
    for (Group& group : groups_between(cuts_for_count(line, count), beam)) {
      members.emplace(members.size() + 1, std::move(group));
    }
  }
  return members;
}

Train::Group Train::take_forerunners(Group& last, const AlignedBunch& beam) const {
  const SliceRange body = range_to_slice({particles_among(beam, last), beam.spread});
  const auto stays = [&](std::size_t i) {
    return number_of(beam.id[i]) != 0 || beam.along()[i] >= body.begin - body.length() || body.length() == 0;
  };
  const auto rest = std::stable_partition(last.begin(), last.end(), stays);
  Group forerunners(rest, last.end());
  last.erase(rest, last.end());
  return forerunners;
}

std::vector<std::vector<std::size_t>> Train::residents_of(const std::vector<Group>& groups,
                                                          const Bunch& beam) {
  struct Home {
    std::size_t group = 0;
    std::size_t particles = 0;
    std::size_t particles_anywhere = 0;
  };
  std::vector<Home> homes(highest_number_ + 1);
  for (std::size_t k = 0; k < groups.size(); ++k) {
    std::map<std::size_t, std::size_t> counts;
    for (const std::size_t i : groups[k]) {
      ++counts[number_of(beam.id[i])];
    }
    for (const auto& [number, count] : counts) {
      Home& home = homes[number];
      home.particles_anywhere += count;
      home.group = count > home.particles ? k : home.group;
      home.particles = std::max(home.particles, count);
    }
  }
  // A lone bunch that has been chopped into a train is numbered anew; one that sheds a satellite is not.
  if (highest_number_ == 1 && 4 * homes[1].particles < 3 * homes[1].particles_anywhere) {
    numbers_.clear();
    highest_number_ = 0;
  }
  std::vector<std::vector<std::size_t>> residents(groups.size());
  for (std::size_t number = 1; number <= highest_number_; ++number) {
    if (homes[number].particles > 0) {
      residents[homes[number].group].push_back(number);
    }
  }
  for (auto& numbers : residents) {
    std::ranges::stable_sort(numbers, std::greater(), [&](std::size_t n) { return homes[n].particles; });
  }
  return residents;
}

/// A particle that is new to these bunches joins that of its nearest neighbour along the beam.
void Train::part_by_ids(const Group& group, const std::vector<std::size_t>& residents,
                        const AlignedBunch& beam, TrainMembers& members) const {
  const std::vector<double>& along = beam.along();
  std::vector<bool> is_resident(highest_number_ + 1);
  for (const std::size_t number : residents) {
    is_resident[number] = true;
  }
  std::map<double, std::size_t> known;  // the numbers by place
  Group newcomers;
  for (const std::size_t i : group) {
    if (const std::size_t number = number_of(beam.id[i]); is_resident[number]) {
      members[number].push_back(i);
      known.emplace(along[i], number);
    } else {
      newcomers.push_back(i);
    }
  }
  for (const std::size_t i : newcomers) {
    auto nearest = known.lower_bound(along[i]);
    if (nearest == known.end() ||
        (nearest != known.begin() && along[i] - std::prev(nearest)->first < nearest->first - along[i])) {
      --nearest;
    }
    members[nearest->second].push_back(i);
  }
}

/// 0 for a particle that has not been seen.
std::size_t Train::number_of(std::int64_t id) const {
  const auto found = numbers_.find(id);
  return found == numbers_.end() ? 0 : found->second;
}

}  // namespace hornbeam
