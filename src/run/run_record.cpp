#include "run/run_record.hpp"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <fstream>
#include <iterator>

#include "core/units.hpp"
#include "hornbeam/core/version.hpp"
#include "io/output_file.hpp"
#include "run/analysis_files.hpp"
#include "run/astra_files.hpp"
#include "run/run_folder.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "space_charge/methods.hpp"

namespace hornbeam {
namespace {

constexpr int format_version = 1;

std::string yaml_string(const std::string& text) {
  YAML::Emitter emitter;
  emitter << YAML::DoubleQuoted << text;
  return emitter.c_str();
}

std::string record_list(std::string_view key, const std::vector<std::string>& items) {
  std::string text = fmt::format("{}:{}\n", key, items.empty() ? " []" : "");
  for (const std::string& item : items) {
    text += fmt::format("  - {}\n", yaml_string(item));
  }
  return text;
}

// Numbers are written with a point and a signed exponent, without which YAML 1.1 reads them as text.
std::string record_tracking(const TrackingSummary& tracking) {
  const auto estimate = [](std::optional<double> error) {
    return error ? fmt::format("{:.2e}", *error) : "null";
  };
  std::string text = fmt::format(
      "stop_reason: {}\nsteps: {}\nrepeated_steps: {}\nspace_charge_solves: {}\n"
      "largest_sampled_force_error: {}\nestimated_smoothing_error: {}\nestimated_step_error: {}\n"
      "solver_retries: {}\nlosses:{}\n",
      yaml_string(tracking.stop_reason), tracking.steps, tracking.repeated_steps,
      tracking.space_charge_solves, estimate(tracking.largest_sampled_error),
      estimate(tracking.doubt.smoothing), estimate(tracking.doubt.steps), tracking.solver_retries,
      tracking.losses.empty() ? " {}" : "");
  for (const auto& [cause, loss] : tracking.losses) {
    text +=
        fmt::format("  {}: {{count: {}, charge: {:.15e}}}\n", yaml_string(cause), loss.count, loss.charge);
  }
  text += tracking.methods.empty() ? "" : "space_charge_methods:\n";
  for (const auto& [method, since, solves] : tracking.methods) {
    text += fmt::format("  - {{method: {}, since: {:.6e}, solves: {}}}\n", method_of({method}).name, since,
                        solves);
  }
  return text + record_list("warnings", tracking.warnings);
}

std::vector<std::string> names_of_companions(const Simulation& simulation) {
  std::vector<std::string> names(simulation.companions.size());
  std::ranges::transform(simulation.companions, names.begin(), &Companion::name);
  return names;
}

/// Its origin and axes, in the coordinates of the screen's file.
std::string record_gdf_frame(const Screen& screen) {
  if (!screen.gdf_frame) {
    return "";
  }
  const Frame own = screen.recording_frame();
  const auto& [origin, x, y, z] = *screen.gdf_frame;
  std::string text;
  for (const Vec3& v :
       {own.point_to_local(origin), own.vector_to_local(x), own.vector_to_local(y), own.vector_to_local(z)}) {
    text += fmt::format("{}[{:.16e}, {:.16e}, {:.16e}]", text.empty() ? "" : ", ", v.x, v.y, v.z);
  }
  return fmt::format(", gdf_frame: [{}]", text);
}

Frame recorded_gdf_frame(const YAML::Node& vectors) {
  const auto vector = [&](int k) -> Vec3 {
    return {vectors[k][0].as<double>(), vectors[k][1].as<double>(), vectors[k][2].as<double>()};
  };
  return vectors ? Frame{vector(0), vector(1), vector(2), vector(3)} : Frame{};
}

std::string record_screens(const std::vector<Screen>& screens) {
  std::string text = screens.empty() ? "screens: []\n" : "screens:\n";
  for (const Screen& screen : screens) {
    text += fmt::format("  - {{name: {}, file: {}{}}}\n", yaml_string(screen.name),
                        yaml_string("screens/" + screen_file_name(screen.name)), record_gdf_frame(screen));
  }
  return text;
}

/// Only the first beam's record names the others, whose files it vouches for.
std::string record_beams(const Simulation& simulation, std::size_t beam) {
  if (simulation.beam_name.empty()) {
    return "";
  }
  return fmt::format("beam_name: {}\n{}", yaml_string(simulation.name_at(beam)),
                     beam == 0 ? record_list("further_beams", names_of_companions(simulation)) : "");
}

/// A line of the summary, if a solver with grids has made a choice.
std::string describe_methods(const std::vector<MethodSpell>& spells) {
  std::string text;
  for (const Method& method : solver_methods()) {
    std::size_t solves = 0;
    for (const MethodSpell& spell : spells) {
      solves += spell.method == method.id ? spell.solves : 0;
    }
    text += solves == 0
                ? ""
                : fmt::format("{}{} by {}", text.empty() ? "\n  solves     " : ", ", solves, method.name);
  }
  return text;
}

/// Each that a run can write, and whether this one does.
std::vector<std::pair<std::filesystem::path, bool>> further_files(const Description& description) {
  const RunLayout folder("");
  const Simulation& simulation = description.simulation;
  auto files = analysis_files_written(description.analysis);
  files.insert(files.begin(),
               {{folder.line_table(), true},
                {folder.losses_table(), true},
                {folder.trajectories_table(), !simulation.trajectory_ids.empty()},
                {folder.gdf_file(), description.writes_gdf},
                {folder.snapshot_series_file(), description.writes_openpmd1},
                {folder.screen_series_file(), description.writes_openpmd1 && !simulation.screens.empty()}});
  for (const std::string& name : emit_file_names(description)) {
    files.emplace_back(name, true);
  }
  return files;
}

/// Only known names count, since files are removed by this list. Earlier versions named just the GDF file.
std::vector<std::string> recorded_further_files(const YAML::Node& record) {
  auto listed = record["files"].as<std::vector<std::string>>(std::vector<std::string>());
  listed.push_back(record["gdf"].as<std::string>(""));
  std::vector<std::string> names;
  for (const auto& [file, is_written] : further_files({Simulation(single_rank())})) {
    if (std::ranges::count(listed, file.string()) > 0) {
      names.push_back(file.string());
    }
  }
  std::ranges::copy_if(listed, std::back_inserter(names), is_astra_file_name);
  return names;
}

std::string describe_final_state(const LineEnd& end) {
  const Statistics& final_state = end.statistics;
  const auto length = [](double value) { return format_quantity(value, dimension::length); };
  const auto energy = [](double value) { return format_quantity(value, dimension::energy); };
  std::string text;
  if (final_state.n_alive > 0) {
    const Vec3& sigma = final_state.sigma_position;
    text += "\n  mean z     " + length(final_state.mean_position.z);
    if (!end.course.has_laboratory_axes()) {
      text += fmt::format("\n  path s     {}; below, z is along the beam", length(end.course.s));
    }
    text += fmt::format(
        "\n  energy     {} kinetic, rms spread {}\n  rms size   x {}, y {}, z {}\n"
        "  emittance  x {}, y {} (normalised)",
        energy(final_state.mean_kinetic_energy), energy(final_state.sigma_energy), length(sigma.x),
        length(sigma.y), length(sigma.z), length(final_state.norm_emit_x), length(final_state.norm_emit_y));
    if (final_state.has_spin) {
      const Vec3& spin = final_state.mean_spin;
      text += fmt::format("\n  mean spin  x {:.4f}, y {:.4f}, z {:.4f}; polarisation {:.4f}", spin.x, spin.y,
                          spin.z, final_state.polarisation);
    }
  }
  return text;
}

const char* status_of(const RunRecord& record) {
  if (record.is_interrupted) {
    return "interrupted";
  }
  return record.failure ? "failed" : record.tracking ? "finished" : "running";
}

}  // namespace

RunOutputs outputs_of(const Description& description) {
  RunOutputs outputs{.companion_names = names_of_companions(description.simulation)};
  for (const Screen& screen : description.simulation.screens) {
    outputs.screen_names.push_back(screen.name);
  }
  for (const auto& [file, is_written] : further_files(description)) {
    if (is_written) {
      outputs.further_files.push_back(file.string());
    }
  }
  if (description.astra && description.astra->writes_particles) {
    outputs.may_write = [astra = *description.astra](const std::string& name) {
      return is_astra_particle_file_name(name, astra);
    };
  }
  return outputs;
}

std::string format_run_record(const Description& description, const RunRecord& record, std::size_t beam) {
  std::string text = fmt::format("program: hornbeam\nversion: \"{}\"\nformat_version: {}\nstatus: {}\n",
                                 version(), format_version, status_of(record));
  if (record.failure) {
    text += fmt::format("error: {}\n", yaml_string(*record.failure));
  }
  if (record.tracking) {
    text += record_tracking(*record.tracking);
    text += fmt::format(
        "timings:  # wall-clock seconds\n  total: {:.3f}\n  setup: {:.3f}\n  space_charge: {:.3f}\n"
        "  push: {:.3f}\n  output: {:.3f}\n  line: {:.3f}\n",
        record.total_seconds, record.setup_seconds, record.tracking->space_charge_seconds,
        record.tracking->push_seconds, record.output_seconds + record.tracking->statistics_seconds,
        record.tracking->line_seconds);
  }
  text += fmt::format("threads: {}\nsimd_target: {}\n", record.threads, space_charge::simd_target_name());
  if (const std::size_t ranks = description.simulation.ranks->size(); ranks > 1) {
    text += fmt::format("ranks: {}\nmost_bytes_received: {}\n", ranks, record.most_bytes_received);
  }
  if (description.writes_gdf) {
    text += fmt::format("gdf: {}\n", RunLayout("").gdf_file().string());
  }
  text += description.simulation.records_fields ? "fields: true\n" : "";
  text += description.gdf_values.empty() ? "" : "gdf_values:\n";
  for (const auto& [name, value] : description.gdf_values) {
    text += fmt::format("  {}: {:.16e}\n", yaml_string(name), value);
  }
  text += record_beams(description.simulation, beam);
  std::vector<std::string> files = outputs_of(description).further_files;
  std::ranges::remove_copy(record.astra_particle_files, std::back_inserter(files), "");
  text += record_list("files", files);
  std::vector<std::string> notices = description.notices;
  notices.insert(notices.end(), record.notices.begin(), record.notices.end());
  return text + record_list("notices", notices) + record_screens(description.simulation.screens) +
         record.inputs;
}

std::optional<RecordedRun> read_run_record(const std::filesystem::path& record_file) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(record_file, ignored)) {
    return std::nullopt;
  }
  try {
    std::ifstream stream(record_file);
    RecordedRun run{.text = {std::istreambuf_iterator<char>(stream), {}}};
    const YAML::Node record = YAML::Load(run.text);
    if (record["program"].as<std::string>() != "hornbeam") {
      return std::nullopt;
    }
    run.is_finished = record["status"].as<std::string>("") == "finished";
    run.gdf.has_fields = record["fields"].as<bool>(false);
    for (const auto& value : record["gdf_values"]) {
      run.gdf.values.emplace_back(value.first.as<std::string>(), value.second.as<double>());
    }
    run.simd_target = record["simd_target"].as<std::string>("");
    run.outputs.further_files = recorded_further_files(record);
    run.outputs.companion_names =
        record["further_beams"].as<std::vector<std::string>>(std::vector<std::string>());
    for (const auto& screen : record["screens"]) {
      run.outputs.screen_names.push_back(screen["name"].as<std::string>());
      run.gdf.screen_frames.push_back(recorded_gdf_frame(screen["gdf_frame"]));
    }
    return run;
  } catch (const YAML::Exception&) {
    return std::nullopt;
  }
}

