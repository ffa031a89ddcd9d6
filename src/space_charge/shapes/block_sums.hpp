#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "core/parallel/blocks.hpp"
#include "core/parallel/communicator.hpp"

namespace hornbeam::space_charge {

/// One result for each of several groups of particles, over all ranks. This rank has `size_of(group)` of a
/// group's. `add(group, i, result)` takes in the i-th, and `merge(result, more)` joins two results.
template <class Result, class SizeOf, class Add, class Merge>
std::vector<Result> sum_groups(std::size_t groups, const SizeOf& size_of, const Add& add, const Merge& merge,
                               Communicator& ranks) {
  struct Block {
    std::size_t group = 0;
    std::size_t first = 0;
    Result result{};
  };
  std::vector<Block> blocks;
  std::size_t particles = 0;
  for (std::size_t group = 0; group < groups; ++group) {
    particles += size_of(group);
  }
  const std::size_t block_size = std::max<std::size_t>(1280, particles / 512);  // results can be large
  blocks.reserve(groups + particles / block_size);
  for (std::size_t group = 0; group < groups; ++group) {
    for (std::size_t first = 0; first < size_of(group); first += block_size) {
      blocks.emplace_back().group = group;
      blocks.back().first = first;
    }
  }
#pragma omp parallel for schedule(dynamic) if (particles > 2 * block_size)
  for (Block& block : blocks) {
    const std::size_t last = std::min(size_of(block.group), block.first + block_size);
    for (std::size_t i = block.first; i < last; ++i) {
      add(block.group, i, block.result);
    }
  }
  if (!ranks.is_alone()) {
    // A rank has particles of few groups, and sends one block for each of those.
    std::vector<Block> own;
    for (const Block& block : blocks) {
      if (block.first == 0) {
        own.push_back(block);
      } else {
        merge(own.back().result, block.result);
      }
    }
    blocks = ranks.concatenate(own);
  }
  std::vector<Result> results(groups);
  for (const Block& block : blocks) {
    merge(results[block.group], block.result);
  }
  return results;
}

}  // namespace hornbeam::space_charge
