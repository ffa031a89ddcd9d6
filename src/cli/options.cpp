#include "cli/options.hpp"

#include <filesystem>

#include "beam/species.hpp"

namespace hornbeam::cli {

std::optional<Species> chosen_species(const std::optional<std::string>& name) {
  return name ? std::optional(choose(named_species(), *name, "--species")) : std::nullopt;
}

void check_output_file(const std::string& output, const std::string& input) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  if (fs::equivalent(input, output, ignored)) {
    throw InputError({output}, "the output would replace the input", "Name another file.");
  }
  if (fs::is_directory(output, ignored) || !fs::is_directory(fs::absolute(output).parent_path(), ignored)) {
    throw InputError({output}, "this is not a file in a folder that exists",
                     "Create the folder, or name another file.");
  }
}

}  // namespace hornbeam::cli
