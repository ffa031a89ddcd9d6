#pragma once

#include <span>
#include <string>
#include <string_view>

namespace hornbeam {

/// Gives any bytes to one parser. It may throw InputError; any other exception is a finding.
struct FuzzTarget {
  std::string_view name;  ///< also that of its folder in corpus/
  void (*read)(const std::string& bytes);
};

std::span<const FuzzTarget> fuzz_targets();

}  // namespace hornbeam
