#include "cli/options.hpp"

#include <omp.h>

#include <filesystem>

#include "beam/species.hpp"

namespace hornbeam::cli {

std::string refuse_empty(const std::string& word) { return word.empty() ? "the value is empty" : ""; }

void add_threads_option(CLI::App& command) {
  command
      .add_option_function<int>(
          "--threads", [](int count) { omp_set_num_threads(count); },
          "Number of threads (default: OMP_NUM_THREADS, or all cores)")
      ->type_name("N")
      ->check(CLI::Range(1, 1024).description(""));
}

void add_deck_options(CLI::App& command, DeckArguments& arguments) {
  command.add_option("DECK", arguments.deck, "The input deck")->type_name("")->required();
  command
      .add_option("--set", arguments.overrides, "Change a deck's key or variable, as in beam.charge=100pC")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void exit_as_failed_unless(bool succeeded) {
  if (!succeeded) {
    throw CLI::RuntimeError();
  }
}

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
