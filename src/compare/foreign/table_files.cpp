#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compare/foreign/foreign_table.hpp"
#include "compare/suite.hpp"
#include "io/gdf.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/text/text_file.hpp"
#include "run/run_record.hpp"

// Finds and reads the files of a ForeignTable.
namespace hornbeam {
namespace {

namespace fs = std::filesystem;

/// A file's name, such as gun.Xemit.001, around the part that tells it from its siblings.
struct TableName {
  const ForeignProgram* program = nullptr;
  const ForeignFile* file = nullptr;
  std::string before;
  std::string after;

  [[nodiscard]] std::string sibling(const ForeignFile& other) const {
    return before + std::string(other.name) + after;
  }
  [[nodiscard]] std::string deck() const {
    return fmt::format(fmt::runtime(program->deck), before.substr(0, before.rfind('.')));
  }
};

/// A copy's name may have more around it, as in old_fort.24 or fort.24.txt.
std::optional<TableName> parse_table_name(const fs::path& path) {
  const std::string name = path.filename().string();
  const std::string lower = to_lower(name);
  for (const ForeignProgram& program : foreign_programs()) {
    for (const ForeignFile& file : program.files) {
      const auto at = lower.rfind(file.name);
      if (at == std::string::npos) {
        continue;
      }
      const std::string after = lower.substr(at + file.name.size());
      const bool is_apart = at == 0 || lower[at - 1] == '.' || lower[at - 1] == '_';
      const auto ending = after.find_first_not_of(".0123456789");
      if (is_apart && (after.empty() || after.starts_with('.')) &&
          (ending == std::string::npos || after.substr(ending) == "txt" || after.substr(ending) == "dat")) {
        return TableName{&program, &file, name.substr(0, at), name.substr(at + file.name.size())};
      }
    }
  }
  return std::nullopt;
}

std::vector<fs::path> visible_files_in(const fs::path& folder) {
  std::vector<fs::path> files;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, ignored)) {
    if (entry.is_regular_file(ignored) && !entry.path().filename().string().starts_with('.')) {
      files.push_back(folder / entry.path().filename());
    }
  }
  std::ranges::sort(files);
  return files;
}

/// In any letter case, but best in that of `name`.
std::optional<fs::path> file_named(const std::vector<fs::path>& files, const std::string& name) {
  const auto likeness = [&](const fs::path& file) {
    const std::string own = file.filename().string();
    return to_lower(own) != to_lower(name) ? -1 : std::ranges::mismatch(own, name).in1 - own.begin();
  };
  const auto best = std::ranges::max_element(files, {}, likeness);
  return best != files.end() && likeness(*best) >= 0 ? std::optional(*best) : std::nullopt;
}

/// The rows of all files must have the same labels.
void add_labels(ForeignTable::Series labels, const fs::path& path, const std::vector<int>& lines,
                ForeignTable& table) {
  const std::vector<double>& known = table.labels.values;
  for (std::size_t i = 0; i < labels.values.size(); ++i) {
    const double label = labels.values[i];
    const SourceLocation where{path.string(), lines.empty() ? 0 : lines[i]};
    if (!std::isfinite(label)) {
      throw InputError(where, fmt::format("a row's {} is not a finite number", labels.measure),
                       "Correct or remove that row.");
    }
    if (i < known.size() &&
        std::abs(label - known[i]) >
            2 * rounding_error(label, std::min({labels.digits, table.labels.digits, 12}))) {
      throw InputError(where,
                       fmt::format("the row's time is {}, but {} in the files beside it", label, known[i]),
                       "Keep the files of each run in a folder of their own, with all their rows.");
    }
  }
  if (labels.values.size() > known.size()) {
    table.labels = std::move(labels);
  }
}

void add_fixed_file(const fs::path& path, const ForeignFile& file, ForeignTable& table) {
  PrintedTable printed = read_printed_table(path);
  if (printed.columns.size() != file.columns.size()) {
    throw InputError({path.string(), printed.lines.empty() ? 0 : printed.lines.front()},
                     printed.lines.empty()
                         ? "the file has no rows"
                         : fmt::format("the row has {} numbers, but {} writes {}", printed.columns.size(),
                                       table.program->name, file.columns.size()),
                     "Restore the file, or move it away to compare the others.");
  }
  const auto in_plane = [&](std::string_view pattern) {
    return fmt::format(fmt::runtime(pattern), fmt::arg("plane", file.plane),
                       fmt::arg("canonical", "{canonical}"), fmt::arg("drifted", "{drifted}"));
  };
  for (std::size_t i = 0; i < file.columns.size(); ++i) {
    const ForeignColumn& column = file.columns[i];
    ForeignTable::Series series{in_plane(column.title), in_plane(column.measure), column.unit, printed.digits,
                                std::move(printed.columns[i])};
    if (column.measure == "time") {
      add_labels(std::move(series), path, printed.lines, table);
    } else {
      table.series.push_back(std::move(series));
    }
  }
}

/// m c^2 = E / (gamma - 1), in a form that keeps the digits of a slow beam.
std::optional<double> rest_energy_in(const ForeignTable& table) {
  const auto find = [&](std::string_view name) {
    return std::ranges::find(table.series, name, &ForeignTable::Series::measure);
  };
  const auto gamma = find("gamma");
  if (gamma == table.series.end()) {
    return std::nullopt;
  }
  const auto energy = find("mean_kinetic_energy");
  const auto is_less = [](double a, double b) { return std::isnan(a) || a < b; };
  const auto row =
      static_cast<std::size_t>(std::ranges::max_element(energy->values, is_less) - energy->values.begin());
  const double mass = energy->unit * energy->values[row] * (gamma->values[row] + 1) /
                      std::pow(gamma->values[row] * find("beta")->values[row], 2);
  return std::isfinite(mass) && mass > 0 ? std::optional(mass) : std::nullopt;
}

