#include "run/analysis_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "io/output_file.hpp"
#include "io/particles/openpmd.hpp"
#include "io/results/analysis_table.hpp"
#include "io/results/csv.hpp"
#include "run/stored_run.hpp"

namespace hornbeam {
namespace {

struct AnalysisFile {
  std::string_view name;
  Spread spread;
  bool has_slices;

  [[nodiscard]] bool is_asked_for(const AnalysisOptions& options) const {
    return !has_slices || options.slices;
  }
};

constexpr std::array<AnalysisFile, 4> analysis_files{{{"screen_bunches.csv", Spread::in_t, false},
                                                      {"snapshot_bunches.csv", Spread::in_z, false},
                                                      {"screen_slices.csv", Spread::in_t, true},
                                                      {"snapshot_slices.csv", Spread::in_z, true}}};

void add_recordings(const StoredRun::Series& series, Spread spread, std::vector<Recording>& recordings) {
  for (std::size_t row = 0; row < series.files.size(); ++row) {
    if (column_of(series.table, "n_alive")[row] > 0) {
      recordings.push_back({.spread = spread,
                            .row = row,
                            .label = series.table.front().values[row],
                            .mean_time = column_of(series.table, "mean_t")[row],
                            .particle_count = column_of(series.table, "n_alive")[row],
                            .load = [file = series.files[row]] {
                              return read_openpmd(file, std::nullopt, single_rank()).bunch;
                            }});
    }
  }
}

}  // namespace

std::vector<std::pair<std::filesystem::path, bool>> analysis_files_written(
    const std::optional<AnalysisOptions>& options) {
  std::vector<std::pair<std::filesystem::path, bool>> files;
  files.reserve(analysis_files.size());
  for (const AnalysisFile& file : analysis_files) {
    files.emplace_back(file.name, options && file.is_asked_for(*options));
  }
  return files;
}

std::vector<std::string> write_analysis_files(const std::filesystem::path& folder,
                                              const AnalysisOptions& options) try {
  const StoredRun run(folder);
  std::vector<Recording> recordings;
  add_recordings(run.snapshots(), Spread::in_z, recordings);
  add_recordings(run.screens(), Spread::in_t, recordings);

  std::vector<AnalysisFile> files(analysis_files.begin(), analysis_files.end());
  std::erase_if(files, [&](const AnalysisFile& file) { return !file.is_asked_for(options); });
  std::vector<AnalysisTable> tables;
  for (const AnalysisFile& file : files) {
    AnalysisOptions own = options;
    own.slices = file.has_slices ? options.slices : std::nullopt;
    tables.emplace_back(file.spread, own);
  }
  AnalysisNotices notices;
  for_each_bunch(recordings, options.train, notices,
                 [&](const Recording& recording, std::size_t number, const AlignedBunch& bunch) {
                   for (std::size_t i = 0; i < files.size(); ++i) {
                     if (files[i].spread == recording.spread) {
                       tables[i].add(recording, number, bunch, notices);
                     }
                   }
                 });
  for (std::size_t i = 0; i < files.size(); ++i) {
    write_text_file(folder / files[i].name, format_table_as_csv(tables[i].columns()));
  }
  std::vector<std::string> messages;
  for (const std::string& notice : notices) {
    messages.push_back("Notice: output.analysis: " + notice);
  }
  return messages;
} catch (const InputError& error) {  // the run itself is sound, and can be analysed again
  return {
      fmt::format("Warning: output.analysis: no table is written: {}\n  'hornbeam analyse' makes them "
                  "from the stored particles.",
                  error.what())};
}

}  // namespace hornbeam
