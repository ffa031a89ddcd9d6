#include "space_charge/distributed/remote_sources.hpp"

#include <algorithm>
#include <utility>

namespace hornbeam::space_charge {
namespace {

/// A rank shows the others where its targets are as boxes that each hold at most this share of them.
constexpr std::size_t outline_parts = 64;
/// The budget of an interaction falls with the target's count, and it is small clusters that need the most.
constexpr std::uint32_t judged_target_count = 256;
constexpr std::size_t least_particles_per_round = 1000;

struct OutlinePart {
  ClusterBox box;
  std::size_t rank = 0;
  double error_scale = 1;
};

void add_outline(std::span<const Cluster> clusters, ClusterIndex self, std::size_t rank, double error_scale,
                 std::vector<OutlinePart>& outline) {
  const Cluster& cluster = clusters[self];
  if (cluster.is_leaf() || cluster.count <= clusters.front().count / outline_parts) {
    outline.push_back({cluster.box, rank, error_scale});
    return;
  }
  for (const ClusterIndex child : cluster.children(self)) {
    add_outline(clusters, child, rank, error_scale, outline);
  }
}

/// Marks the clusters, from the root down, whose proxies do not serve the targets of `judge`.
void open_near_clusters(const SourceTree& tree, const Admissibility& judge, std::vector<bool>& is_open) {
  std::vector<Candidate> pending{{0, 1}};
  std::array<Verdict, Admissibility::most_candidates> verdicts;
  for (std::size_t first = 0; first < pending.size();) {
    const std::size_t count = std::min(pending.size() - first, verdicts.size());
    judge.judge(tree, std::span(pending).subspan(first, count), verdicts.data());
    for (const Verdict verdict : std::span(verdicts).first(count)) {
      const ClusterIndex source = pending[first++].source;
      if (tree.errors[source].inverse_charge == 0 || verdict.source_degree() != 0) {
        continue;
      }
      is_open[source] = true;
      if (const Cluster& cluster = tree.clusters[source]; !cluster.is_leaf()) {
        pending.insert(pending.end(), {{cluster.children(source)[0], 1}, {cluster.children(source)[1], 1}});
      }
    }
  }
}

std::size_t proxy_count(const SourceErrors& errors) {
  return SourceTree::values_below(static_cast<std::size_t>(errors.by_degree.highest) + 1, errors.streams);
}

}  // namespace

struct RemoteSources::Parcel {
  struct SentCluster {
    Cluster cluster;  ///< its `first` and `count` are among the particles that are sent
    SourceErrors errors;
    MomentumFit momentum;
  };

