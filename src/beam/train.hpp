#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <unordered_map>
#include <vector>

#include "beam/aligned_bunch.hpp"
#include "beam/analysis_options.hpp"

namespace hornbeam {

/// The indices of each bunch's particles, under its number.
using TrainMembers = std::map<std::size_t, std::vector<std::size_t>>;

/// The bunches that gaps part. The beam is not empty.
std::size_t count_bunches(const AlignedBunch& beam);

/// Follows the bunches of a beam from place to place. They are numbered from 1 as they appear, from the head
/// on. The particles' ids let a bunch keep its number when others are lost, or when it runs into another.
class Train {
 public:
  explicit Train(const TrainOptions& options) : options_(options) {}

  /// Takes the beam, which is not empty, at its places in order of time. Unless it `is_whole`, it is a
  /// snapshot in which some particles are yet to appear.
  TrainMembers follow(const AlignedBunch& beam, bool is_whole);

 private:
  /// The particles between two cuts.
  using Group = std::vector<std::size_t>;

  /// The first particles of a bunch that is just being emitted are too few to be found by their gap. They
  /// are new, and far behind the last bunch of a snapshot.
  Group take_forerunners(Group& last, const AlignedBunch& beam) const;
  /// For each group, the bunches that have more particles in it than in any other, the largest first.
  std::vector<std::vector<std::size_t>> residents_of(const std::vector<Group>& groups, const Bunch& beam);
  void part_by_ids(const Group& group, const std::vector<std::size_t>& residents, const AlignedBunch& beam,
                   TrainMembers& members) const;
  [[nodiscard]] std::size_t number_of(std::int64_t id) const;

  TrainOptions options_;
  std::unordered_map<std::int64_t, std::size_t> numbers_;  ///< by id
  std::size_t highest_number_ = 0;
};

}  // namespace hornbeam
