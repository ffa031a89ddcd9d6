#include "run/checkpoint.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "beam/statistic_columns.hpp"
#include "hornbeam/core/error.hpp"
#include "hornbeam/core/version.hpp"
#include "io/checksum.hpp"
#include "io/output_file.hpp"
#include "run/checkpoint_archive.hpp"
#include "run/run_inputs.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "tracking/beams.hpp"

namespace hornbeam {
namespace {

constexpr std::int64_t checkpoint_version = 1;
struct NamedAxis {
  const char* name;
  double Vec3::* of_vector;
  std::vector<double> Vec3Array::* of_array;
};
constexpr std::array<NamedAxis, 3> named_axes{
    {{"x", &Vec3::x, &Vec3Array::x}, {"y", &Vec3::y, &Vec3Array::y}, {"z", &Vec3::z, &Vec3Array::z}}};

/// One member of all particles, which must be the lists at hand.
template <typename Archive, typename Array>
void exchange_array(Archive& archive, const std::string& name, Array& array) {
  archive.column(name, std::span(&array, 1), std::identity{});
}

template <typename Archive, typename State>
void exchange_history(Archive& archive, State& state) {
  auto& stepping = state.stepping;
  for (const auto& axis : named_axes) {
    archive.number(fmt::format("history/impulse_scale/{}", axis.name),
                   stepping.impulse_scale.*axis.of_vector);
    archive.number(fmt::format("history/step_error/{}", axis.name), state.doubt.step_error.*axis.of_vector);
    archive.number(fmt::format("history/jitter_squared/{}", axis.name),
                   state.doubt.jitter_squared.*axis.of_vector);
    for (std::size_t k = 1; k + 1 < kept_solves; ++k) {  // the oldest has served
      exchange_array(archive, fmt::format("history/force_{}/{}", k, axis.name),
                     state.particles.self_force.at[k].*axis.of_array);
    }
  }
  for (std::size_t k = 1; k + 1 < kept_solves; ++k) {
    archive.number(fmt::format("history/solve_time_{}", k), stepping.solves.at[k]);
  }
  archive.number("history/solve_count", stepping.solves.count);
  archive.number("history/repeated_steps", state.summary.repeated_steps);
  archive.number("history/latest_error", state.doubt.latest_error);
  archive.number("history/error_at_output", state.doubt.error_at_output);
  archive.number("history/plasma_phase", state.doubt.plasma_phase);
  archive.number("history/missing_impulse", state.doubt.missing_impulse[0]);
}

template <typename Archive, typename Rows>
void exchange_rows(Archive& archive, const std::string& group, std::span<Rows> lists) {
  archive.lists(group + "/count", lists);
  for_each_column(
      [&](ParticleColumn name, auto pick) { archive.column(group + "/" + name.path(), lists, pick); });
}

std::string group_of_companion(std::size_t index) { return fmt::format("beam_{}", index + 2); }

template <typename Archive, typename Line>
void exchange_line(Archive& archive, const std::string& group, Line& line) {
  archive.number(group + "/s", line.course.s);
  for (const auto& [name, vector] : {std::pair{"centre", &Frame::origin},
                                     {"x_axis", &Frame::x_axis},
                                     {"y_axis", &Frame::y_axis},
                                     {"z_axis", &Frame::z_axis}}) {
    for (const auto& axis : named_axes) {
      archive.number(fmt::format("{}/{}/{}", group, name, axis.name),
                     line.course.axes.*vector.*axis.of_vector);
    }
  }
  archive.number(group + "/n_alive", line.statistics.n_alive);
  for_each_statistic(line.statistics.has_spin, [&](std::string_view name, auto pick) {
    if (const std::string path = fmt::format("{}/{}", group, name); archive.has(path)) {
      archive.number(path, pick(line.statistics));
    }
  });
}

template <typename Archive, typename State>
void exchange_diagnostics(Archive& archive, State& state) {
  exchange_line(archive, "line", state.line);
  for (std::size_t k = 0; k < state.companion_lines.size(); ++k) {
    exchange_line(archive, group_of_companion(k) + "/line", state.companion_lines[k]);
  }
  exchange_rows(archive, "lost", std::span(&state.lost, 1));
  archive.column("lost/absorber", std::span(&state.lost, 1), &LostParticle::absorber);
  exchange_rows(archive, "trajectories", std::span(&state.trajectories, 1));
  archive.common_column("state/place_times", state.place_times, std::identity{});
  archive.number("seconds/statistics", state.summary.statistics_seconds);
  archive.number("seconds/line", state.summary.line_seconds);
}

// Released checkpoints must keep opening: names never change, and the reader must do without any that is
// added.
template <typename Archive, typename State>
void exchange_state(Archive& archive, State& state) {
  auto& particles = state.particles;
  archive.particle_shares("particles_on_ranks", particles.size());
  archive.lists("particles/count", std::span(&particles, 1));
  for_each_column(particles, [&](ParticleColumn name, auto pick) {
    exchange_array(archive, "particles/" + name.path(), pick(particles));
  });
  for (const auto& axis : named_axes) {
    exchange_array(archive, std::string("particles/self_force/") + axis.name,
                   particles.self_force.at[0].*axis.of_array);
  }
  exchange_array(archive, "particles/has_self_force", particles.self_force.count);
  exchange_array(archive, "particles/substep", particles.substep);
  exchange_array(archive, "particles/leg", particles.leg);
  if (archive.has("places")) {
    exchange_array(archive, "places", particles.place);
  }
  // Without these, the force is solved anew, and the doubt is that of the steps from here on.
  if (archive.has("history")) {
    exchange_history(archive, state);
  }
  if (archive.has("methods")) {
    archive.list_length("methods/count", state.summary.methods);
    archive.common_column("methods/method", state.summary.methods, &MethodSpell::method);
    archive.common_column("methods/since", state.summary.methods, &MethodSpell::since);
    archive.common_column("methods/solves", state.summary.methods, &MethodSpell::solves);
    for (std::size_t cause = 1; cause < space_charge::misfit_causes; ++cause) {
      archive.number(fmt::format("methods/missing_impulse_{}", cause), state.doubt.missing_impulse[cause]);
    }
  }
  if (archive.has("line")) {
    exchange_diagnostics(archive, state);
  }
  if (archive.has("rows")) {
    archive.number("rows/lowest_z", state.reach_of_rows.low);
    archive.number("rows/highest_z", state.reach_of_rows.high);
  }
  if (archive.has("kinks")) {
    archive.number("kinks/next", state.stepping.next_kink);
    archive.number("kinks/is_at_one", state.stepping.is_at_kink);
  }
  if (archive.has("last_switch")) {
    archive.number("last_switch", state.stepping.last_switch);
  }
  exchange_rows(archive, "crossings", std::span(state.crossings));
  if (particles.has_spin) {
    for (const auto& axis : named_axes) {
      archive.column(fmt::format("crossings/spin/{}", axis.name), std::span(state.crossing_spins),
                     axis.of_vector);
    }
  }

  archive.common_column("elements/is_sampled", state.map_visits, &MapVisits::is_sampled);
  archive.common_column("elements/left_sideways", state.map_visits, &MapVisits::left_sideways);
  archive.common_column("elements/passed_beside", state.map_visits, &MapVisits::passed_beside);

  archive.number("state/start_time", state.start_time);
  archive.number("state/time", state.time);
  archive.number("state/next_snapshot", state.next_snapshot);
  archive.number("state/progress", state.progress);
  archive.number("state/step_proposal", state.stepping.proposal);
  archive.number("state/solve_time", state.stepping.solves.at[0]);
  archive.number("state/impulse", state.doubt.impulse);
  archive.number("state/slip_time", state.stepping.time_scale);
  archive.number("state/approach_start", state.approach.start);
  archive.number("state/approach_closest", state.approach.closest);
  archive.number("state/approach_idle_steps", state.approach.idle_steps);
  archive.number("state/stragglers", state.stragglers.count);
  archive.number("state/stragglers_farthest", state.stragglers.farthest);
  archive.number("state/stragglers_idle_steps", state.stragglers.idle_steps);
  archive.number("state/stragglers_idle_since", state.stragglers.idle_since);

  auto& summary = state.summary;
  archive.number("summary/steps", summary.steps);
  archive.number("summary/space_charge_solves", summary.space_charge_solves);
  archive.number("summary/largest_sampled_error", summary.largest_sampled_error);
  archive.number("summary/solver_retries", summary.solver_retries);
  archive.losses("summary/losses", summary.losses);
  archive.text("summary/stop_reason", summary.stop_reason);
  archive.lines("summary/warnings", summary.warnings);
  archive.number("seconds/space_charge", summary.space_charge_seconds);
  archive.number("seconds/push", summary.push_seconds);
}

template <typename Archive, typename Run>
void exchange_emit_tables(Archive& archive, const std::string& group, Run& run) {
  for (std::size_t k = 0; archive.has("rows") && k < run.emit_tables.size(); ++k) {
    archive.text(fmt::format("{}/{}emit", group, named_axes.at(k).name), run.emit_tables.at(k));
  }
}

template <typename Archive, typename Run>
void exchange_run(Archive& archive, Run& run) {
  archive.text("run/inputs", run.inputs);
  archive.text("run/version", run.version);
  archive.text("run/simd_target", run.simd_target);
  archive.lines("run/notices", run.notices);
  archive.text("run/stats_csv", run.steps_table);
  if (archive.has("line")) {
    archive.text("run/line_csv", run.line_table);
  }
  archive.text("run/snapshots_csv", run.snapshots_table);
  exchange_emit_tables(archive, "run", run);
  archive.number("run/snapshot_count", run.snapshot_count);
  archive.number("seconds/setup", run.setup_seconds);
  archive.number("seconds/output", run.output_seconds);
  archive.number("seconds/total", run.total_seconds);
}

template <typename Archive, typename Run>
void exchange_companions(Archive& archive, Run& run) {
  for (std::size_t k = 0; k < run.companions.size(); ++k) {
    const std::string group = group_of_companion(k);
    archive.text(group + "/stats_csv", run.companions[k].steps_table);
    archive.text(group + "/line_csv", run.companions[k].line_table);
    archive.text(group + "/snapshots_csv", run.companions[k].snapshots_table);
    exchange_emit_tables(archive, group, run.companions[k]);
    archive.number(group + "/snapshot_count", run.companions[k].snapshot_count);
  }
}

/// With the lists and columns that a state of `simulation` has, to be filled.
TrackingState state_to_fill(const Simulation& simulation) {
  TrackingState state;
  state.particles.has_spin = has_spin(simulation);
  state.crossings.resize(simulation.screens.size());
  state.crossing_spins.resize(simulation.screens.size());
  state.map_visits.resize(simulation.lattice.size());
  state.place_times.resize(simulation.snapshot_places.size());
  state.companion_lines.resize(simulation.companions.size());
  for (std::size_t beam = 0; beam < simulation.beam_count(); ++beam) {
    state.line_of(beam).statistics.has_spin = simulation.beam_at(beam).has_spin;
  }
  return state;
}

void note_other_program(Checkpoint& checkpoint, std::size_t earlier_ranks, std::size_t ranks) {
  RunSoFar& run = checkpoint.run;
  const auto note = [&](std::string_view what, std::string_view before, std::string_view now) {
    if (before != now) {
      run.notices.push_back(
          fmt::format("resumed after step {} with the {} {} in place of {}, so the results need not match an "
                      "unbroken run's to the bit",
                      checkpoint.state.summary.steps, what, now, before));
    }
  };
  note("instruction set", run.simd_target, space_charge::simd_target_name());
  note("version", run.version, version());
  note("rank count", std::to_string(earlier_ranks), std::to_string(ranks));
}

/// Throws hdf5::Error for damage, and InputError for a sound file that does not serve.
Checkpoint read_checkpoint(const std::filesystem::path& path, const std::string& inputs,
                           const Simulation& simulation) {
  Communicator& ranks = *simulation.ranks;
  // The seal covers HDF5's own structures too, so the library, which can crash on damage, never sees any.
  if (ranks.any(ranks.is_first() && !is_sealed(path))) {
    throw hdf5::Error("it is cut short, or does not match its checksums");
  }
  const hdf5::Node file = hdf5::Node::open_file(path);
  CheckpointReader reader(file, ranks);
  std::int64_t format = 0;
  reader.number("format_version", format);
  if (format > checkpoint_version) {
    throw InputError({path.string()},
                     fmt::format("the checkpoint has format {}, and this Hornbeam reads up to {}", format,
                                 checkpoint_version),
                     "Resume it with the version that wrote it, or a later one.");
  }
  Checkpoint checkpoint;
  exchange_run(reader, checkpoint.run);
  check_same_inputs(checkpoint.run.inputs, path, inputs, checkpoint.run.simd_target, ranks);
  checkpoint.run.companions.resize(simulation.companions.size());
  exchange_companions(reader, checkpoint.run);
  checkpoint.state = state_to_fill(simulation);
  if (simulation.beam.has_spin && !reader.has("particles/spin")) {
    throw InputError({path.string()}, "the version that began this run did not track the spins of its file",
                     "Finish it with that version, or start again with --overwrite.");
  }
  exchange_state(reader, checkpoint.state);
  if (!reader.has("history")) {
    checkpoint.state.doubt = {};
  }
  Particles& particles = checkpoint.state.particles;
  particles.resize(particles.size());  // the arrays that were not stored
  if (!reader.has("places")) {
    if (reader.earlier_ranks() > 1 && ranks.is_alone()) {
      particles.order_by_id();
    }
    number_places(particles, ranks);
  }
  if (!reader.has("line")) {
    const std::vector<int> first_leg(particles.leg.begin(),
                                     particles.leg.begin() + (particles.size() > 0 ? 1 : 0));
    start_course(simulation, 0, ranks.first_of(first_leg).value_or(0), checkpoint.state);
    checkpoint.run.notices.push_back(
        fmt::format("line.csv and losses.csv begin after step {}, since the version that made the first "
                    "steps did not record them",
                    checkpoint.state.summary.steps));
  }
  note_other_program(checkpoint, reader.earlier_ranks(), ranks.size());
  return checkpoint;
}

void check_snapshots_remain(const RunLayout& folder, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    if (std::error_code ignored; !std::filesystem::is_regular_file(folder.snapshot_file(i), ignored)) {
      throw InputError({folder.snapshot_file(i).string()},
                       "the run had written this snapshot, and it is gone",
                       "Put it back, or start again with --overwrite.");
    }
  }
}

/// Only the first rank has a file. Returns whether all went well, and otherwise leaves errno set.
bool write_checkpoint(const std::optional<PendingFile>& file, const RunSoFar& run, const TrackingState& state,
                      Communicator& ranks) try {
  std::optional<hdf5::Node> root;
  if (file) {
    root = hdf5::Node::create_file(file->temporary_path());
  }
  CheckpointWriter writer(root ? &*root : nullptr, ranks);
  writer.number("format_version", checkpoint_version);
  exchange_run(writer, run);
  exchange_companions(writer, run);
  exchange_state(writer, state);
  if (root) {
    root->flush_file();
    root.reset();
  }
  return !file || seal_file(file->temporary_path());
} catch (const hdf5::Error&) {
  return false;
}

}  // namespace

