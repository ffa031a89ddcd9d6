#include "run/stored_run.hpp"

#include "io/particles/gdf_particles.hpp"
#include "io/particles/openpmd.hpp"
#include "io/particles/openpmd1_writer.hpp"
#include "io/results/csv.hpp"
#include "run/run_record.hpp"
#include "tracking/snapshot_frames.hpp"

namespace hornbeam {
namespace {

[[noreturn]] void refuse_table(const std::filesystem::path& path) {
  throw InputError({path.string()}, "this is not the table that the run wrote",
                   "Restore it, or repeat the run.");
}

std::vector<NamedColumn> read_run_table(const std::filesystem::path& path, std::string_view label) {
  std::vector<NamedColumn> table = read_statistics_table(path);
  if (table.size() < 2 || table[0].name != label || table[1].name != "n_alive") {
    refuse_table(path);
  }
  return table;
}

Bunch bunch_in(const StoredRun::Series& series, std::size_t row) {
  return series.table[1].values[row] == 0
             ? Bunch()
             : read_openpmd(series.files[row], std::nullopt, single_rank()).bunch;
}

GroupChoice group_of(const StoredRun::Series& series, std::size_t row) {
  return {series.table[0].name, series.table[0].values[row]};
}

}  // namespace

StoredRun::StoredRun(const std::filesystem::path& folder) : layout_(folder) {
  const auto record = read_run_record(layout_.record_file());
  if (!record) {
    throw InputError({folder.string()}, "this folder has no run.yaml that a run wrote",
                     "Name the folder of a run's results, or a file.");
  }
  is_finished_ = record->is_finished;
  companion_names_ = record->outputs.companion_names;
  if (!is_finished_ && !std::filesystem::exists(layout_.screens_table())) {
    throw InputError({folder.string()}, "the run is still going, or was killed",
                     "Let it finish, or run it again with --resume.");
  }
  snapshots_.table = read_run_table(layout_.snapshots_table(), "time");
  for (std::size_t row = 0; row < snapshots_.table[0].values.size(); ++row) {
    snapshots_.files.push_back(layout_.snapshot_file(row));
  }
  screens_.table = read_run_table(layout_.screens_table(), "position");
  const std::vector<std::string>& names = record->outputs.screen_names;
  const std::size_t rows = screens_.table[0].values.size();
  if (is_finished_ ? rows != names.size() : rows > names.size()) {
    refuse_table(layout_.screens_table());
  }
  for (std::size_t row = 0; row < rows; ++row) {
    screens_.files.push_back(layout_.screen_file(names[row]));
    screens_.screen_names.push_back(names[row]);
  }
}

void StoredRun::write_gdf(const std::filesystem::path& path) const {
  const GdfExtras extras = read_run_record(layout_.record_file()).value_or(RecordedRun()).gdf;
  GdfWriter writer(path);
  writer.add_text("@logo", "Hornbeam");
  for (const auto& [name, value] : extras.values) {
    writer.add_number(name, value);
  }
  for (std::size_t row = 0; row < snapshots_.files.size(); ++row) {
    write_gdf_group(writer, group_of(snapshots_, row), bunch_in(snapshots_, row),
                    extras.has_fields ? read_recorded_fields(snapshots_.files[row]) : std::nullopt);
  }
  for (std::size_t row = 0; row < screens_.files.size(); ++row) {
    write_gdf_group(writer, group_of(screens_, row),
                    seen_from(extras.screen_frames.at(row), bunch_in(screens_, row)));
  }
  writer.commit();
}

void StoredRun::write_openpmd1(const Series& series, const std::filesystem::path& path) {
  OpenPmd1Writer writer(path);
  for (std::size_t row = 0; row < series.files.size(); ++row) {
    const ParticleFile file = read_recorded_bunch(series.files[row]);
    writer.add(series.screen_names.empty() ? IterationLabel{series.table[0].values[row]}
                                           : IterationLabel{mean_time(file.bunch), series.screen_names[row]},
               file.bunch, file.place);
  }
  writer.commit();
}

}  // namespace hornbeam
