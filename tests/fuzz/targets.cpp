#include "targets.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>
#include <stdexcept>

#include "../deck/deck_folder.hpp"
#include "core/expression.hpp"
#include "core/memory.hpp"
#include "core/typography.hpp"
#include "core/units.hpp"
#include "deck/astra/astra_deck.hpp"
#include "deck/impact/impact_deck.hpp"
#include "elements/wake.hpp"
#include "io/maps/map_file.hpp"
#include "io/maps/map_table.hpp"
#include "io/particles/gdf_particles.hpp"
#include "io/particles/text_particles.hpp"
#include "io/results/printed_table.hpp"
#include "io/text/column_table.hpp"
#include "io/text/table_header.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

void insist(bool holds, const std::string& property) {
  if (!holds) {
    throw std::logic_error("it does not hold that " + property);
  }
}

bool all_finite(const std::vector<double>& numbers) {
  return std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); });
}

/// For several readers of one input, each of which may refuse it.
template <class... Readers>
void try_each(const Readers&... readers) {
  const auto attempt = [](const auto& reader) {
    try {
      reader();
    } catch (const InputError&) {
      return;
    }
  };
  (attempt(readers), ...);
}

/// Holds the files that the decks in corpus/ name.
const DeckFolder& work_folder() {
  static const DeckFolder folder;
  static bool is_filled = false;
  if (!std::exchange(is_filled, true)) {
    folder.write("table.txt", "0 0\n0.1 1\n0.2 3\n0.3 1\n0.4 0\n");
    folder.write("beam.ini", "0 0 0 0 0 1e3 0 -1e-3 1 -1\n1e-3 0 0 0 10 0 1e-3 -1e-3 1 -1\n");
    folder.write("wake.dat", "1 0\n2 0\n0 0\n0 0\n0 1e13\n1 1e13\n");
    folder.write("rfdata1", "3\n0\n.2\n.2\n1\n.5\n.25\n3\n0\n.2\n.2\n1\n-.5\n0\n");
    folder.write("rfdata2", "0 9 0 0 0 .006 0 .1 0 .106 .006 .004 0 4 0 0 0 0 0 0 .003 .1\n");
    folder.write("partcl.data", "2\n1e-3 0.01 2e-3 0.02 -1e-6 0.002\n-1e-3 0 0 0 -3e-6 0.002\n");
    folder.write("particles.txt", "0 0 0 0 0 1e6\n1e-3 0 1e-3 0 10 1e6\n");
    folder.write("line.yaml",
                 "variables: {g: 1}\nlattice: [{name: q, type: quadrupole, z: 0, length: 0.1, gradient: g}]");
    write_gdf_columns(folder.path() / "axis.gdf", {{"z", {0, 0.1, 0.2, 0.3}}, {"Ez", {0, 1, 2, 0}}});
    write_gdf_columns(folder.path() / "grid.gdf",
                      {{"r", {0, 1, 0, 1}}, {"z", {0, 0, 1, 1}}, {"Er", {0, 1, 0, 1}}, {"Ez", {1, 1, 2, 2}}});
    write_gdf_particles(folder.path() / "particles.gdf",
                        read_particle_file(folder.path() / "particles.txt", {}, {}, single_rank()).bunch);
  }
  return folder;
}

std::filesystem::path as_file(const std::string& bytes) {
  work_folder().write("input", bytes);
  return work_folder().path() / "input";
}

void check_bunch(const Bunch& bunch) {
  const std::size_t count = bunch.size();
  insist(count > 0 && bunch.id.size() == count, "there are particles, each with an id");
  for (const auto* values : {&bunch.position.x, &bunch.position.y, &bunch.position.z, &bunch.momentum.x,
                             &bunch.momentum.y, &bunch.momentum.z, &bunch.time, &bunch.weight}) {
    insist(values->size() == count && all_finite(*values), "every particle has finite values");
  }
  insist(std::ranges::min(bunch.weight) >= 0, "weights are magnitudes");
  insist(bunch.species.rest_energy > 0 && std::isfinite(bunch.species.rest_energy + bunch.species.charge),
         "the species is possible");
}

