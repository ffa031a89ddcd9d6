#include "space_charge/tree/interaction_lists.hpp"

#include <algorithm>
#include <utility>

namespace hornbeam::space_charge {
namespace {

/// A few values, which are kept or not without a branch, since that would be taken at random.
template <class T, std::size_t Capacity>
struct Picks {
  void offer(const T& value, unsigned is_kept) {
    values[size] = value;
    size += is_kept;
  }

  std::array<T, Capacity> values;
  std::size_t size = 0;
};

template <class T>
void move_all(std::vector<T>& from, std::vector<T>& to) {
  to.insert(to.end(), from.begin(), from.end());
  from.clear();
}

unsigned as_bit(bool value) { return static_cast<unsigned>(value); }

}  // namespace

InteractionLists::InteractionLists(const SourceTree& sources, const PairLaw& law)
    : sources_(sources),
      law_(law),
      all_are_spheres_(law.shapes.size() == 1 && law.shapes.front().kind == ShapeKind::sphere) {}

void InteractionLists::settle(const Admissibility& judge, const Cluster& target,
                              std::span<const Candidate> inherited, std::vector<Candidate>& unsettled) {
  pending_.assign(inherited.begin(), inherited.end());
  for (std::size_t first = 0; first < pending_.size();) {
    const std::size_t count = std::min(pending_.size() - first, Admissibility::most_candidates);
    settle_some(judge, target.is_leaf(), first, count, unsettled);
    first += count;
  }
}

void InteractionLists::settle_some(const Admissibility& judge, bool target_is_leaf, std::size_t first,
                                   std::size_t count, std::vector<Candidate>& unsettled) {
  constexpr std::size_t most = Admissibility::most_candidates;
  const std::span candidates = std::span(pending_).subspan(first, count);
  std::array<Verdict, most> verdicts;
  judge.judge(sources_, candidates, verdicts.data());

  Picks<std::uint32_t, most> listed;
  Picks<Candidate, most> left;
  Picks<std::uint32_t, most> split;
  const Cluster* const clusters = sources_.clusters.data();
  const SourceErrors* const all_errors = sources_.errors.data();
  for (std::uint32_t i = 0; i < count; ++i) {
    const SourceErrors& errors = all_errors[candidates[i].source];
    if (errors.inverse_charge == 0) {
      continue;
    }
    const unsigned at_nodes = as_bit(verdicts[i].target_degree() != at_particles);
    const unsigned acts_here = at_nodes | as_bit(target_is_leaf);
    const unsigned has_parts = as_bit(!clusters[candidates[i].source].is_leaf());
    const unsigned is_whole =
        as_bit(verdicts[i].source_degree() != 0) | (has_parts ^ 1U) |
        (at_nodes & as_bit(!errors.proxies_within) & as_bit(!errors.has_several_shapes));
    const unsigned is_left = (acts_here | (has_parts & as_bit(verdicts[i].source_is_larger()))) ^ 1U;
    listed.offer(i, acts_here & is_whole);
    left.offer(candidates[i], is_left);
    split.offer(i, 1 - is_left - (acts_here & is_whole));
  }
  std::array<Candidate, 2 * most> parts;
  for (std::size_t k = 0; k < split.size; ++k) {
    const auto [source, share] = candidates[split.values[k]];
    // The errors of interpolating the parts' fields add up like that of the whole.
    const float part_share =
        share * std::array{1.0F, 0.5F}[as_bit(verdicts[split.values[k]].target_degree() != at_particles)];
    parts[2 * k] = {clusters[source].children(source)[0], part_share};
    parts[2 * k + 1] = {clusters[source].children(source)[1], part_share};
  }
  for (const std::uint32_t i : std::span(listed.values).first(listed.size)) {
    const ClusterIndex source = candidates[i].source;
    const Verdict verdict = verdicts[i];
    if (verdict.may_be_close() && verdict.target_degree() == at_particles && verdict.source_degree() == 0 &&
        sources_.clusters[source].count > 0) {
      close_.emplace_back(source, verdict);
    } else {
      list(source, verdict, verdict.needs_double() || verdict.may_be_close());
    }
  }
  unsettled.insert(unsettled.end(), left.values.data(), left.values.data() + left.size);
  pending_.insert(pending_.end(), parts.data(), parts.data() + 2 * split.size);
}

inline void InteractionLists::list(ClusterIndex source, Verdict verdict, bool in_double) {
  // A leaf of another rank may come without particles, since that rank has judged its proxies enough.
  const std::uint32_t degree = sources_.clusters[source].count == 0 && verdict.source_degree() == 0
                                   ? sources_.errors[source].by_degree.highest
                                   : verdict.source_degree();
  const unsigned kernel = 2 * as_bit(in_double) + (as_bit(verdict.feels_shape()) | as_bit(all_are_spheres_));
  List& both = lists_[verdict.target_degree()][kernel];
  const unsigned is_rigid =
      as_bit(verdict.may_be_rigid()) & as_bit(kernel == 1) & as_bit(degree + verdict.target_degree() == 0);
  std::array{&both.particles, &both.proxies, &rigid_}[as_bit(degree != 0) + 2 * is_rigid]->push_back(
      {source, degree});
  ++entries_[verdict.target_degree()];
}

void InteractionLists::settle_close(const Admissibility& judge, const PointSpan& targets,
                                    std::optional<ClusterIndex> own_leaf) {
  for (const auto& [source, verdict] : close_) {
    const SourceRun run = sources_.particles_of(source, no_shape);
    const std::size_t close_pairs = count_close_pairs(
        {&sources_.particles, {&run, 1}, targets, judge.box.centre}, judge.least_single_gap_squared);
    list(source, verdict, close_pairs > (source == own_leaf ? targets.count : 0));
  }
  close_.clear();
}

void InteractionLists::merge_short_lists(const TargetNodes& nodes) {
  // What it costs to have a list, in pairs, and about how many points an entry has. Both are from profiles.
  constexpr std::size_t cost_of_list = 1000;
  constexpr std::size_t cost_of_node = 100;
  const std::size_t points_per_entry = term_count(nodes.top_degree() - 1);
  std::size_t lower = 0;
  for (std::size_t degree = 1; degree <= nodes.top_degree(); ++degree) {
    if (!has(degree)) {
      continue;
    }
    if (lower != 0 && entries_[lower] * points_per_entry * (nodes.count(degree) - nodes.count(lower)) <
                          cost_of_list + cost_of_node * nodes.count(lower)) {
      for (std::size_t kernel = 0; kernel < lists_[lower].size(); ++kernel) {
        move_all(lists_[lower][kernel].particles, lists_[degree][kernel].particles);
        move_all(lists_[lower][kernel].proxies, lists_[degree][kernel].proxies);
      }
      entries_[degree] += std::exchange(entries_[lower], 0);
    }
    lower = degree;
  }
}

bool InteractionLists::withdraw(ClusterIndex leaf) {
  std::size_t found = 0;
  for (List& list : lists_[at_particles]) {
    found += std::erase_if(list.particles, [leaf](const Entry& entry) { return entry.source == leaf; });
  }
  return found > 0;
}

void InteractionLists::collect_runs(List& list, bool shaped) {
  runs_.clear();
  const auto shape_of = [&](const Entry& entry) {
    return shaped ? sources_.clusters[entry.source].shape : no_shape;
  };
  for (const Entry& entry : list.particles) {
    const SourceRun run = sources_.particles_of(entry.source, shape_of(entry));
    if (!runs_.empty() && runs_.back().first + runs_.back().count == run.first &&
        runs_.back().shape == run.shape) {
      runs_.back().count += run.count;
    } else {
      runs_.push_back(run);
    }
  }
  for (const Entry& entry : list.proxies) {
    runs_.push_back(sources_.proxies_of(entry.source, entry.degree, shape_of(entry)));
    for (const std::size_t line : {0, 8, 15}) {  // those of distant clusters are seldom in the cache
      __builtin_prefetch(runs_.back().proxy_charge + line);
    }
  }
  if (shaped && law_.shapes.size() > 1) {
    std::ranges::stable_sort(runs_, {}, &SourceRun::shape);
  }
  list.particles.clear();
  list.proxies.clear();
}

void InteractionLists::sum_rigid(const PairSum& job, FieldSum* sums) {
  if (law_.shapes.size() > 1) {
    std::ranges::sort(rigid_, {}, &Entry::source);  // which brings each part's together
  }
  bodies_.clear();
  for (const Entry& entry : rigid_) {
    bodies_.push_back(&sources_.bodies[entry.source]);
  }
  rigid_.clear();
  sum_rigid_bodies(law_, bodies_, job, sums);
}

void InteractionLists::sum(std::size_t target_degree, PairSum job, FieldSum* sums) {
  for (std::size_t kernel = 0; kernel < lists_[target_degree].size(); ++kernel) {
    if (List& list = lists_[target_degree][kernel]; !list.particles.empty() || !list.proxies.empty()) {
      collect_runs(list, kernel % 2 == 1);
      job.sources = runs_;
      job.precision = kernel < 2 ? Precision::single : Precision::full;
      sum_pairs(law_, job, sums);
    }
  }
  if (target_degree == at_particles) {
    sum_rigid(job, sums);
  }
  entries_[target_degree] = 0;
}

}  // namespace hornbeam::space_charge
