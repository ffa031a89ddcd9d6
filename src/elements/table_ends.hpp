#pragma once

#include <memory>

#include "elements/element.hpp"

namespace hornbeam {

/// The parts of the thin fringe that a table gets at its ends.
struct TableEnds {
  bool focus_electric = false;  ///< from Ez; that from Bz is always there
  bool focus_dipole = false;    ///< from a static B across the axis
};

/// `table` with the fringes that Maxwell's equations demand where its field is cut off.
std::shared_ptr<const Element> with_table_ends(const std::shared_ptr<const Element>& table,
                                               const TableEnds& ends);

}  // namespace hornbeam