void check_description(const Description& description) {
  check_bunch(description.simulation.beam);
  insist(!describe(description).empty(), "the deck can be described");
  try {
    const Description again = work_folder().read(description.resolved_yaml);
    insist(again.simulation.beam.position.x == description.simulation.beam.position.x &&
               again.simulation.lattice.size() == description.simulation.lattice.size() &&
               again.simulation.screens.size() == description.simulation.screens.size(),
           "the resolved deck gives the same run");
  } catch (const InputError& error) {
    insist(false, std::string("the resolved deck can be read: ") + error.what());
  }
}

void fuzz_expression(const std::string& bytes) {
  struct OneVariable : Scope {
    [[nodiscard]] std::optional<Quantity> find(std::string_view name) const override {
      return name == "gap" ? std::optional(Quantity{2, dimension::length, true}) : std::nullopt;
    }
    [[nodiscard]] std::vector<std::string_view> names() const override { return {"gap"}; }
  };
  parse_column_unit(bytes);
  const Quantity quantity = evaluate(bytes, OneVariable{}, {});
  insist(std::isfinite(quantity.value), "a value is finite");
  insist(!format_quantity(quantity.value, quantity.dimension).empty(), "a value can be shown");
}

void fuzz_text(const std::string& bytes) {
  LineReader reader(as_file(bytes));
  while (const auto line = reader.next()) {
    insist(is_utf8(*line) && is_utf8(plain_typography(*line)), "a line is UTF-8");
    insist(line->find_first_of({"\r\n\0", 3}) == std::string_view::npos,
           "a line holds no ending and no zero");
  }
}

void fuzz_table(const std::string& bytes) {
  const auto path = as_file(bytes);
  try_each([&] { name_columns(read_text_table(path, single_rank()), {}); },
           [&] { is_particle_table(read_text_table(path, single_rank())); });
  const ColumnTable table = read_column_table(path);
  insist(table.argument.size() == table.value.size() && all_finite(table.argument) && all_finite(table.value),
         "a table is finite");
  insist(std::ranges::adjacent_find(table.argument, std::greater_equal()) == table.argument.end(),
         "a table ascends");
}

void fuzz_printed_table(const std::string& bytes) {
  const auto path = as_file(bytes);
  try_each([&] { read_printed_names(path); });
  const PrintedTable table = read_printed_table(path);
  insist(std::ranges::all_of(table.columns,
                             [&](const auto& column) { return column.size() == table.lines.size(); }),
         "each column has a value for each row");
}

void fuzz_particles(const std::string& bytes) {
  check_bunch(read_particle_file(as_file(bytes), {}, {}, single_rank()).bunch);
}

/// Through a deck, so that the element is built too.
void fuzz_map(const std::string& bytes) {
  as_file(bytes);
  const auto read_with = [](const char* keys) {
    describe(work_folder().read(minimal_deck + "lattice: [{name: a, type: field_map, z: 0, file: input" +
                                keys + "}]"));
  };
  try_each([&] { read_with(""); }, [&] { read_with(", field: magnetic"); },
           [&] { read_with(", cells: 6, frequency: 1 GHz"); },
           [&] { read_with(", field: electric, frequency: 1 GHz, peak: 1 MV/m"); });
}

void fuzz_wake(const std::string& bytes) {
  as_file(bytes);
  const Description description = work_folder().read(
      minimal_deck +
      "lattice: [{name: a, type: pipe, z: 0, length: 1, radius: 1, wake: [{file: input}, slac]}]");
  for (const WakeTerm& term : description.simulation.lattice.front().wake->terms) {
    for (const double s : {0.0, 1e-9, 1e-4, 0.1, 100.0}) {
      insist(std::isfinite(term.function.integral(2, s) + term.function.integral(3, s)), "a wake is finite");
    }
  }
}

void fuzz_image(const std::string& bytes) {
  const AssumedMemory little(1e8);  // a few bytes can announce many pixels
  check_bunch(work_folder()
                  .read(minimal_deck, {"beam.distribution.image={file: " + as_file(bytes).string() +
                                       ", pixel_size: 1 um, channel: sum}"})
                  .simulation.beam);
}

