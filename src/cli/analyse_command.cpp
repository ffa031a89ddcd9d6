#include <fmt/format.h>

#include <cstdio>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "deck/analysis.hpp"
#include "io/output_file.hpp"
#include "io/results/analysis_table.hpp"
#include "plot/analysis.hpp"
#include "run/stored_run.hpp"

namespace hornbeam::cli {
namespace {

struct AnalyseArguments : AnalysisWords {
  std::string source;
  std::optional<std::string> at;
  std::optional<std::string> species;
  std::optional<std::string> charge;
  std::optional<std::string> output;
  bool overwrite = false;
};

/// Not even --overwrite replaces a file without which the run could not be read again.
void spare_stored_run(const std::string& output, const StoredRun& run) {
  const RunLayout& layout = run.layout();
  for (const auto& files :
       {std::vector{layout.record_file(), layout.steps_table(), layout.line_table(), layout.losses_table(),
                    layout.trajectories_table(), layout.snapshots_table(), layout.screens_table()},
        run.snapshots().files, run.screens().files}) {
    for (const std::filesystem::path& file : files) {
      check_output_file(output, file.string());
    }
  }
}

void analyse_command(const AnalyseArguments& arguments) {
  plot::AnalysisRequest request{arguments.source, arguments.at, read_analysis(arguments),
                                chosen_species(arguments.species)};
  if (arguments.charge) {
    request.charge = parse_quantity(*arguments.charge, dimension::charge, "--charge");
  }
  if (arguments.output) {
    check_output_file(*arguments.output, arguments.source);
    if (std::filesystem::is_directory(arguments.source)) {
      spare_stored_run(*arguments.output, StoredRun(arguments.source));
    }
    if (!arguments.overwrite && std::filesystem::is_regular_file(*arguments.output)) {
      throw InputError({*arguments.output}, "the file exists",
                       "Name another, or give --overwrite to replace it.");
    }
  }
  const plot::Analysis analysis = plot::analyse(request);
  print_notices(analysis.notices);
  const std::string text = format_table_as_csv(analysis.table);
  if (arguments.output) {
    write_text_file(*arguments.output, text);
  } else {
    std::fputs(text.c_str(), stdout);
  }
}

/// An option that means auto if it has no value.
void add_optional_value(CLI::App& command, const char* name, std::optional<std::string>& value,
                        const char* type, const char* help) {
  const auto take = [&value](const CLI::results_t& words) {
    value = words.empty() || words.front().empty() ? "auto" : words.front();
    return true;
  };
  command.add_option(name, take, help)->type_name(type)->expected(0, 1);
}

}  // namespace

void add_analyse_command(CLI::App& app) {
  const auto kept = std::make_shared<AnalyseArguments>();
  AnalyseArguments& arguments = *kept;
  CLI::App& command =
      *app.add_subcommand("analyse", "Tabulate slices, further emittances and the bunches of a train");
  add_value(command, "SOURCE", arguments.source, "", "A run's folder, a GDF result or a particle file")
      ->required();
  add_value(command, "--at", arguments.at, "WHERE",
            "A screen's name or position, a snapshot's time, end, or all the screens or snapshots by that "
            "word (default: the last screen)");
  add_optional_value(command, "--slices", arguments.slices, "[N]",
                     "A row for each slice, not for each bunch");
  add_value(command, "--equal", arguments.equal, "WHAT",
            "Slices of equal length (default), or of an equal count of particles");
  add_optional_value(command, "--bunches", arguments.bunches, "[N|SPACING]",
                     "Take each bunch of a train alone; without a value, their gaps tell them apart");
  add_value(command, "--fractions,--fraction", arguments.fractions, "F,...",
            "Add the emittances of these shares of the charge, as in 0.95,0.8")
      ->delimiter(',')
      ->allow_extra_args(false);
  add_value(command, "--charge", arguments.charge, "Q", "Particle files: total charge (default: the file's)");
  add_value(command, "--species", arguments.species, "NAME",
            "Particle files: species (default: the file's, or electron)");
  add_value(command, "-o,--output", arguments.output, "FILE", "The CSV file (default: the standard output)");
  command.add_flag("--overwrite", arguments.overwrite, "Replace FILE if it exists");
  command.callback([kept] { analyse_command(*kept); });
}

}  // namespace hornbeam::cli
