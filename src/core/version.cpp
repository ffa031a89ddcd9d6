#include "hornbeam/core/version.hpp"

namespace hornbeam {

std::string_view version() { return HORNBEAM_VERSION; }

}  // namespace hornbeam