void fuzz_gdf(const std::string& bytes) {
  const auto path = as_file(bytes);
  GdfReader reader(path);
  for (const GdfBlock& block : reader.blocks()) {
    try_each([&] { read_gdf_group(reader, block); });
  }
  try_each([&] { check_bunch(read_particle_file(path, {}, {}, single_rank()).bunch); },
           [&] { check_bunch(read_particle_file(path, {}, GroupChoice{"time", 1}, single_rank()).bunch); },
           [&] { read_map_file(path, {}); });
}

void fuzz_gpt(const std::string& bytes) { check_description(work_folder().read_gpt(bytes)); }

void fuzz_deck(const std::string& bytes) { check_description(work_folder().read(bytes)); }

/// Input that is no longer recognised as the language still reaches its parser.
template <auto Translate>
void fuzz_language(const std::string& bytes) {
  const auto path = as_file(bytes);
  if (front_end_for(path).translate == Translate) {
    check_description(read_description(path, {}, single_rank()));
  } else {
    Translate(path, {});
  }
}

/// ASTRA's 3D maps and aperture tables, and IMPACT-T's maps and particles.
void fuzz_foreign_data(const std::string& bytes) {
  const auto path = as_file(bytes);
  work_folder().write("input.ez", bytes);
  const auto read_map = [](const std::string& keys) {
    return [keys] {
      describe(
          work_folder().read(minimal_deck + "lattice: [{name: a, type: field_map, z: 0, " + keys + "}]"));
    };
  };
  try_each(
      read_map("file: input.ez, peak: 1 MV/m, signed_peak: true"),
      read_map("file: input, format: rfdata, field: electric, frequency: 1 GHz"),
      read_map("file: input, format: rfdata, field: magnetic, z_max: 0.5"),
      read_map("file: input, format: rfdata_series, period: 1, field: electric"),
      read_map("file: input, format: impact_3d, frequency: 1 GHz"),
      [] { describe(work_folder().read("&INPUT /\n&APERTURE LApert=T File_Aperture=input /")); },
      [&] {
        check_bunch(read_particle_file(path, {}, {}, single_rank(), ParticleConvention::impact).bunch);
      });
}

/// Each line is one word of --set.
void fuzz_set(const std::string& bytes) {
  std::vector<std::string> words;
  std::istringstream lines(bytes.substr(0, bytes.find('\0')));
  for (std::string line; std::getline(lines, line);) {
    words.push_back(line);
  }
  const std::string deck = minimal_deck +
                           "variables: {gap: 1 m}\noutput: {screens: [{name: yag, z: gap}]}\n"
                           "lattice: [{name: cell, include: line.yaml, repeat: 2, spacing: gap}]";
  const std::string gpt = R"(N = 2; set = "a"; setparticles(set, N, me, qe, -1e-12); tout(1e-9);)";
  try_each([&] { check_description(work_folder().read(deck, words)); },
           [&] { check_description(work_folder().read("&INPUT IPart=2 /\n&NEWRUN /", words)); },
           [&] { check_description(work_folder().read_gpt(gpt, words)); });
}

}  // namespace

std::span<const FuzzTarget> fuzz_targets() {
  static constexpr auto targets =
      std::to_array<FuzzTarget>({{"expression", fuzz_expression},
                                 {"text", fuzz_text},
                                 {"table", fuzz_table},
                                 {"printed_table", fuzz_printed_table},
                                 {"particles", fuzz_particles},
                                 {"map", fuzz_map},
                                 {"wake", fuzz_wake},
                                 {"image", fuzz_image},
                                 {"gdf", fuzz_gdf},
                                 {"gpt", fuzz_gpt},
                                 {"astra", fuzz_language<astra::translate_deck>},
                                 {"impact", fuzz_language<impact::translate_deck>},
                                 {"foreign_data", fuzz_foreign_data},
                                 {"deck", fuzz_deck},
                                 {"set", fuzz_set}});
  return targets;
}

}  // namespace hornbeam
