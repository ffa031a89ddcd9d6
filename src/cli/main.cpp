#include <cstdio>
#include <iostream>
#include <new>

#include "cli/commands.hpp"
#include "core/spelling.hpp"
#include "hornbeam/core/error.hpp"
#include "hornbeam/core/version.hpp"
#include "io/hdf5/child_reader.hpp"

namespace hornbeam::cli {
namespace {

enum ExitStatus { done = 0, failed = 1, bad_input = 2 };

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
  for (const auto add :
       {add_run_command, add_check_command, add_example_command, add_plot_command, add_analyse_command,
        add_matrix_command, add_scan_command, add_optimise_command, add_converge_command, add_compare_command,
        add_regress_command, add_convert_command, add_field_command, add_help_command}) {
    add(app);
  }

  if (argc < 2) {
    std::fputs(app.help().c_str(), stderr);
    return bad_input;
  }
  refuse_unknown_command(app, argv[1]);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {  // for help or the version
    app.exit(request);
  } catch (const CLI::RuntimeError&) {
    return failed;
  } catch (const CLI::ParseError& error) {
    const auto commands = app.get_subcommands();
    const std::string command = commands.empty() ? "" : commands.front()->get_name() + " ";
    throw InputError({}, error.what(), "See: hornbeam " + command + "--help");
  }
  return done;
}

/// A listing that was lost must not pass for a success. Most failures show only when the buffer is written.
void finish_standard_output() {
  if (!std::cout.flush() || std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
    throw RunError("cannot write to the standard output\n  Check the free space where it leads.");
  }
}

ExitStatus report(const char* message, ExitStatus status) {
  std::fprintf(stderr, "Error: %s\n", message);
  return status;
}

}  // namespace
}  // namespace hornbeam::cli

int main(int argc, char** argv) {
  using namespace hornbeam::cli;
  hornbeam::set_reading_in_children(true);
  try {
    const ExitStatus status = dispatch(argc, argv);
    finish_standard_output();
    return status;
  } catch (const hornbeam::InputError& error) {
    return report(error.what(), bad_input);
  } catch (const std::bad_alloc&) {
    return report("out of memory\n  Use fewer particles or screens.", failed);
  } catch (const std::exception& error) {
    return report(error.what(), failed);
  }
}
