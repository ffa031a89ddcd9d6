#pragma once

#include "compare/result.hpp"

namespace hornbeam {

/// Gives `row` the foreign measures of `bunch`, as GDFA, ASTRA and IMPACT-T define them. Those with canonical
/// momenta stay unset, since particles do not tell the field that they are in. The bunch is not empty.
void add_foreign_quantities(const Bunch& bunch, bool is_screen, ResultRow& row);

}  // namespace hornbeam