void save_checkpoint(const RunLayout& folder, const RunSoFar& run, const TrackingState& state,
                     Communicator& ranks) {
  std::error_code absent;
  std::optional<PendingFile> file;
  if (ranks.is_first()) {
    if (std::filesystem::exists(folder.checkpoint_file(), absent)) {
      std::filesystem::remove(folder.previous_checkpoint_file(), absent);  // so that room for two is enough
    }
    file.emplace(folder.checkpoint_file());
  }
  if (!write_checkpoint(file, run, state, ranks)) {
    throw_write_error(folder.checkpoint_file(), {errno != 0 ? errno : EIO, std::generic_category()});
  }
  if (file) {
    sync_to_disk(file->temporary_path());
    std::filesystem::rename(folder.checkpoint_file(), folder.previous_checkpoint_file(), absent);
    file->commit();
    sync_to_disk(folder.path());
  }
}

std::optional<Checkpoint> load_checkpoint(const RunLayout& folder, const std::string& inputs,
                                          const Simulation& simulation) {
  Communicator& ranks = *simulation.ranks;
  std::filesystem::path damaged;
  std::string damage;
  for (const auto& path : {folder.checkpoint_file(), folder.previous_checkpoint_file()}) {
    std::error_code ignored;
    if (!ranks.any(std::filesystem::exists(path, ignored))) {
      continue;
    }
    Checkpoint checkpoint;
    std::string fault;
    try {
      checkpoint = read_checkpoint(path, inputs, simulation);
    } catch (const hdf5::Error& error) {
      fault = error.what();
    }
    if (!ranks.any(ranks.is_first() && !fault.empty()) && !fault.empty()) {
      throw InputError({path.string()},
                       fmt::format("rank {} cannot read the checkpoint: {}", ranks.rank(), fault),
                       "Check that all machines see the folder, and try again.");
    }
    if (fault = ranks.first_text(fault); fault.empty()) {
      check_snapshots_remain(folder, checkpoint.run.snapshot_count);
      for (const Companion& companion : simulation.companions) {
        check_snapshots_remain(folder.of_companion(companion.name), checkpoint.run.snapshot_count);
      }
      if (!damaged.empty() && ranks.is_first()) {
        checkpoint.run.notices.push_back(fmt::format("{} was damaged ({}), so the run went on from {}",
                                                     damaged.filename().string(), damage,
                                                     path.filename().string()));
        std::filesystem::remove(damaged, ignored);  // or it would replace the good one
      }
      return checkpoint;
    }
    if (damaged.empty()) {
      damaged = path;
      damage = fault;
    }
  }
  if (!damaged.empty()) {
    throw InputError({damaged.string()},
                     "the checkpoint is damaged, and there is no good one before it: " + damage,
                     "Restore it from a copy, or start again with --overwrite.");
  }
  return std::nullopt;
}

}  // namespace hornbeam
