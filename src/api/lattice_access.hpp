#pragma once

#include "api/custom_element.hpp"
#include "deck/lattice.hpp"

namespace hornbeam {

/// A Lattice as the deck's reader takes it.
class LatticeAccess {
 public:
  static Node items_of(const Lattice& lattice);
  /// They refer to `lattice` and `failure`.
  static OwnTypes types_of(const Lattice& lattice, const Species& species, FieldFailure& failure);
};

}  // namespace hornbeam
