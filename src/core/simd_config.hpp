#pragma once

// Include this before any Highway header. It leaves out the targets whose vectors have no size known at
// compile time, which cannot be struct members, and those that would only lengthen the build.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
