#include "space_charge/kernels/simd_target.hpp"

#include "core/simd_config.hpp"

#include <hwy/targets.h>

#include <cstdint>

namespace hornbeam::space_charge {
namespace {

/// Remembered from before use_simd_target narrows Highway's own list.
const std::vector<std::int64_t>& all_targets() {
  static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  return targets;
}

}  // namespace

std::string_view simd_target_name() { return hwy::TargetName(hwy::SupportedAndGeneratedTargets().front()); }

std::vector<std::string_view> available_simd_targets() {
  std::vector<std::string_view> names;
  for (const std::int64_t target : all_targets()) {
    names.emplace_back(hwy::TargetName(target));
  }
  return names;
}

void use_simd_target(std::string_view name) {
  for (const std::int64_t target : all_targets()) {
    if (name == hwy::TargetName(target)) {
      hwy::SetSupportedTargetsForTest(target);
    }
  }
}

}  // namespace hornbeam::space_charge
