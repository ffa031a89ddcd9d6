#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace hornbeam {

/// Calls `work(first, last)` for consecutive blocks of [0, count) on all threads and returns the results in
/// order. The blocks do not depend on the number of threads, so neither does a sum over them.
template <class Work>
auto map_blocks(std::size_t count, std::size_t block_size, const Work& work) {
  const std::size_t blocks = (count + block_size - 1) / block_size;
  std::vector<decltype(work(count, count))> results(blocks);
#pragma omp parallel for schedule(dynamic) if (blocks > 1)
  for (std::size_t block = 0; block < blocks; ++block) {
    results[block] = work(block * block_size, std::min(count, (block + 1) * block_size));
  }
  return results;
}

/// Calls `work(i)` for every i in [0, count), on all threads where that pays.
template <class Work>
void for_each_index(std::size_t count, const Work& work) {
#pragma omp parallel for schedule(dynamic, 2048) if (count > 4096)
  for (std::size_t i = 0; i < count; ++i) {
    work(i);
  }
}

}  // namespace hornbeam
