#pragma once

#include <string>

namespace hornbeam {

/// A warning that may be found at every step, and is given only the first time.
struct Caution {
  std::string subject;  ///< the same each time
  std::string detail;
};

}  // namespace hornbeam
