#include <fnmatch.h>

#include <cstdio>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "cli/progress_display.hpp"
#include "io/output_file.hpp"
#include "study/convergence.hpp"

namespace hornbeam::cli {
namespace {

struct ConvergeArguments : DeckArguments {
  std::vector<std::string> goals;
  std::string table;
};

/// The Twiss parameters and further emittances would bury the rest, so they have a goal only if named.
Tolerances read_goals(const std::vector<std::string>& words) {
  Tolerances goals;
  std::vector<std::string> patterns;
  for (const std::string& word : words) {
    const auto mark = word.find('=');
    const bool has_name = mark != std::string::npos;
    goals.set(has_name ? patterns.emplace_back(word.substr(0, mark)) : "*",
              has_name ? word.substr(mark + 1) : word, {{}, "--goal"});
  }
  for (std::size_t i = basic_statistic_count; i < statistic_count; ++i) {
    const std::string name(measures.at(i).name);
    const auto matches = [&](const std::string& pattern) {
      return fnmatch(pattern.c_str(), name.c_str(), 0) == 0;
    };
    if (std::ranges::none_of(patterns, matches)) {
      goals.set(name, "ignore", {});
    }
  }
  return goals;
}

void converge_command(const ConvergeArguments& arguments) {
  const Tolerances goals = read_goals(arguments.goals);
  if (!arguments.table.empty()) {
    check_output_file(arguments.table, arguments.deck);
  }
  std::optional<ProgressDisplay> display;
  const study::Convergence convergence = study::study_convergence(
      arguments.deck, {.overrides = arguments.overrides,
                       .on_message = [&](std::string_view message) { display.emplace().print(message); },
                       .on_progress =
                           [&](const RunProgress& progress) {
                             if (display->is_terminal()) {
                               display->update(progress);
                             }
                           }});
  display.reset();
  fmt::print("{}", study::format_convergence(convergence, goals));
  std::fflush(stdout);
  if (!arguments.table.empty()) {
    write_text_file(arguments.table, study::tabulate_convergence(convergence));
  }
}

}  // namespace

void add_converge_command(CLI::App& app) {
  const auto kept = std::make_shared<ConvergeArguments>();
  ConvergeArguments& arguments = *kept;
  CLI::App& command =
      *app.add_subcommand("converge", "Estimate a deck's errors from the particle count and from the steps");
  add_deck_options(command, arguments);
  add_value(command, "--goal", arguments.goals, "[NAME=]LIMIT",
            "The error to advise for, as in 2%, 'norm_emit_*=5%' or sigma_energy=ignore (default: "
            "the tolerances of compare)")
      ->allow_extra_args(false);
  add_value(command, "-o,--output", arguments.table, "FILE", "Write the values and errors as CSV too");
  add_threads_option(command);
  command.callback([kept] { converge_command(*kept); });
}

}  // namespace hornbeam::cli
