#include "space_charge/large_array.hpp"

#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace hornbeam::space_charge {

void* allocate_large(std::size_t bytes) {
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  const std::size_t alignment = bytes >= huge_page ? huge_page : 64;
  void* const memory = std::aligned_alloc(alignment, (bytes / alignment + 1) * alignment);
  if (memory == nullptr) {
    throw std::bad_alloc();
  }
#ifdef __linux__
  if (alignment == huge_page) {
    madvise(memory, bytes, MADV_HUGEPAGE);  // only a hint
  }
#endif
  return memory;
}

}  // namespace hornbeam::space_charge
