#pragma once

#include "study/trial.hpp"

namespace hornbeam::study {

/// Goes from a usable trial towards its targets and limits by Gauss-Newton steps in a trust region, and
/// returns where it ends. These see each miss on its own, and so need a fraction of the runs that a search on
/// their sum does. If it `polishes`, it goes on well into the tolerances.
Trial meet_goals(const TryPoints& try_points, Trial start, bool polishes);

}  // namespace hornbeam::study
