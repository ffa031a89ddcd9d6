#pragma once

#include <cstddef>
#include <cstdlib>
#include <vector>

namespace hornbeam::space_charge {

/// Memory that is aligned for vectors and, if it is large, lies on huge pages where the system has them.
/// Particles visit a grid at random, and with small pages most visits would wait for the address. Free it
/// with std::free.
void* allocate_large(std::size_t bytes);

template <class T>
struct LargeAllocator {
  using value_type = T;

  LargeAllocator() = default;
  template <class Other>
  explicit LargeAllocator(const LargeAllocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_large(count * sizeof(T))); }
  void deallocate(T* values, std::size_t /*count*/) { std::free(values); }
  friend bool operator==(const LargeAllocator&, const LargeAllocator&) = default;
};

template <class T>
using LargeArray = std::vector<T, LargeAllocator<T>>;

}  // namespace hornbeam::space_charge
