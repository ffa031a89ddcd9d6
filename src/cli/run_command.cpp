#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "cli/progress_display.hpp"
#include "hornbeam/deck/run.hpp"

namespace hornbeam::cli {
namespace {

struct RunArguments : DeckArguments {
  std::string folder;
  bool overwrite = false;
};

void run_command(const RunArguments& arguments) {
  ProgressDisplay display;
  run_deck(arguments.deck, {.overrides = arguments.overrides,
                            .folder = arguments.folder,
                            .overwrite = arguments.overwrite,
                            .on_progress = [&](const RunProgress& progress) { display.update(progress); },
                            .on_message = [&](std::string_view message) { display.print(message); }});
}

}  // namespace

void add_run_command(CLI::App& app) {
  const auto kept = std::make_shared<RunArguments>();
  RunArguments& arguments = *kept;
  CLI::App& command = *app.add_subcommand("run", "Track a deck's beam and write the results");
  add_deck_options(command, arguments);
  command
      .add_option("-o,--output", arguments.folder, "Folder for the results (default: a new one in results/)")
      ->type_name("DIR")
      ->check(refuse_empty);
  command.add_flag("--overwrite", arguments.overwrite, "Replace an earlier run's results in the folder");
  add_threads_option(command);
  command.callback([kept] { run_command(*kept); });
}

}  // namespace hornbeam::cli
