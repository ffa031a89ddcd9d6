#include "io/particles/text_particles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <utility>

#include "beam/particle_limit.hpp"
#include "io/maps/map_table.hpp"
#include "io/particles/file_species.hpp"
#include "io/results/csv.hpp"
#include "io/text/table_header.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

enum class Column { x, y, z, px, py, pz, t, weight, id, spin_x, spin_y, spin_z };
constexpr std::size_t column_kinds = 12;

struct ColumnName {
  std::string_view name;
  Column column;
  Dimension dimension;
};

// Momenta without a dimension are gamma beta. The first seven are the columns of a file without a header.
constexpr std::array<ColumnName, 20> column_names{{{"x", Column::x, dimension::length},
                                                   {"y", Column::y, dimension::length},
                                                   {"z", Column::z, dimension::length},
                                                   {"px", Column::px, dimension::energy},
                                                   {"py", Column::py, dimension::energy},
                                                   {"pz", Column::pz, dimension::energy},
                                                   {"t", Column::t, dimension::time},
                                                   {"time", Column::t, dimension::time},
                                                   {"gbx", Column::px, dimension::none},
                                                   {"gby", Column::py, dimension::none},
                                                   {"gbz", Column::pz, dimension::none},
                                                   {"weight", Column::weight, dimension::charge},
                                                   {"weights", Column::weight, dimension::charge},
                                                   {"w", Column::weight, dimension::charge},
                                                   {"q", Column::weight, dimension::charge},
                                                   {"charge", Column::weight, dimension::charge},
                                                   {"id", Column::id, dimension::none},
                                                   {"spinx", Column::spin_x, dimension::none},
                                                   {"spiny", Column::spin_y, dimension::none},
                                                   {"spinz", Column::spin_z, dimension::none}}};

const ColumnName* find_column_name(std::string_view name) {
  std::string joined(name);
  std::erase(joined, '_');
  const auto found = std::ranges::find(column_names, joined, &ColumnName::name);
  return found == column_names.end() ? nullptr : &*found;
}

TableHeader particle_header(const TextTable& table) {
  if (auto header = find_header(table, [](auto name) { return find_column_name(name) != nullptr; })) {
    return std::move(*header);
  }
  const std::size_t count = table.columns.size();
  if (count != 6 && count != 7) {
    throw InputError(table.locate(0),
                     fmt::format("the file has {} columns and no header that names them", count),
                     "Give the columns x y z px py pz t, or a header such as '# x y z px py pz t weight'.");
  }
  // Above the numbers, one uncommented word for each column is a header in terms that we do not know.
  if (!table.captions.empty() && !table.captions.back().is_comment) {
    std::string words = table.captions.back().text;
    std::ranges::replace_if(words, [](char c) { return c == ',' || c == ';'; }, ' ');
    std::vector<std::string_view> fields;
    split_fields(words, ' ', fields);
    if (fields.size() == count) {
      throw InputError({table.file, table.captions.back().line}, "the header's column names are not known",
                       "Use x y z px py pz t, or start the line with # if it is a title.");
    }
  }
  TableHeader header{{}, table.locate(0)};
  for (std::size_t i = 0; i < count; ++i) {
    header.labels.push_back({std::string(column_names.at(i).name), ""});
  }
  return header;
}

/// Takes the species from a line such as "# species: proton".
Species text_species(const TextTable& table, const std::optional<Species>& wanted) {
  constexpr std::string_view key = "species";
  for (const Caption& caption : table.captions) {
    const std::string_view text = caption.text;
    const auto mark = text.find_first_of(":=");
    if (mark != std::string_view::npos && to_lower(trim(text.substr(0, mark))) == key) {
      const auto name = trim(text.substr(mark + 1));
      return settle_species({std::string(name.substr(0, name.find_first_of(",;")))}, wanted,
                            {table.file, caption.line});
    }
  }
  return settle_species({}, wanted, {});
}

/// The factor to SI, or for momenta to gamma beta.
double column_scale(const ColumnName& column, const std::string& unit_text, const Species& species,
                    const SourceLocation& where) {
  const bool is_momentum = column.dimension == dimension::energy;
  const double base = is_momentum ? 1 / species.rest_energy : 1;
  if (unit_text.empty()) {
    return base;
  }
  const bool unitless = unit_text == "1" || unit_text == "-";
  if (is_momentum ? to_lower(unit_text) == "mc"
                  : unitless && (column.dimension == dimension::none || column.column == Column::weight)) {
    return 1;
  }
  const auto unit = parse_column_unit(unit_text);
  if (!unit || unit->dimension != column.dimension) {
    throw InputError(
        where, fmt::format("'{}' is not a unit for the column {}", unit_text, column.name),
        "Use units such as mm for positions, keV/c or mc for momenta, ps for t and pC for weight.");
  }
  return base * unit->scale;
}

/// In "x y z [mm]" the unit may be meant for z or for all three.
void check_no_shared_unit(const TableHeader& header) {
  for (const ColumnLabel& bare : header.labels) {
    for (const ColumnLabel& other : header.labels) {
      const ColumnName* first = find_column_name(bare.name);
      const ColumnName* second = find_column_name(other.name);
      const auto unit = parse_column_unit(other.unit);
      const bool is_default = other.unit.empty() || (unit && unit->scale == 1);
      if (bare.unit.empty() && !is_default && first != nullptr && second != nullptr &&
          first->dimension == second->dimension && first->dimension != dimension::none) {
        throw InputError(header.where,
                         fmt::format("{} is in {}, but {} has no unit", other.name, other.unit, bare.name),
                         "Give each of these columns its own unit.");
      }
    }
  }
}

}  // namespace

