#pragma once

#include <string>

#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// Refuses input that has no place in a file.
inline void require(bool condition, const std::string& cause, const std::string& remedy) {
  if (!condition) {
    throw InputError({}, cause, remedy);
  }
}

}  // namespace hornbeam