  std::vector<SentCluster> clusters;
  std::vector<double> proxies;
  std::vector<double> particles;  ///< rows of FrameParticles
};

RemoteSources::RemoteSources(SourceTree& tree, std::span<const TargetTree> targets, const PairLaw& law,
                             const ErrorBudget& budget, Communicator& ranks)
    : tree_(tree),
      ranks_(ranks),
      with_momenta_(!law.comoving),
      own_clusters_(tree.clusters.size()),
      choices_(ranks.size()) {
  if (ranks.is_alone()) {
    return;
  }
  std::vector<OutlinePart> outline;
  for (const TargetTree& side : targets) {
    if (!side.clusters.empty()) {
      add_outline(side.clusters, 0, ranks.rank(), side.error_scale, outline);
    }
  }
  outline = ranks.concatenate(outline);
  const TargetNodes nodes(law, budget.top_degree);
#pragma omp parallel for schedule(dynamic)
  for (std::size_t rank = 0; rank < ranks.size(); ++rank) {
    auto part = std::ranges::lower_bound(outline, rank, {}, &OutlinePart::rank);
    if (rank == ranks.rank() || own_clusters_ == 0 || part == outline.end() || part->rank != rank) {
      continue;
    }
    std::vector<bool> is_open(own_clusters_);
    for (; part != outline.end() && part->rank == rank; ++part) {
      open_near_clusters(tree,
                         {{.box = part->box, .count = judged_target_count},
                          nodes,
                          law,
                          budget.scaled(part->error_scale),
                          false},
                         is_open);
    }
    choose(0, is_open, choices_[rank]);
  }
  plan_rounds();
}

void RemoteSources::choose(ClusterIndex source, const std::vector<bool>& is_open,
                           std::vector<Choice>& choices) const {
  const Cluster& cluster = tree_.clusters[source];
  choices.push_back({source, is_open[source]});
  if (is_open[source] && !cluster.is_leaf()) {
    for (const ClusterIndex child : cluster.children(source)) {
      choose(child, is_open, choices);
    }
  }
}

void RemoteSources::plan_rounds() {
  const std::size_t size = ranks_.size();
  std::vector<std::vector<std::size_t>> offered(size, {0});
  for (std::size_t rank = 0; rank < size; ++rank) {
    for (const auto& [cluster, is_open] : choices_[rank]) {
      offered[rank][0] += is_open && tree_.clusters[cluster].is_leaf() ? tree_.clusters[cluster].count : 0;
    }
  }
  offered = ranks_.exchange(offered);
  const std::size_t room = std::max(ranks_.sum(tree_.own_particles) / size, least_particles_per_round);
  std::vector<std::vector<std::size_t>> wanted(size, {0});
  std::size_t round = 0;
  std::size_t filled = 0;
  // Each rank starts with its own neighbour, so that no sender serves them all at once.
  for (std::size_t shift = 1; shift < size; ++shift) {
    const std::size_t sender = (ranks_.rank() + shift) % size;
    if (filled > 0 && filled + offered[sender][0] > room) {
      ++round;
      filled = 0;
    }
    filled += offered[sender][0];
    wanted[sender][0] = round;
  }
  for (const std::vector<std::size_t>& wish : ranks_.exchange(wanted)) {
    round_of_.push_back(wish[0]);
  }
  rounds_ = 1 + std::ranges::max(ranks_.gather(round));
}

void RemoteSources::pack(const Choice*& next, Parcel& parcel) const {
  const auto [source, is_open] = *next++;
  const Cluster& cluster = tree_.clusters[source];
  const auto sent_particles = [&] {
    return static_cast<std::uint32_t>(parcel.particles.size() / FrameParticles::row_size(with_momenta_));
  };
  const std::size_t self = parcel.clusters.size();
  parcel.clusters.push_back({{.box = cluster.box, .first = sent_particles(), .shape = cluster.shape},
                             tree_.errors[source],
                             with_momenta_ ? tree_.momentum_fits[source] : MomentumFit{}});
  const double* const proxies = tree_.proxy_charge.data() + tree_.first_proxy[source];
  parcel.proxies.insert(parcel.proxies.end(), proxies, proxies + proxy_count(tree_.errors[source]));
  if (is_open && cluster.is_leaf()) {
    tree_.particles.append_rows(cluster.first, cluster.count, with_momenta_, parcel.particles);
  } else if (is_open) {
    pack(next, parcel);
    parcel.clusters[self].cluster.second_child_offset =
        static_cast<std::uint32_t>(parcel.clusters.size() - self);
    pack(next, parcel);
  }
  parcel.clusters[self].cluster.count = sent_particles() - parcel.clusters[self].cluster.first;
}

void RemoteSources::unpack(const Parcel& parcel) {
  tree_.roots.push_back(static_cast<ClusterIndex>(tree_.clusters.size()));
  std::ranges::copy(parcel.proxies, tree_.proxy_charge.data() + proxies_);
  for (const Parcel::SentCluster& sent : parcel.clusters) {
    tree_.clusters.push_back(sent.cluster);
    tree_.clusters.back().first += static_cast<std::uint32_t>(particles_);
    tree_.errors.push_back(sent.errors);
    if (with_momenta_) {
      tree_.momentum_fits.push_back(sent.momentum);
    }
    tree_.first_proxy.push_back(proxies_);
    proxies_ += proxy_count(sent.errors);
  }
  particles_ += tree_.particles.set_rows(particles_, parcel.particles, with_momenta_);
}

void RemoteSources::fetch(std::size_t round) {
  tree_.roots.assign(round == 0 && own_clusters_ > 0 ? 1 : 0, 0);
  if (ranks_.is_alone()) {
    return;
  }
  std::vector<Parcel> parcels(ranks_.size());
  for (std::size_t rank = 0; rank < parcels.size(); ++rank) {
    if (const Choice* next = choices_[rank].data(); round_of_[rank] == round && !choices_[rank].empty()) {
      pack(next, parcels[rank]);
    }
  }
  // Replaces one part of each parcel with that of its receiver, and returns the sum of their sizes.
  const auto trade = [&]<class T>(std::vector<T> Parcel::* part) {
    std::vector<std::vector<T>> lists(parcels.size());
    std::ranges::transform(parcels, lists.begin(), [&](Parcel& parcel) { return std::move(parcel.*part); });
    lists = ranks_.exchange(lists);
    std::size_t total = 0;
    for (std::size_t rank = 0; rank < parcels.size(); ++rank) {
      total += lists[rank].size();
      parcels[rank].*part = std::move(lists[rank]);
    }
    return total;
  };
  trade(&Parcel::clusters);
  particles_ = tree_.own_particles;
  proxies_ = tree_.own_proxies;
  tree_.proxy_charge.extend(proxies_, trade(&Parcel::proxies));
  tree_.particles.extend(particles_, trade(&Parcel::particles) / FrameParticles::row_size(with_momenta_),
                         with_momenta_);
  tree_.keep_clusters(own_clusters_);
  for (const Parcel& parcel : parcels) {
    if (!parcel.clusters.empty()) {
      unpack(parcel);
    }
  }
}

}  // namespace hornbeam::space_charge
