#include "space_charge/column.hpp"

#include <algorithm>
#include <atomic>
#include <new>
#include <utility>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace hornbeam::space_charge {

void Column::reserve(std::size_t count) {
  if (count + padding <= capacity_) {
    return;
  }
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  // Columns that began at the same place in a page would all compete for the same few lines of the caches.
  static std::atomic<std::size_t> made = 0;
  stagger_ = made++ % 16 * 72;
  const std::size_t wanted =
      (stagger_ + count + count / 8 + padding) * sizeof(double);  // a bunch grows during emission
  const std::size_t alignment = wanted >= huge_page ? huge_page : 64;
  const std::size_t bytes = (wanted + alignment - 1) / alignment * alignment;
  capacity_ = 0;
  values_.reset();
  values_.reset(static_cast<double*>(std::aligned_alloc(alignment, bytes)));
  if (!values_) {
    throw std::bad_alloc();
  }
  capacity_ = bytes / sizeof(double) - stagger_;
#ifdef __linux__
  if (alignment == huge_page) {
    madvise(values_.get(), bytes, MADV_HUGEPAGE);  // only a hint: fewer page faults and translation misses
  }
#endif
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
