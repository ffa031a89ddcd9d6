#include "cli/shipped_files.hpp"

#include <fmt/format.h>

#include "hornbeam/core/error.hpp"

namespace hornbeam::cli {

std::filesystem::path program_folder() {
  std::error_code error;
  const auto program = std::filesystem::read_symlink("/proc/self/exe", error);
  if (error) {
    throw RunError("cannot find the program's own folder: " + error.message());
  }
  return program.parent_path();
}

std::filesystem::path shipped_folder() {
  const std::filesystem::path here = program_folder();
  // In a build tree, an installation and a wheel.
  for (const char* relative : {"python/hornbeam", HORNBEAM_DATA_FROM_PROGRAM, ".."}) {
    std::error_code ignored;
    if (std::filesystem::exists(here / relative / "_plot" / "__main__.py", ignored)) {
      return (here / relative).lexically_normal();
    }
  }
  throw RunError(
      fmt::format("the files that ship with the program are not in {}\n"
                  "  Install it with cmake --install, or link to it in place of copying it.",
                  (here / HORNBEAM_DATA_FROM_PROGRAM).lexically_normal().string()));
}

}  // namespace hornbeam::cli
