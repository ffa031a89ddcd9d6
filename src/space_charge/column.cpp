#include "space_charge/column.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

#include "space_charge/large_array.hpp"

namespace hornbeam::space_charge {

void Column::reserve(std::size_t count) {
  if (count + padding <= capacity_) {
    return;
  }
  // Columns that began at the same place in a page would all compete for the same few lines of the caches.
  static std::atomic<std::size_t> made = 0;
  stagger_ = made++ % 16 * 72;
  const std::size_t wanted = count + count / 8 + padding;  // a bunch grows during emission
  capacity_ = 0;
  values_.reset();
  values_.reset(static_cast<double*>(allocate_large((stagger_ + wanted) * sizeof(double))));
  capacity_ = wanted;
}

void Column::extend(std::size_t kept, std::size_t more) {
  if (kept + more + padding > capacity_) {
    Column larger;
    larger.reserve(kept + more);
    std::copy_n(data(), kept, larger.data());
    *this = std::move(larger);
  }
}

}  // namespace hornbeam::space_charge
