#include <csignal>

#include "cli/commands.hpp"
#include "cli/interruption.hpp"
#include "cli/launch.hpp"
#include "cli/options.hpp"
#include "cli/progress_display.hpp"
#include "run/shared_run.hpp"

namespace hornbeam::cli {
namespace {

struct RunArguments : DeckArguments {
  std::string folder;
  bool overwrite = false;
  bool resume = false;
  double checkpoint_interval = RunOptions().checkpoint_interval;
};

/// Returns the signal that interrupted the run, or 0.
int run_command(const RunArguments& arguments, Communicator& ranks) {
  std::signal(SIGXFSZ, SIG_IGN);  // a limit on file sizes then gives an error, like a full disk
  int signal = 0;
  try {
    ProgressDisplay display;
    const auto on_progress = [&](const RunProgress& progress) {
      signal = std::ranges::max(ranks.gather(poll_interruption(ranks.is_first())));
      if (signal != 0) {
        throw Interruption(describe_interruption(signal));
      }
      if (ranks.is_first()) {
        display.update(progress);
      }
    };
    run_deck(arguments.deck,
             {.overrides = arguments.overrides,
              .folder = arguments.folder,
              .overwrite = arguments.overwrite,
              .on_progress = on_progress,
              .on_message = [&](std::string_view message) { display.print(message); },
              .resume = arguments.resume,
              .checkpoint_interval = arguments.checkpoint_interval},
             ranks);
  } catch (const Interruption&) {
    return ranks.is_first() ? signal : 0;
  }
  return 0;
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
  command.add_flag("--resume", arguments.resume, "Go on from the folder's checkpoint, if it has one");
  command
      .add_option("--checkpoint-interval", arguments.checkpoint_interval,
                  "Wall-clock time between checkpoints, such as 90s, 10min or 2h (default: 5min)")
      ->transform(CLI::AsNumberWithUnit(std::map<std::string, double>{{"s", 1}, {"min", 60}, {"h", 3600}})
                      .description(""))
      ->type_name("TIME");
  add_threads_option(command);
  command.callback([kept, &command] {
    int signal = 0;
    work_on_ranks(command, [&](Communicator& ranks) { signal = run_command(*kept, ranks); });
    if (signal != 0) {
      end_by_signal(signal);
    }
  });
}

}  // namespace hornbeam::cli
