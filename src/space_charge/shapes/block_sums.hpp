#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "core/parallel/blocks.hpp"
#include "core/parallel/communicator.hpp"

namespace hornbeam::space_charge {

/// One result for each of several groups of this rank's particles, which has `size_of(group)` of each.
/// `add(group, first, last, result)` takes in some of them, and `merge(result, more)` joins two results.
template <class Result, class SizeOf, class Add, class Merge>
std::vector<Result> sum_own_groups(std::size_t groups, const SizeOf& size_of, const Add& add,
                                   const Merge& merge) {
  struct Block {
    std::size_t group = 0;
    std::size_t first = 0;
    std::size_t result = 0;
  };
  std::size_t particles = 0;
  for (std::size_t group = 0; group < groups; ++group) {
    particles += size_of(group);
  }
  const std::size_t block_size = std::max<std::size_t>(4096, particles / 256);  // results can be large
  std::vector<Block> blocks;
  std::size_t result_count = groups;  // a group's first block sums into the group's own
  for (std::size_t group = 0; group < groups; ++group) {
    for (std::size_t first = 0; first < size_of(group); first += block_size) {
      blocks.push_back({group, first, first == 0 ? group : result_count++});
    }
  }
  std::vector<Result> results(result_count);
#pragma omp parallel for schedule(dynamic) if (particles > block_size)
  for (const Block& block : blocks) {
    add(block.group, block.first, std::min(size_of(block.group), block.first + block_size),
        results[block.result]);
  }
  for (const Block& block : blocks) {
    if (block.first > 0) {
      merge(results[block.group], results[block.result]);
    }
  }
  results.resize(groups);
  return results;
}

/// The same over all ranks, where `add(group, i, result)` takes in the i-th particle.
template <class Result, class SizeOf, class Add, class Merge>
std::vector<Result> sum_groups(std::size_t groups, const SizeOf& size_of, const Add& add, const Merge& merge,
                               Communicator& ranks) {
  const auto add_block = [&](std::size_t group, std::size_t first, std::size_t last, Result& into) {
    Result result{};  // which can stay in registers
    for (std::size_t i = first; i < last; ++i) {
      add(group, i, result);
    }
    into = result;
  };
  std::vector<Result> results = sum_own_groups<Result>(groups, size_of, add_block, merge);
  if (ranks.is_alone()) {
    return results;
  }
  // A rank has particles of few groups, and sends only those.
  struct Share {
    std::size_t group = 0;
    Result result{};
  };
  std::vector<Share> own;
  for (std::size_t group = 0; group < groups; ++group) {
    if (size_of(group) > 0) {
      own.push_back({group, std::exchange(results[group], {})});
    }
  }
  for (const Share& share : ranks.concatenate(own)) {
    merge(results[share.group], share.result);
  }
  return results;
}

}  // namespace hornbeam::space_charge
