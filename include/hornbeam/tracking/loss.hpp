#pragma once

#include <cstddef>

namespace hornbeam {

/// The macroparticles that one cause has removed.
struct Loss {
  std::size_t count = 0;
  double charge = 0;  ///< C, positive
};

}  // namespace hornbeam
