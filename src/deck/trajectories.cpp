#include "deck/trajectories.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "core/sampling.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t most_trajectories = 10'000;

/// One from each of `count` equal stretches of the beam.
std::vector<std::int64_t> spread_ids(const Bunch& beam, std::size_t count, Communicator& ranks) {
  const std::size_t total = ranks.sum(beam.size());
  const std::size_t before = ranks.sum_before(beam.size());
  count = std::min(count, total);
  std::vector<std::int64_t> ids;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t first = total * k / count;
    const std::size_t place = first + place_in_stratum(k, total * (k + 1) / count - first);
    if (place >= before && place - before < beam.size()) {
      ids.push_back(beam.id[place - before]);
    }
  }
  return ranks.concatenate(ids);
}

std::vector<std::int64_t> listed_ids(const Value& list, const Simulation& simulation) {
  Communicator& ranks = *simulation.ranks;
  const std::vector<Value> items = list.one_or_more();
  if (items.empty() || items.size() > most_trajectories) {
    list.fail(fmt::format("{} ids are given", items.size()),
              fmt::format("Give from 1 to {}.", most_trajectories));
  }
  std::vector<std::int64_t> ids;
  for (const Value& item : items) {
    const std::string& text = item.text();
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), ids.emplace_back());
    if (error != std::errc() || end != text.data() + text.size()) {
      item.fail(fmt::format("'{:.40}' is not an id", text), "Give a whole number.");
    }
  }
  std::set<std::int64_t> absent(ids.begin(), ids.end());
  for (std::size_t k = 0; k < simulation.beam_count(); ++k) {
    std::ranges::for_each(simulation.beam_at(k).id, [&](std::int64_t id) { absent.erase(id); });
  }
  std::vector<std::size_t> holders(ids.size());
  std::ranges::transform(ids, holders.begin(), [&](std::int64_t id) { return absent.contains(id) ? 0 : 1; });
  holders = ranks.sum(holders);
  for (std::size_t i = 0; i < ids.size(); ++i) {
    if (holders[i] == 0) {
      items[i].fail(fmt::format("the beam has no particle with the id {}", ids[i]),
                    "A beam that is made here, or whose file has no ids, is numbered from 1.");
    }
  }
  return ids;
}

}  // namespace

const KeyTable trajectory_keys{
    .parameters = {optional_integer("count", "how many particles to choose, from all over the beam",
                                    Range::positive)},
    .parts = {{"ids", "the ids of the particles"}}};

std::vector<std::int64_t> read_trajectories(const Value& value, const Simulation& simulation) {
  const Section section(value, trajectory_keys);
  section.exclude("count", {"ids"});
  if (!section.has("count") && !section.has("ids")) {
    value.fail("no particle is chosen", "Give 'count' or 'ids'.");
  }
  std::vector<std::int64_t> ids =
      section.has("ids") ? listed_ids(section["ids"], simulation) : std::vector<std::int64_t>();
  for (std::size_t k = 0; section.has("count") && k < simulation.beam_count(); ++k) {
    std::ranges::copy(
        spread_ids(simulation.beam_at(k), section.count("count", most_trajectories), *simulation.ranks),
        std::back_inserter(ids));
  }
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  return ids;
}

}  // namespace hornbeam
