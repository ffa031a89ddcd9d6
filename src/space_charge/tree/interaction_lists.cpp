#include "space_charge/tree/interaction_lists.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace hornbeam::space_charge {
namespace {

/// Some of a few indices. They are put in without a branch, since that would be taken at random.
struct Picks {
  void offer(std::size_t index, unsigned is_kept) { bits |= std::uint64_t{is_kept} << index; }

  template <class Visit>
  void for_each(const Visit& visit) const {
    for (std::uint64_t rest = bits; rest != 0; rest &= rest - 1) {
      visit(static_cast<std::size_t>(std::countr_zero(rest)));
    }
  }

  std::uint64_t bits = 0;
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

  static_assert(most <= 64);
  Picks listed;
  Picks left;
  Picks split;
  const Cluster* const clusters = sources_.clusters.data();
  const SourceErrors* const all_errors = sources_.errors.data();
  for (std::size_t i = 0; i < count; ++i) {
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
    left.offer(i, is_left);
    split.offer(i, 1 - is_left - (acts_here & is_whole));
  }
  std::array<Candidate, 2 * most> parts;
  Candidate* next_part = parts.data();
  split.for_each([&](std::size_t i) {
    const auto [source, share] = candidates[i];
    // The errors of interpolating the parts' fields add up like that of the whole.
    const float part_share =
        share * std::array{1.0F, 0.5F}[as_bit(verdicts[i].target_degree() != at_particles)];
    for (const ClusterIndex child : clusters[source].children(source)) {
      __builtin_prefetch(clusters + child);
      __builtin_prefetch(all_errors + child);
      *next_part++ = {child, part_share};
    }
  });
  left.for_each([&](std::size_t i) { unsettled.push_back(candidates[i]); });
  listed.for_each([&](std::size_t i) {
    const Verdict verdict = verdicts[i];
    if (verdict.may_be_close() && verdict.target_degree() == at_particles && verdict.source_degree() == 0 &&
        clusters[candidates[i].source].count > 0) {
      close_.emplace_back(candidates[i], verdict);
    } else {
      list(candidates[i], verdict, verdict.needs_double() || verdict.may_be_close());
    }
  });
  pending_.insert(pending_.end(), parts.data(), next_part);
}

inline void InteractionLists::list(Candidate candidate, Verdict verdict, bool in_double) {
  const ClusterIndex source = candidate.source;
  const Cluster& cluster = sources_.clusters[source];
  // A leaf of another rank may come without particles, since that rank has judged its proxies enough.
  const std::uint32_t degree = cluster.count == 0 && verdict.source_degree() == 0
                                   ? sources_.errors[source].by_degree.highest
                                   : verdict.source_degree();
  const unsigned kernel = 2 * as_bit(in_double) + (as_bit(verdict.feels_shape()) | as_bit(all_are_spheres_));
  List& both = lists_[verdict.target_degree()][kernel];
  const unsigned is_rigid = as_bit(verdict.may_be_rigid()) & as_bit(kernel == as_bit(!law_.comoving)) &
                            as_bit(verdict.target_degree() == at_particles) & as_bit(cluster.is_leaf()) &
                            as_bit(cluster.count > 0);
  std::array{&both.particles, &both.proxies, &rigid_, &rigid_}[as_bit(degree != 0) + 2 * is_rigid]->push_back(
      {candidate, degree});
  ++entries_[verdict.target_degree()];
}

void InteractionLists::settle_close(const Admissibility& judge, const PointSpan& targets,
                                    std::optional<ClusterIndex> own_leaf) {
  for (const auto& [candidate, verdict] : close_) {
    const SourceRun run = sources_.particles_of(candidate.source, no_shape);
    const std::size_t close_pairs = count_close_pairs(
        {&sources_.particles, {&run, 1}, targets, judge.box.centre}, judge.least_single_gap_squared);
    list(candidate, verdict, close_pairs > (candidate.source == own_leaf ? targets.count : 0));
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
  const auto is_it = [leaf](const Entry& entry) { return entry.source == leaf; };
  std::size_t found = std::erase_if(rigid_, is_it);
  for (List& list : lists_[at_particles]) {
    found += std::erase_if(list.particles, is_it);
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

void InteractionLists::sum_bodies(const Admissibility& judge, const PairSum& job, FieldSum* sums) {
  if (law_.shapes.size() > 1) {
    std::ranges::sort(rigid_, {}, &Entry::source);  // which brings each part's together
  }
  BodyList list;
  std::array<Candidate, BodyList::capacity> candidates;
  for (std::size_t k = 0; k < rigid_.size(); ++k) {
    const RigidBody& body = sources_.bodies[rigid_[k].source];
    candidates[list.size] = rigid_[k];
    list.bodies[list.size++] = &body;
    if (list.size == BodyList::capacity || k + 1 == rigid_.size() ||
        sources_.bodies[rigid_[k + 1].source].shape != body.shape) {
      judge.choose_versions(sources_, std::span(candidates).first(list.size), job.targets, list);
      sum_rigid_bodies(law_, list, job, sums);
      list.size = 0;
    }
  }
  rigid_.clear();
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
  entries_[target_degree] = 0;
}

}  // namespace hornbeam::space_charge
