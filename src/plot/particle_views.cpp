#include "plot/particle_views.hpp"

#include <map>
#include <string>
#include <vector>

#include "io/results/csv.hpp"
#include "run/particle_tables.hpp"
#include "run/run_record.hpp"

namespace hornbeam::plot {
namespace {

/// For each cause. Finding a place on a bent line takes a search.
constexpr std::size_t most_losses_placed = 20'000;

ParticleTable read_table_of_run(const std::filesystem::path& run, const std::filesystem::path& file,
                                const std::string& remedy) {
  if (!has_further_file(run, file)) {
    throw InputError({run.string()}, "this result has no " + file.filename().string(), remedy);
  }
  return read_particle_table(file);
}

}  // namespace

void write_lost_particles(const std::filesystem::path& run, const Abscissa& abscissa,
                          const Records& records) {
  const ParticleTable table = read_table_of_run(run, RunLayout(run).losses_table(),
                                                "Name the folder of a run of this version that has ended.");
  std::map<std::string, std::vector<std::size_t>> by_cause;
  for (std::size_t row = 0; row < table.causes.size(); ++row) {
    by_cause[table.causes[row]].push_back(row);
  }
  const auto at = [&](std::string_view name, std::size_t row) { return column_of(table.columns, name)[row]; };
  for (std::size_t index = 0; const auto& [cause, rows] : by_cause) {
    std::map<std::string_view, std::vector<double>> columns;
    const std::size_t stride = 1 + rows.size() / most_losses_placed;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const std::size_t row = rows[k];
      if (k % stride == 0) {
        columns["place"].push_back(abscissa.is_time()
                                       ? at("t", row)
                                       : abscissa.of_point({at("x", row), at("y", row), at("z", row)}));
        columns["time"].push_back(at("t", row));
        columns["momentum"].push_back(norm({at("px", row), at("py", row), at("pz", row)}));
        columns["charge"].push_back(0);
      }
      columns["charge"].back() += at("weight", row);
    }
    const Records own = records[std::to_string(index++)];
    own.add("cause", cause);
    own.add("count", static_cast<double>(rows.size()));
    for (const auto& [name, values] : columns) {
      own.add(name, values);
    }
  }
}

void write_paths(const std::filesystem::path& run, const Records& records) {
  const ParticleTable table = read_table_of_run(run, RunLayout(run).trajectories_table(),
                                                "Run its deck with --set output.trajectories.count=20.");
  for (const NamedColumn& column : table.columns) {
    records.add(column.name, column.values);
  }
}

}  // namespace hornbeam::plot
