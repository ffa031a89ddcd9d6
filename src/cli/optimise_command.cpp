#include <cstdio>

#include "cli/commands.hpp"
#include "cli/interruption.hpp"
#include "cli/launch.hpp"
#include "cli/study_options.hpp"
#include "core/require.hpp"
#include "study/optimisation.hpp"

namespace hornbeam::cli {
namespace {

struct OptimiseArguments : StudyArguments {
  study::OptimisationRequest request;
};

bool optimise_command(const CLI::App& command, OptimiseArguments& arguments) {
  arguments.request.deck = arguments.deck;
  arguments.request.overrides = arguments.overrides;
  study::OptimisationOutcome outcome;
  work_on_ranks(command, [&](Communicator& ranks) {
    require(ranks.is_alone(), "an optimisation cannot be shared among ranks", "Start it without mpirun.");
    outcome = study::run_optimisation(arguments.request, arguments.options(true));
  });
  std::fputs(outcome.summary.c_str(), stdout);
  if (outcome.stop_signal != 0) {
    std::fflush(stdout);
    end_by_signal(outcome.stop_signal);
  }
  return outcome.is_met;
}

}  // namespace

void add_optimise_command(CLI::App& app) {
  const auto kept = std::make_shared<OptimiseArguments>();
  study::OptimisationRequest& request = kept->request;
  CLI::App& command =
      *app.add_subcommand("optimise", "Vary keys within bounds to meet targets or to minimise a statistic");
  add_deck_options(command, *kept);
  add_value(command, "--vary", request.varied, "KEY=FROM:TO",
            "A key and its bounds, as in solenoid_field=0.15T:0.3T; it starts at the deck's value")
      ->allow_extra_args(false);
  add_value(command, "--target", request.goals.targets, "COLUMN=VALUE",
            "A value to meet within 1 %, or within a tolerance, as in final.sigma_x=1mm:5um")
      ->allow_extra_args(false);
  CLI::Option* minimise = add_value(command, "--minimise", request.goals.minimised, "COLUMN",
                                    "What to make as small as possible");
  add_value(command, "--maximise", request.goals.maximised, "COLUMN", "What to make as large as possible")
      ->excludes(minimise);
  add_value(command, "--constraint", request.goals.constraints, "LIMIT",
            "A limit to keep, in quotes: 'line.max.sigma_x<2mm' or 'final.transmission>99%'")
      ->allow_extra_args(false);
  add_value(command, "--max-runs", request.most_runs, "N", "Stop after so many (default: 500 for each key)")
      ->check(CLI::Range(std::size_t{1}, study::most_points).description(""));
  add_study_options(command, *kept, "optimisation");
  command.footer(
      "A COLUMN is a statistic of stats.csv, or transmission, after its place: final.sigma_x,\n"
      "screen.NAME.sigma_x or snapshot.NUMBER.sigma_x. line.max.sigma_x and line.min.sigma_x are the\n"
      "extremes along the line. The exit status is 1 unless all targets and constraints are met.");
  command.callback([kept, &command] { exit_as_failed_unless(optimise_command(command, *kept)); });
}

}  // namespace hornbeam::cli
