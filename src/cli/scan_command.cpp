#include <csignal>

#include "cli/commands.hpp"
#include "cli/launch.hpp"
#include "cli/study_options.hpp"
#include "study/scan.hpp"

namespace hornbeam::cli {
namespace {

struct ScanArguments : StudyArguments {
  study::ScanRequest request;
};

bool scan_command(const CLI::App& command, ScanArguments& arguments) {
  arguments.request.deck = arguments.deck;
  arguments.request.overrides = arguments.overrides;
  study::ScanOutcome outcome;
  work_on_ranks(command, [&](Communicator& ranks) {
    const study::ScanOutcome found =
        study::run_scan(arguments.request, arguments.options(ranks.is_first()), ranks);
    outcome = ranks.is_first() ? found : study::ScanOutcome();
  });
  if (outcome.stop_signal != 0) {
    std::raise(outcome.stop_signal);  // so that a script around the scan stops too
  }
  return outcome.failed == 0 && outcome.stop_signal == 0;
}

}  // namespace

void add_scan_command(CLI::App& app) {
  const auto kept = std::make_shared<ScanArguments>();
  ScanArguments& arguments = *kept;
  study::ScanRequest& request = arguments.request;
  CLI::App& command = *app.add_subcommand("scan", "Run a deck over grids of values and with random errors");
  add_deck_options(command, arguments);
  add_value(command, "--vary", request.varied, "KEY=VALUES",
            "An axis of the grid: beam.charge=50pC:250pC:5 (from, to, count) or beam.charge=50pC,80pC")
      ->allow_extra_args(false);
  CLI::Option* error =
      add_value(command, "--error", request.errors, "KEY=SIZE",
                "Added to the deck's value: 0.1mm or 2% (rms), gaussian:0.1mm:3 (cut), or uniform:0.1mm")
          ->allow_extra_args(false);
  CLI::Option* samples =
      add_value(command, "--samples", request.samples, "N",
                "Draws of the errors at each point of the grid; a scan may have 100000 points in all")
          ->check(CLI::Range(std::size_t{1}, study::most_points).description(""))
          ->needs(error);
  error->needs(samples);
  add_value(command, "--seed", request.seed, "N", "Of the errors (default: 0)")->needs(error);
  add_study_options(command, arguments, "scan");
  command.callback([kept, &command] { exit_as_failed_unless(scan_command(command, *kept)); });
}

}  // namespace hornbeam::cli
