#include "deck/analysis.hpp"
#include "io/results/csv.hpp"
#include "plot/analysis.hpp"
#include "plot/plot_data.hpp"
#include "python/support.hpp"
#include "run/particle_tables.hpp"
#include "run/run_record.hpp"
#include "run/stored_run.hpp"

namespace hornbeam::python {
namespace {

nb::dict table_to_python(const std::vector<NamedColumn>& table) {
  nb::dict columns;
  for (const NamedColumn& column : table) {
    columns[to_python(column.name)] = to_python(column.values);
  }
  return columns;
}

nb::dict read_run(const std::filesystem::path& folder) {
  const StoredRun run = natively([&] { return StoredRun(folder); });
  nb::dict parts;
  parts["record"] = tree_to_python(load_yaml(run.layout().record_file()));
  parts["stats"] =
      table_to_python(natively([&] { return read_statistics_table(run.layout().steps_table()); }));
  parts["snapshots"] = table_to_python(run.snapshots().table);
  parts["screens"] = table_to_python(run.screens().table);
  parts["snapshot_files"] = run.snapshots().files;
  parts["screen_files"] = run.screens().files;
  return parts;
}

/// Empty if the run has no such table.
nb::dict read_further_table(const std::filesystem::path& folder, const std::string& name) {
  const RunLayout layout(folder);
  const std::filesystem::path file = folder / name;
  const ParticleTable table = natively([&] {
    if (!has_further_file(folder, file)) {
      return ParticleTable();
    }
    return file == layout.line_table() ? ParticleTable{read_statistics_table(file)}
                                       : read_particle_table(file);
  });
  nb::dict columns = table_to_python(table.columns);
  if (file == layout.losses_table() && !table.columns.empty()) {
    columns["cause"] = to_python(table.causes);
  }
  return columns;
}

nb::tuple gather_plot(const std::filesystem::path& result,
                      const std::optional<std::filesystem::path>& reference, const std::string& view,
                      const std::optional<std::string>& at) {
  const plot::PlotData data = natively([&] { return plot::gather({result, reference, view, at}); });
  return nb::make_tuple(nb::bytes(data.records.data(), data.records.size()), to_python(data.notices));
}

nb::tuple analyse(const std::filesystem::path& result, const std::optional<std::string>& at,
                  const std::string& slices, const std::string& equal, const std::string& bunches,
                  const std::vector<std::string>& fractions) {
  const plot::Analysis analysis = natively([&] {
    return plot::analyse({result, at, read_analysis(AnalysisWords{slices, equal, bunches, fractions})});
  });
  return nb::make_tuple(table_to_python(analysis.table), to_python(analysis.notices));
}

}  // namespace

void bind_results(nb::module_& module) {
  using nb::arg;
  module.def("read_run", read_run, arg("folder"));
  module.def("read_further_table", read_further_table, arg("folder"), arg("name"));
  module.def("analyse", analyse, arg("result"), arg("at").none(), arg("slices"), arg("equal"), arg("bunches"),
             arg("fractions"));
  module.def("gather_plot", gather_plot, arg("result"), arg("reference").none(), arg("view"),
             arg("at").none());
}

}  // namespace hornbeam::python
