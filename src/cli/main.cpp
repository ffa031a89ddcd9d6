#include <omp.h>

#include <CLI/CLI.hpp>
#include <cstdio>
#include <new>

#include "cli/commands.hpp"
#include "core/spelling.hpp"
#include "hornbeam/core/error.hpp"
#include "hornbeam/core/version.hpp"

namespace hornbeam::cli {
namespace {

enum ExitStatus { done = 0, failed = 1, bad_input = 2 };

// An empty word is usually a shell variable that was never set.
std::string refuse_empty(const std::string& word) { return word.empty() ? "the value is empty" : ""; }

template <typename Value>
CLI::Option* add_value(CLI::App& command, const char* name, Value& value, const char* type,
                       const char* help) {
  return command.add_option(name, value, help)->type_name(type)->check(refuse_empty);
}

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

void add_run(CLI::App& app, RunArguments& arguments) {
  CLI::App& command = *app.add_subcommand("run", "Track a deck's beam and write the results");
  add_deck_options(command, arguments);
  command
      .add_option("-o,--output", arguments.folder, "Folder for the results (default: a new one in results/)")
      ->type_name("DIR")
      ->check(refuse_empty);
  command.add_flag("--overwrite", arguments.overwrite, "Replace an earlier run's results in the folder");
  add_threads_option(command);
  command.callback([&] { run_command(arguments); });
}

void add_check(CLI::App& app, DeckArguments& arguments) {
  CLI::App& command = *app.add_subcommand("check", "Validate a deck and print its beamline");
  add_deck_options(command, arguments);
  command.callback([&] { check_command(arguments); });
}

void add_field(CLI::App& app, FieldArguments& arguments) {
  CLI::App& command = *app.add_subcommand("field", "Compute the field of point charges at each of them");
  const auto add = [&](const char* name, auto& value, const char* type, const char* help) {
    return add_value(command, name, value, type, help);
  };
  add("PARTICLES", arguments.particles, "", "A text, openPMD or GDF particle file")->required();
  add("-o,--output", arguments.output, "FILE", "The CSV file for E (V/m) and B (T)")->required();
  add("--charge", arguments.charge, "Q", "Total charge, in C or as in 250pC (default: the file's weights)");
  add("--species", arguments.species, "NAME", "The species (default: the file's, or electron)");
  add("--cathode", arguments.cathode, "Z", "Add the image charges of a grounded plane at this z");
  add("--method", arguments.method, "M", "tree (default), direct, uniform, stretch or rest-frame");
  add("--tolerance", arguments.tolerance, "T", "tree: relative force error, 1e-8 to 1e-2 (default: 1e-3)");
  add("--degree", arguments.degree, "n", "uniform, stretch, rest-frame: interpolation degree (default: 4)");
  add("--eta", arguments.eta, "E", "uniform, stretch, rest-frame: admissibility (default: 0.5)");
  add("--leaf-size", arguments.leaf_size, "N0", "uniform, stretch, rest-frame: leaf size (default: (n+1)^3)")
      ->check(CLI::Range(1, 1'000'000'000).description(""));
  add("--repeat", arguments.repeat, "K", "Do the whole solve this many times, for timing")
      ->check(CLI::Range(1, 1'000'000'000).description(""));
  add_threads_option(command);
  command.callback([&] { field_command(arguments); });
}

void add_convert(CLI::App& app, ConvertArguments& arguments) {
  CLI::App& command =
      *app.add_subcommand("convert", "Write a GPT deck, particles, a map or results in another format");
  add_value(command, "IN", arguments.input, "", "A file, or a run's folder")->required();
  add_value(command, "OUT", arguments.output, "", "A file whose extension gives the format")->required();
  add_value(command, "--charge", arguments.charge, "Q",
            "Particles: total charge (default: the file's weights)");
  add_value(command, "--species", arguments.species, "NAME",
            "Particles: species (default: the file's, or electron)");
  CLI::Option* time =
      add_value(command, "--time", arguments.time, "T", "Take the particles of a GDF result at this time");
  add_value(command, "--position", arguments.position, "Z", "Take those of its screen at this position")
      ->excludes(time);
  add_value(command, "--columns", arguments.columns, "NAMES", "Maps: the columns' names, as in r,z,Er,Ez")
      ->delimiter(',')
      ->allow_extra_args(false);
  add_value(command, "--set", arguments.overrides, "KEY=VALUE", "Decks: change a variable or key first")
      ->allow_extra_args(false);
  command.add_flag("--overwrite", arguments.overwrite, "Replace OUT if it exists");
  command.callback([&] { convert_command(arguments); });
}

void add_compare(CLI::App& app, CompareArguments& arguments, ExitStatus& status) {
  CLI::App& command = *app.add_subcommand("compare", "Show how two results differ");
  add_value(command, "A", arguments.result, "", "A run's folder, a GDF result or a statistics CSV")
      ->required();
  add_value(command, "B", arguments.reference, "", "The reference: any of the same")->required();
  add_value(command, "--tolerance", arguments.tolerances, "[NAME=]LIMIT",
            "As in sigma_x=2%, mean_x=5um, 'norm_emit_*=1e-3,1nm', 'particle_*=ignore', or 1e-6 for all")
      ->allow_extra_args(false);
  command.add_flag("--strict", arguments.strict, "Fail if any part of B cannot be compared");
  command.callback([&] { status = compare_command(arguments) ? done : failed; });
}

void add_regress(CLI::App& app, RegressArguments& arguments, ExitStatus& status) {
  CLI::App& command =
      *app.add_subcommand("regress", "Run a folder's decks and check their stored expectations");
  add_value(command, "FOLDER", arguments.folder, "", "Searched with its subfolders; or one deck")->required();
  command.add_flag("--update", arguments.update, "Store each deck's results as its expectation");
  add_value(command, "--junit", arguments.junit, "FILE", "Write a JUnit XML report");
  add_value(command, "-o,--output", arguments.results, "DIR",
            "Keep each case's results here, replacing earlier ones");
  command.add_flag("--verbose", arguments.verbose, "Show the differences of the cases that pass too");
  add_threads_option(command);
  command.callback([&] { status = regress_command(arguments) ? done : failed; });
}

/// The parser would only say that a command is required.
void refuse_unknown_command(CLI::App& app, const std::string& word) {
  std::vector<std::string_view> names;
  for (const CLI::App* command : app.get_subcommands({})) {
    names.emplace_back(command->get_name());
  }
  if (!word.starts_with('-') && std::ranges::find(names, word) == names.end()) {
    throw InputError({}, "'" + word + "' is not a command", suggest_spelling(word, names));
  }
}

ExitStatus dispatch(int argc, char** argv) {
  CLI::App app("Hornbeam: beam dynamics with space charge, for electron guns and injectors", "hornbeam");
  app.set_version_flag("--version", "hornbeam " + std::string(version()));
  app.require_subcommand(1);
  RunArguments run;
  DeckArguments check;
  FieldArguments field;
  ConvertArguments convert;
  CompareArguments compare;
  RegressArguments regress;
  ExitStatus status = done;
  add_run(app, run);
  add_check(app, check);
  add_field(app, field);
  add_convert(app, convert);
  add_compare(app, compare, status);
  add_regress(app, regress, status);

  if (argc < 2) {
    std::fputs(app.help().c_str(), stderr);
    return bad_input;
  }
  refuse_unknown_command(app, argv[1]);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {  // for help or the version
    app.exit(request);
  } catch (const CLI::ParseError& error) {
    const auto commands = app.get_subcommands();
    const std::string command = commands.empty() ? "" : commands.front()->get_name() + " ";
    throw InputError({}, error.what(), "See: hornbeam " + command + "--help");
  }
  return status;
}

ExitStatus report(const char* message, ExitStatus status) {
  std::fprintf(stderr, "Error: %s\n", message);
  return status;
}

}  // namespace
}  // namespace hornbeam::cli

int main(int argc, char** argv) {
  using namespace hornbeam::cli;
  try {
    return dispatch(argc, argv);
  } catch (const hornbeam::InputError& error) {
    return report(error.what(), bad_input);
  } catch (const std::bad_alloc&) {
    return report("out of memory\n  Use fewer particles or screens.", failed);
  } catch (const std::exception& error) {
    return report(error.what(), failed);
  }
}
