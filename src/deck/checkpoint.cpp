#include "deck/checkpoint.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <sstream>
#include <type_traits>

#include "deck/run_inputs.hpp"
#include "hornbeam/core/error.hpp"
#include "hornbeam/core/version.hpp"
#include "io/array_file.hpp"
#include "space_charge/simd_target.hpp"

namespace hornbeam {
namespace {

constexpr std::int64_t checkpoint_version = 1;

template <typename T>
using StoredAs = std::conditional_t<std::is_floating_point_v<std::remove_cvref_t<T>>, double, std::int64_t>;

/// The type in the file of what `member` picks from an entry of one of the lists in `Lists`.
template <typename Lists, typename Member>
using ColumnType = StoredAs<std::invoke_result_t<Member, typename Lists::value_type::value_type&>>;

// The two classes below have the same functions, so that one list of the contents serves both directions.
// A column runs through several lists, one after the other.

class CheckpointWriter {
 public:
  explicit CheckpointWriter(ArrayFileWriter& file) : file_(file) {}

  template <typename T>
  void number(const std::string& name, const T& value) {
    file_.add<StoredAs<T>>(name, std::vector{static_cast<StoredAs<T>>(value)});
  }

  void number(const std::string& name, const std::optional<double>& value) {
    file_.add<double>(name, value ? std::vector{*value} : std::vector<double>());
  }

  void text(const std::string& name, const std::string& value) { file_.add<char>(name, value); }

  void lines(const std::string& name, const std::vector<std::string>& values) {
    std::string joined;
    for (const std::string& value : values) {
      joined += value + '\n';
    }
    text(name, joined);
  }

  void losses(const std::string& group, const std::map<std::string, Loss>& losses) {
    std::vector<std::string> causes;
    std::vector<std::int64_t> counts;
    std::vector<double> charges;
    for (const auto& [cause, loss] : losses) {
      causes.push_back(cause);
      counts.push_back(static_cast<std::int64_t>(loss.count));
      charges.push_back(loss.charge);
    }
    lines(group + "/cause", causes);
    file_.add<std::int64_t>(group + "/count", counts);
    file_.add<double>(group + "/charge", charges);
  }

  template <typename Lists>
  void lengths(const std::string& name, Lists lists) {
    std::vector<std::int64_t> values;
    for (const auto& list : lists) {
      values.push_back(std::ssize(list));
    }
    file_.add<std::int64_t>(name, values);
  }

  template <typename Lists, typename Member>
  void column(const std::string& name, Lists lists, Member member) {
    using Stored = ColumnType<Lists, Member>;
    std::vector<Stored> values;
    for (const auto& list : lists) {
      for (const auto& entry : list) {
        values.push_back(static_cast<Stored>(std::invoke(member, entry)));
      }
    }
    file_.add<Stored>(name, values);
  }

 private:
  ArrayFileWriter& file_;
};

class CheckpointReader {
 public:
  explicit CheckpointReader(const ArrayFileReader& file) : file_(file) {}

  template <typename T>
  void number(const std::string& name, T& value) {
    value = static_cast<T>(read<StoredAs<T>>(name, 1).front());
  }

  void number(const std::string& name, std::optional<double>& value) {
    const auto values = file_.read<double>(name);
    value = values.empty() ? std::nullopt : std::optional(values.front());
  }

  void text(const std::string& name, std::string& value) {
    const auto characters = file_.read<char>(name);
    value.assign(characters.begin(), characters.end());
  }

  void lines(const std::string& name, std::vector<std::string>& values) {
    std::string joined;
    text(name, joined);
    std::istringstream stream(joined);
    for (std::string line; std::getline(stream, line);) {
      values.push_back(line);
    }
  }

  void losses(const std::string& group, std::map<std::string, Loss>& losses) {
    std::vector<std::string> causes;
    lines(group + "/cause", causes);
    const auto counts = read<std::int64_t>(group + "/count", causes.size());
    const auto charges = read<double>(group + "/charge", causes.size());
    for (std::size_t i = 0; i < causes.size(); ++i) {
      losses[causes[i]] = {static_cast<std::size_t>(counts[i]), charges[i]};
    }
  }

  template <typename Lists>
  void lengths(const std::string& name, Lists lists) {
    const auto values = read<std::int64_t>(name, lists.size());
    std::size_t room = file_.bytes() / sizeof(double);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const auto length = static_cast<std::size_t>(values[i]);
      if (length > room) {
        throw hdf5::Error(name + " is larger than the file allows");
      }
      room -= length;
      lists[i].resize(length);
    }
  }

  template <typename Lists, typename Member>
  void column(const std::string& name, Lists lists, Member member) {
    std::size_t count = 0;
    for (const auto& list : lists) {
      count += list.size();
    }
    const auto values = read<ColumnType<Lists, Member>>(name, count);
    auto value = values.begin();
    for (auto& list : lists) {
      for (auto& entry : list) {
        auto& target = std::invoke(member, entry);
        target = static_cast<std::remove_reference_t<decltype(target)>>(*value++);
      }
    }
  }

 private:
  template <typename T>
  [[nodiscard]] std::vector<T> read(const std::string& name, std::size_t count) const {
    std::vector<T> values = file_.read<T>(name);
    if (values.size() != count) {
      throw hdf5::Error(fmt::format("{} has {} values in place of {}", name, values.size(), count));
    }
    return values;
  }

