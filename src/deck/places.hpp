#pragma once

#include <optional>
#include <string>

#include "deck/description.hpp"
#include "tracking/matrix/transfer_matrix.hpp"

namespace hornbeam {

/// A place as the user has named it: a screen, an element, or a position such as "1.5 m", "s=1.5m" or "z=1m".
struct PlaceName {
  std::optional<std::string> text;  ///< unset for the default
  std::string option;               ///< to blame in messages
};

/// From an element's entrance, to an element's exit. Throws InputError and RunError.
TransferMatrix matrix_between(const Description& description, const PlaceName& from, const PlaceName& to);

}  // namespace hornbeam
