#include "io/results/recording.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "beam/columns.hpp"
#include "beam/train.hpp"
#include "core/require.hpp"

namespace hornbeam {
namespace {

/// For each recording, whether no later one has more particles. A screen sees all that ever reach it.
std::vector<bool> wholeness_of(const std::vector<Recording>& recordings) {
  std::vector<bool> is_whole(recordings.size());
  double most = 0;
  for (std::size_t i = recordings.size(); i-- > 0;) {
    const Recording& recording = recordings[i];
    is_whole[i] = recording.spread == Spread::in_t || recording.particle_count >= most;
    most = std::max(most, recording.particle_count);
  }
  return is_whole;
}

}  // namespace

Bunch load_usable_particles(const Recording& recording, AnalysisNotices& notices) {
  const Bunch stored = recording.load();
  std::vector<std::size_t> finite;
  for (std::size_t i = 0; i < stored.size(); ++i) {
    if (row_of(stored, i).is_finite()) {
      finite.push_back(i);
    }
  }
  if (finite.size() < stored.size()) {
    notices.emplace("particles with values that are not finite are left out");
  }
  Bunch bunch = particles_among(stored, finite);
  std::ranges::for_each(bunch.weight, [](double& weight) { weight = std::abs(weight); });
  return bunch;
}

void for_each_bunch(std::vector<Recording> recordings, const std::optional<TrainOptions>& train,
                    AnalysisNotices& notices, const BunchVisitor& visit) {
  std::ranges::stable_sort(recordings, {}, [](const Recording& recording) {
    return std::isnan(recording.mean_time) ? HUGE_VAL : recording.mean_time;
  });
  const std::vector<bool> is_whole = wholeness_of(recordings);
  while (!recordings.empty() && !recordings.back().is_wanted) {
    recordings.pop_back();
  }
  Train followed(train.value_or(TrainOptions{}));
  for (std::size_t i = 0; i < recordings.size(); ++i) {
    const Recording& recording = recordings[i];
    const Bunch stored = recording.is_wanted || train ? load_usable_particles(recording, notices) : Bunch();
    if (stored.size() == 0) {
      continue;
    }
    const AlignedBunch beam = align(stored, recording.spread);
    if (!train) {
      if (count_bunches(beam) > 1) {
        notices.emplace("the beam is a train, and is taken as a whole; ask for 'bunches' to take each alone");
      }
      visit(recording, 1, beam);
      continue;
    }
    const TrainMembers members = followed.follow(beam, is_whole[i]);
    require(members.size() <= most_pieces,
            fmt::format("bunches: the beam falls into {}, which are too many", members.size()),
            fmt::format("Give a spacing or a number that makes at most {}.", most_pieces));
    for (const auto& [number, indices] : members) {
      if (recording.is_wanted) {  // each in axes of its own, since a train may reach around a bend
        visit(recording, number, align(particles_among(stored, indices), recording.spread));
      }
    }
  }
}

}  // namespace hornbeam
