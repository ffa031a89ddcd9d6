#include <fmt/format.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "cli/convert.hpp"
#include "cli/options.hpp"
#include "deck/portable_deck.hpp"
#include "io/output_file.hpp"
#include "io/text/text_file.hpp"
#include "run/stored_run.hpp"

namespace hornbeam::cli {
namespace {

namespace fs = std::filesystem;

DataFormat output_format(const std::string& output) {
  const std::string extension = to_lower(fs::path(output).extension().string());
  if (extension == ".gdf") {
    return DataFormat::gdf;
  }
  if (extension == ".h5" || extension == ".hdf5") {
    return DataFormat::openpmd;
  }
  if (extension == ".astra" || extension == ".ini" || extension == ".part") {
    return DataFormat::astra;
  }
  if (extension == ".txt" || extension == ".dat") {
    return DataFormat::text;
  }
  if (extension == ".csv") {
    return DataFormat::csv;
  }
  if (extension == ".yaml" || extension == ".yml") {
    return DataFormat::deck;
  }
  throw InputError({output}, "the name does not say which format to write",
                   "End it in .gdf, .h5 (openPMD), .astra, .txt, .csv or .yaml.");
}

void check_conversion_target(const ConvertArguments& arguments) {
  check_output_file(arguments.output, arguments.input);
  if (!arguments.overwrite && fs::exists(arguments.output)) {
    throw InputError({arguments.output}, "the file exists",
                     "Name another, or give --overwrite to replace it.");
  }
}

std::string convert_series(const ConvertArguments& arguments, const StoredRun& run) {
  for (const StoredRun::Series* series : {&run.snapshots(), &run.screens()}) {
    for (const fs::path& file : series->files) {
      check_output_file(arguments.output, file.string());
    }
  }
  const StoredRun::Series& series = arguments.screens ? run.screens() : run.snapshots();
  const char* kind = arguments.screens ? "screens" : "snapshots";
  if (series.files.empty()) {
    throw InputError({arguments.input}, fmt::format("the run has recorded no {}", kind),
                     fmt::format("Repeat it with 'output.{}' in its deck.", kind));
  }
  StoredRun::write_openpmd1(series, arguments.output);
  return fmt::format("{} {}", series.files.size(), kind);
}

std::string convert_run(const ConvertArguments& arguments, DataFormat format) {
  const StoredRun run(arguments.input);
  if ((format != DataFormat::gdf && !arguments.openpmd1) || arguments.has_particle_options() ||
      arguments.has_map_options()) {
    throw InputError({arguments.input},
                     "a run's folder converts only as a whole, to a GDF result or an openPMD 1.1 series",
                     "Name a .gdf file and no options, or an .h5 file and --openpmd1; or convert one file of "
                     "snapshots/ or screens/.");
  }
  if (!run.is_finished()) {
    fmt::print(stderr, "Notice: the run did not finish\n");
  }
  if (!run.companion_names().empty()) {
    fmt::print(stderr, "Notice: this converts the first beam; each of the others has a folder in beams/\n");
  }
  if (arguments.openpmd1) {
    return convert_series(arguments, run);
  }
  if (std::ranges::count(run.snapshots().table, "polarisation", &NamedColumn::name) > 0) {
    fmt::print(stderr, "Notice: the spins are left out, as this format has no place for them\n");
  }
  run.write_gdf(arguments.output);
  return fmt::format("{} snapshots and {} screens", run.snapshots().files.size(), run.screens().files.size());
}

std::string convert_deck(const ConvertArguments& arguments) {
  if (arguments.has_particle_options() || arguments.has_map_options()) {
    throw InputError({arguments.input}, "the options given are for data files", "Change a deck with --set.");
  }
  const auto [description, yaml] =
      make_portable(arguments.input, arguments.overrides, fs::absolute(arguments.output).parent_path());
  print_notices(description.notices);
  write_text_file(arguments.output, yaml);
  return fmt::format("a deck of {} elements", description.simulation.lattice.size());
}

std::string convert_data_file(const ConvertArguments& arguments, DataFormat format) {
  if (is_particle_conversion(arguments, format)) {
    return convert_particles(arguments, format);
  }
  if (arguments.openpmd1) {
    throw InputError({arguments.input}, "--openpmd1 is for particles, and this is taken for a map",
                     "Leave the option out to write a FieldMesh.");
  }
  return convert_map(arguments, format);
}

void convert_command(ConvertArguments arguments) {
  arguments.output = arguments.files.back();
  arguments.files.pop_back();
  arguments.input = arguments.files.front();
  if (arguments.files.size() > 1) {
    if (output_format(arguments.output) != DataFormat::deck) {
      throw InputError({arguments.files[1]}, "only a GPT deck may be several files", "Give just IN and OUT.");
    }
    read_deck_words(arguments.files, arguments.input, arguments.overrides);
  }
  check_conversion_target(arguments);
  const DataFormat format = output_format(arguments.output);
  if (format != DataFormat::deck && !arguments.overrides.empty() && !is_astra_input(arguments.input)) {
    throw InputError({"--set"}, "this is for decks", "Leave it out, or name a .yaml file to write.");
  }
  if (arguments.openpmd1 && format != DataFormat::openpmd) {
    throw InputError({"--openpmd1"}, "this is for HDF5 files", "Leave it out, or name an .h5 file to write.");
  }
  if (arguments.screens && !fs::is_directory(arguments.input)) {
    throw InputError({"--screens"}, "this is for a run's folder", "Leave it out, or name such a folder.");
  }
  const std::string written = format == DataFormat::deck          ? convert_deck(arguments)
                              : fs::is_directory(arguments.input) ? convert_run(arguments, format)
                                                                  : convert_data_file(arguments, format);
  fmt::print(stderr, "Wrote {} to {}\n", written, arguments.output);
}

}  // namespace

void add_convert_command(CLI::App& app) {
  const auto kept = std::make_shared<ConvertArguments>();
  ConvertArguments& arguments = *kept;
  CLI::App& command =
      *app.add_subcommand("convert", "Write a deck, particles, a map or results in another format");
  command
      .add_option(
          "FILES", arguments.files,
          "IN, a file or a run's folder, and then OUT, whose extension gives the format. A GPT deck may be "
          "several files, and NAME=VALUE for its variables")
      ->type_name("")
      ->check(refuse_empty)
      ->expected(2, -1)
      ->required();
  add_value(command, "--charge", arguments.charge, "Q",
            "Particles: total charge (default: the file's weights)");
  add_value(command, "--species", arguments.species, "NAME",
            "Particles: species (default: the file's, or electron)");
  CLI::Option* time = add_value(command, "--time", arguments.time, "T",
                                "Take the particles of a GDF result or openPMD series at this time");
  CLI::Option* position =
      add_value(command, "--position", arguments.position, "Z", "Take those of its screen at this position")
          ->excludes(time);
  add_value(command, "--iteration", arguments.iteration, "N", "Take those of this openPMD iteration")
      ->excludes(time)
      ->excludes(position);
  add_value(command, "--group", arguments.group, "NAME",
            "Take those of the openPMD species group of this name");
  add_value(command, "--columns", arguments.columns, "NAMES", "Maps: the columns' names, as in r,z,Er,Ez")
      ->delimiter(',')
      ->allow_extra_args(false);
  add_value(command, "--unit", arguments.unit, "UNIT", "Maps: that of a static T7 map, such as G or V/cm");
  add_value(command, "--frequency", arguments.frequency, "F", "Maps: the frequency to store in a FieldMesh");
  add_value(command, "--set", arguments.overrides, "KEY=VALUE", "Decks: change a variable or key first")
      ->allow_extra_args(false);
  CLI::Option* openpmd1 =
      command.add_flag("--openpmd1", arguments.openpmd1,
                       "Particles, runs: write openPMD 1.1, for openPMD-api and openPMD-viewer");
  command.add_flag("--screens", arguments.screens, "Runs: write the screens in place of the snapshots")
      ->needs(openpmd1);
  command.add_flag("--overwrite", arguments.overwrite, "Replace OUT if it exists");
  command.callback([kept] { convert_command(*kept); });
}

}  // namespace hornbeam::cli