bool has_further_file(const std::filesystem::path& folder, const std::filesystem::path& file) {
  const auto record = read_run_record(RunLayout(folder).record_file());
  std::error_code ignored;
  return record && std::ranges::count(record->outputs.further_files, file.filename().string()) > 0 &&
         std::filesystem::exists(file, ignored);
}

void mark_as_unfinished(const std::filesystem::path& record_file, const RecordedRun& run) {
  constexpr std::string_view finished = "\nstatus: finished\n";
  std::string text = run.text;
  if (const auto at = text.find(finished); at != std::string::npos) {
    try {
      write_text_file(record_file, text.replace(at, finished.size(), "\nstatus: running\n"));
    } catch (const RunError&) {
      return;  // a full disk must not keep results from being removed
    }
  }
}

std::string format_run_summary(const Simulation& simulation, const RunRecord& record,
                               const std::vector<LineEnd>& ends) {
  Statistics whole;
  for (const LineEnd& end : ends) {
    whole.n_alive += end.statistics.n_alive;
    whole.charge += end.statistics.charge;
  }
  const TrackingSummary& tracking = *record.tracking;
  const auto charge = [](double value) { return format_quantity(value, dimension::charge); };

  std::string text = fmt::format("Finished in {:.1f} s: {}\n", record.total_seconds, tracking.stop_reason);
  text += fmt::format("  steps      {}, with {} space-charge solves", tracking.steps,
                      tracking.space_charge_solves);
  if (tracking.largest_sampled_error) {
    text += fmt::format(" (largest sampled force error {:.1e})", *tracking.largest_sampled_error);
  }
  text += describe_methods(tracking.methods);
  text += fmt::format("\n  doubt      {:.1e} from the steps", tracking.doubt.steps);
  if (tracking.doubt.smoothing) {
    text += fmt::format(", {:.1e} from smoothing", *tracking.doubt.smoothing);
  }
  text += fmt::format("\n  particles  {} alive, {}{}", whole.n_alive, charge(whole.charge),
                      tracking.losses.empty() ? ", none lost" : "");
  for (const auto& [cause, loss] : tracking.losses) {
    text += fmt::format("\n  lost       {} at {}, {}", loss.count, cause, charge(loss.charge));
  }
  if (ends.size() == 1) {
    return text + describe_final_state(ends.front());
  }
  for (std::size_t beam = 0; beam < ends.size(); ++beam) {
    const Statistics& own = ends[beam].statistics;
    text += fmt::format("\nBeam {}: {} alive, {}{}", simulation.name_at(beam), own.n_alive,
                        charge(own.charge), describe_final_state(ends[beam]));
  }
  return text;
}

}  // namespace hornbeam
