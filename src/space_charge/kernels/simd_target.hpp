#pragma once

#include <string_view>
#include <vector>

namespace hornbeam::space_charge {

/// The instruction set that the solver's kernels run on, such as "AVX2".
std::string_view simd_target_name();

/// Those that both this build and this processor have, the best first.
std::vector<std::string_view> available_simd_targets();

/// Makes the whole process use one of them, for tests and benchmarks. No solve may be running.
void use_simd_target(std::string_view name);

}  // namespace hornbeam::space_charge
