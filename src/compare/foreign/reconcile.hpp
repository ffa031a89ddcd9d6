#pragma once

#include "compare/result.hpp"

namespace hornbeam {

/// If either holds another program's tables, gives both the same definitions and frames. What cannot have
/// them is left out, with a note or a gap that says so. Throws InputError.
void reconcile(Result& a, Result& b);

/// ASTRA's canonical momentum has one Bz for the whole bunch, and Hornbeam's that at each particle. This
/// unsets Hornbeam's canonical emittances wherever a field matters, and returns whether any did.
bool leave_out_solenoids(std::vector<ResultRow>& rows);

}  // namespace hornbeam