std::vector<std::int64_t> ids_of_rows(const TextTable& table, const std::vector<double>* column,
                                      std::size_t count) {
  std::vector<std::int64_t> ids(count);
  for (std::size_t row = 0; row < count; ++row) {
    const double id = column != nullptr ? (*column)[row] : static_cast<double>(table.row_in_file(row) + 1);
    if (std::abs(id) >= 0x1p53 || id != std::floor(id)) {
      throw InputError(table.locate(row), fmt::format("the id {} is not a whole number below 2^53", id),
                       "Correct it, or remove the id column.");
    }
    ids[row] = static_cast<std::int64_t>(id);
  }
  return ids;
}

ParticleFile read_text_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                 const Communicator& ranks) {
  TextTable table = read_text_table(path, ranks);
  const std::size_t count = table.columns[0].size();
  check_particle_count(static_cast<double>(table.rows_in_file), {table.file}, ranks);
  const TableHeader header = particle_header(table);
  ParticleFile file;
  Bunch& bunch = file.bunch;
  bunch.species = text_species(table, species);

  std::vector<double> ids;
  std::set<const std::vector<double>*> given;
  const std::array<std::vector<double>*, column_kinds> targets{
      &bunch.position.x, &bunch.position.y, &bunch.position.z,
      &bunch.momentum.x, &bunch.momentum.y, &bunch.momentum.z,
      &bunch.time,       &bunch.weight,     &ids,
      &bunch.spin.x,     &bunch.spin.y,     &bunch.spin.z};
  for (std::size_t i = 0; i < header.labels.size(); ++i) {
    const auto& [name, unit] = header.labels[i];
    if (i == 0 && name.empty() && unit.empty()) {  // the row numbers of a data frame
      continue;
    }
    const ColumnName* column = find_column_name(name);
    if (column == nullptr) {
      throw InputError(header.where, fmt::format("the column '{}' is not known", name),
                       "The columns are x, y, z, px, py, pz (or GBx, GBy, GBz), t, weight, id, spin_x, "
                       "spin_y and spin_z.");
    }
    std::vector<double>& target = *targets.at(static_cast<std::size_t>(column->column));
    if (!given.insert(&target).second) {
      throw InputError(header.where, fmt::format("the column '{}' repeats an earlier one", name),
                       "Remove one of them.");
    }
    const double scale = column_scale(*column, unit, bunch.species, header.where);
    target = std::move(table.columns[i]);
    std::ranges::for_each(target, [scale](double& number) { number *= scale; });
  }
  check_no_shared_unit(header);
  if (!given.contains(&bunch.position.x) || !given.contains(&bunch.position.y) ||
      (!given.contains(&bunch.position.z) && !given.contains(&bunch.time))) {
    throw InputError(header.where, "a position column is missing", "Give at least x, y, and z or t.");
  }

  file.has_weights = given.contains(&bunch.weight);
  bunch.weight.resize(count, 1);
  bunch.position.resize(count);
  bunch.momentum.resize(count);
  bunch.time.resize(count);
  bunch.has_spin =
      given.contains(&bunch.spin.x) || given.contains(&bunch.spin.y) || given.contains(&bunch.spin.z);
  bunch.spin.resize(bunch.has_spin ? count : 0);
  bunch.id = ids_of_rows(table, given.contains(&ids) ? &ids : nullptr, count);
  return file;
}

bool is_particle_table(const TextTable& table) {
  const auto is_known = [](std::string_view name) { return find_column_name(name) != nullptr; };
  const auto header = find_header(table, [&](auto name) { return is_known(name) || is_map_column(name); });
  if (!header) {
    return table.columns.size() == 6 || table.columns.size() == 7;
  }
  const auto has_momentum = [](const ColumnLabel& label) {
    const ColumnName* column = find_column_name(label.name);
    return column != nullptr && column->dimension == dimension::energy;
  };
  return std::ranges::any_of(header->labels, has_momentum) ||
         (std::ranges::count(header->labels, "x", &ColumnLabel::name) > 0 &&
          std::ranges::all_of(header->labels, is_known, &ColumnLabel::name));
}

void write_text_particles(const std::filesystem::path& path, const Bunch& bunch, char separator) {
  const auto in_ev = [&](std::vector<double> momenta) {
    std::ranges::for_each(momenta, [&](double& momentum) { momentum *= bunch.species.rest_energy; });
    return momenta;
  };
  std::vector<NamedColumn> columns{{"x", bunch.position.x},
                                   {"y", bunch.position.y},
                                   {"z", bunch.position.z},
                                   {"px", in_ev(bunch.momentum.x)},
                                   {"py", in_ev(bunch.momentum.y)},
                                   {"pz", in_ev(bunch.momentum.z)},
                                   {"t", bunch.time}};
  if (std::ranges::any_of(bunch.weight, [](double weight) { return weight != 0; })) {
    columns.push_back({"weight", bunch.weight});
  }
  columns.push_back({"id", {bunch.id.begin(), bunch.id.end()}});
  if (bunch.has_spin) {
    columns.insert(columns.end(),
                   {{"spin_x", bunch.spin.x}, {"spin_y", bunch.spin.y}, {"spin_z", bunch.spin.z}});
  }
  write_columns(path, columns, separator, fmt::format("# species: {}\n# ", bunch.species.name));
}

}  // namespace hornbeam