  const ArrayFileReader& file_;
};

template <typename Archive, typename Lists, typename Member>
void exchange_vectors(Archive& archive, const std::string& name, Lists lists, Member member) {
  for (const auto& axis : {std::pair{"/x", &Vec3::x}, {"/y", &Vec3::y}, {"/z", &Vec3::z}}) {
    archive.column(name + axis.first, lists,
                   [&](auto& entry) -> auto& { return entry.*member.*axis.second; });
  }
}

/// What particles and their sightings on screens have in common.
template <typename Entry, typename Archive, typename Lists>
void exchange_motion(Archive& archive, const std::string& group, Lists lists) {
  archive.lengths(group + "/count", lists);
  exchange_vectors(archive, group + "/position", lists, &Entry::position);
  exchange_vectors(archive, group + "/momentum", lists, &Entry::momentum);
  archive.column(group + "/time", lists, &Entry::time);
  archive.column(group + "/weight", lists, &Entry::weight);
  archive.column(group + "/id", lists, &Entry::id);
}

// Released checkpoints must keep opening: names never change, and the reader must do without any that is
// added.
template <typename Archive, typename State>
void exchange_state(Archive& archive, State& state) {
  const std::span particles(&state.particles, 1);
  exchange_motion<Particle>(archive, "particles", particles);
  exchange_vectors(archive, "particles/self_force", particles, &Particle::self_force);
  archive.column("particles/has_self_force", particles, &Particle::has_self_force);
  archive.column("particles/substep", particles, &Particle::substep);
  archive.column("particles/leg", particles, &Particle::leg);
  exchange_motion<Sighting>(archive, "crossings", std::span(state.crossings));

  const std::span maps(&state.map_visits, 1);
  archive.column("elements/is_sampled", maps, &MapVisits::is_sampled);
  archive.column("elements/left_sideways", maps, &MapVisits::left_sideways);
  archive.column("elements/passed_beside", maps, &MapVisits::passed_beside);

  archive.number("state/start_time", state.start_time);
  archive.number("state/time", state.time);
  archive.number("state/next_snapshot", state.next_snapshot);
  archive.number("state/progress", state.progress);
  archive.number("state/step_proposal", state.stepping.proposal);
  archive.number("state/solve_time", state.stepping.solve_time);
  archive.number("state/impulse", state.stepping.impulse);
  archive.number("state/slip_time", state.stepping.slip_time);
  archive.number("state/substep_scale", state.stepping.substep_scale);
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
void exchange_run(Archive& archive, Run& run) {
  archive.text("run/inputs", run.inputs);
  archive.text("run/version", run.version);
  archive.text("run/simd_target", run.simd_target);
  archive.lines("run/notices", run.notices);
  archive.text("run/stats_csv", run.steps_table);
  archive.text("run/snapshots_csv", run.snapshots_table);
  archive.number("run/snapshot_count", run.snapshot_count);
  archive.number("seconds/setup", run.setup_seconds);
  archive.number("seconds/output", run.output_seconds);
  archive.number("seconds/total", run.total_seconds);
}

/// Throws hdf5::Error for damage, and InputError for a sound file that does not serve.
Checkpoint read_checkpoint(const std::filesystem::path& path, const std::string& inputs,
                           const Simulation& simulation) {
  const ArrayFileReader file(path);
  CheckpointReader reader(file);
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
  check_same_inputs(checkpoint.run.inputs, path, inputs, checkpoint.run.simd_target);
  checkpoint.state.crossings.resize(simulation.screens.size());
  checkpoint.state.map_visits.resize(simulation.lattice.size());
  exchange_state(reader, checkpoint.state);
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

void note_other_program(Checkpoint& checkpoint) {
  RunSoFar& run = checkpoint.run;
  const auto note = [&](std::string_view what, std::string_view before, std::string_view now) {
    if (before != now) {
      run.notices.push_back(
          fmt::format("resumed after step {} with the {} {} in place of {}, so the results need not match an "
                      "unbroken run's to the bit",
                      checkpoint.state.summary.steps, what, now, before));
    }
  };
  note("instruction set", run.simd_target, simd_target_name());
  note("version", run.version, version());
}

}  // namespace

void save_checkpoint(const RunLayout& folder, const RunSoFar& run, const TrackingState& state) {
  std::error_code absent;
  if (std::filesystem::exists(folder.checkpoint_file(), absent)) {
    std::filesystem::remove(folder.previous_checkpoint_file(), absent);  // so that room for two is enough
  }
  ArrayFileWriter file(folder.checkpoint_file());
  CheckpointWriter writer(file);
  writer.number("format_version", checkpoint_version);
  exchange_run(writer, run);
  exchange_state(writer, state);
  PendingFile& whole = file.finish();
  std::filesystem::rename(folder.checkpoint_file(), folder.previous_checkpoint_file(), absent);
  whole.commit();
  sync_to_disk(folder.path());
}

std::optional<Checkpoint> load_checkpoint(const RunLayout& folder, const std::string& inputs,
                                          const Simulation& simulation) {
  std::filesystem::path damaged;
  std::string damage;
  for (const auto& path : {folder.checkpoint_file(), folder.previous_checkpoint_file()}) {
    std::error_code ignored;
    if (!std::filesystem::exists(path, ignored)) {
      continue;
    }
    try {
      Checkpoint checkpoint = read_checkpoint(path, inputs, simulation);
      check_snapshots_remain(folder, checkpoint.run.snapshot_count);
      if (!damaged.empty()) {
        checkpoint.run.notices.push_back(fmt::format("{} was damaged ({}), so the run went on from {}",
                                                     damaged.filename().string(), damage,
                                                     path.filename().string()));
        std::filesystem::remove(damaged, ignored);  // or it would replace the good one
      }
      note_other_program(checkpoint);
      return checkpoint;
    } catch (const hdf5::Error& error) {
      if (damaged.empty()) {
        damaged = path;
        damage = error.what();
      }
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