ForeignTable read_fixed_files(const fs::path& path, const TableName& name) {
  const ForeignProgram& program = *name.program;
  ForeignTable table{
      .program = &program, .has_fixed_columns = true, .conventions = program.usual, .deck = name.deck()};
  const std::vector<fs::path> files = visible_files_in(path.parent_path());
  for (const ForeignFile& file : program.files) {
    if (const auto found = &file == name.file ? path : file_named(files, name.sibling(file))) {
      add_fixed_file(*found, file, table);
    }
  }
  if (const fs::path record = RunLayout(path.parent_path()).record_file(); read_run_record(record)) {
    program.read_record(record, table.conventions);
  }
  auto deck = file_named(files, table.deck);
  if (!deck && path.parent_path().extension() == expectation_suffix) {
    deck = file_named(visible_files_in(path.parent_path().parent_path()), table.deck);
  }
  if (deck && table.conventions.source.empty()) {
    program.read_deck(*deck, table.conventions);
  }
  table.conventions.rest_energy = rest_energy_in(table);
  return table;
}

/// A table that has any of Hornbeam's columns is Hornbeam's, and one with x is of particles.
bool are_gdfa_names(const std::vector<std::string>& names) {
  const auto is_other = [](const std::string& name) {
    return to_lower(name) == "x" || find_measure(to_lower(name)).value_or(statistic_count) < statistic_count;
  };
  const auto is_quantity = [](const std::string& name) {
    const auto column = find_gdfa_column(name, false);
    return column && column->measure != "time" && column->measure != "position";
  };
  return std::ranges::any_of(names, is_quantity) && std::ranges::none_of(names, is_other);
}

std::optional<PrintedTable> read_gdfa_columns(const fs::path& path) {
  if (!is_gdf_file(path)) {
    return is_gdfa_text(path) ? std::optional(read_printed_table(path)) : std::nullopt;
  }
  GdfReader reader(path);
  PrintedTable table;
  std::vector<const GdfBlock*> blocks;
  for (const GdfBlock& block : reader.blocks()) {
    if (block.is_column()) {
      table.names.push_back(block.name);
      blocks.push_back(&block);
    }
  }
  if (!are_gdfa_names(table.names)) {
    return std::nullopt;
  }
  for (const GdfBlock* block : blocks) {
    table.columns.push_back(reader.numbers(*block, single_rank()));
  }
  return table;
}

ForeignTable gdfa_table_of(PrintedTable printed, const fs::path& path) {
  const ForeignProgram& program = foreign_programs().front();
  ForeignTable table{.program = &program, .conventions = program.usual};
  const auto refuse = [&](const std::string& cause, const std::string& remedy) {
    throw InputError({path.string(), printed.lines.empty() ? 0 : printed.lines.front()}, cause, remedy);
  };
  std::vector<std::string> names = printed.names;
  std::ranges::transform(names, names.begin(), to_lower);
  const auto label =
      std::ranges::find_if(names, [](auto& name) { return name == "time" || name == "position"; });
  if (label == names.end()) {
    refuse("GDFA's table has no column time or position", "Make it with gdfa's group time or position.");
  }
  const auto differs = [&](const auto& column) { return column.size() != printed.columns.front().size(); };
  if (printed.columns.size() != names.size() || std::ranges::any_of(printed.columns, differs)) {
    refuse("the table does not have a number for each column in each row", "Make it again with gdfa.");
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (std::ranges::count(names, names[i]) > 1) {
      refuse(fmt::format("the column '{:.40}' is there twice", printed.names[i]), "Remove one.");
    }
    const auto column = find_gdfa_column(names[i], *label == "time").value_or(ForeignColumn{});
    ForeignTable::Series series{printed.names[i], std::string(column.measure), 1, printed.digits,
                                std::move(printed.columns[i])};
    if (names[i] == *label) {
      add_labels(std::move(series), path, printed.lines, table);
    } else {
      table.series.push_back(std::move(series));
    }
  }
  return table;
}

}  // namespace

std::vector<fs::path> find_foreign_tables(const fs::path& folder, const fs::path& deck) {
  std::vector<fs::path> found;
  std::set<std::string> runs;
  for (const fs::path& file : visible_files_in(folder)) {
    const auto name = parse_table_name(file);
    if (name && (deck.empty() || to_lower(deck.filename().string()) == to_lower(name->deck())) &&
        runs.insert(to_lower(name->sibling(name->program->files.front()))).second) {
      found.push_back(file);
    }
  }
  return found;
}

bool is_gdfa_text(const fs::path& path) {
  try {
    return !hdf5::is_hdf5_file(path) && are_gdfa_names(read_printed_names(path));
  } catch (const InputError&) {
    return false;
  }
}

std::optional<ForeignTable> read_foreign_table(const fs::path& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) {
    const std::vector<fs::path> runs = find_foreign_tables(path);
    if (runs.empty() || read_run_record(RunLayout(path).record_file())) {
      return std::nullopt;
    }
    if (runs.size() > 1) {
      throw InputError(
          {path.string()}, fmt::format("the folder holds the tables of {} runs", runs.size()),
          fmt::format("Name a file of one, such as {} or {}.", runs[0].string(), runs[1].string()));
    }
    return read_foreign_table(runs.front());
  }
  if (!fs::is_regular_file(path, ignored)) {  // a pipe can be read only once
    return std::nullopt;
  }
  if (const auto name = parse_table_name(path)) {
    return read_fixed_files(path, *name);
  }
  auto columns = read_gdfa_columns(path);
  return columns ? std::optional(gdfa_table_of(std::move(*columns), path)) : std::nullopt;
}

}  // namespace hornbeam
