#pragma once

namespace hornbeam {

/// How space charge changes along the line.
struct SolverSchedule {};

}  // namespace hornbeam
