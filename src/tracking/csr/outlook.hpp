#pragma once

#include "tracking/csr/orbit.hpp"

namespace hornbeam {

/// What the orbit ahead of a bunch asks of the steps. Both are distances, m.
struct Outlook {
  double longest_step = unlimited;  ///< a quarter of the overtaking length, in a bend
  double next_face = unlimited;     ///< where the curvature changes abruptly, if that is within the step
};

/// For a bunch of that `rms_length` (m).
Outlook outlook_from(const OrbitPoint& place, double rms_length, double gamma);

}  // namespace hornbeam
