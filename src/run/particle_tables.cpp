#include "run/particle_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <optional>
#include <tuple>

#include "core/parallel/shared_sort.hpp"
#include "io/results/csv.hpp"
#include "io/text/text_fields.hpp"
#include "io/text/text_file.hpp"
#include "tracking/tally.hpp"

namespace hornbeam {
namespace {

constexpr std::array<std::string_view, 9> particle_columns{"id", "x",  "y", "z",     "px",
                                                           "py", "pz", "t", "weight"};
constexpr std::string_view cause_column = "cause";

/// `ending(row)` is the rest of its line.
template <class Row, class Ending>
void write_particle_rows(const std::filesystem::path& path, const std::deque<Row>& own,
                         const Simulation& simulation, std::size_t beam, std::string_view header_ending,
                         const Ending& ending) {
  constexpr std::size_t piece_bytes = 1U << 20U;
  Communicator& ranks = *simulation.ranks;
  std::optional<TextOutput> output;
  if (ranks.is_first()) {
    output.emplace(path);
  }
  std::string text = fmt::format("{}{}\n", fmt::join(particle_columns, ","), header_ending);
  const auto order = [](const Row& row) { return std::tuple{row.id, row.time}; };
  std::vector<Row> of_beam(own.begin(), own.end());
  std::erase_if(of_beam, [&](const Row& row) { return simulation.beam_of(row.id) != beam; });
  ranks.funnel(sort_across(std::move(of_beam), order, ranks), [&](const std::vector<Row>& rows, std::size_t) {
    for (const Row& row : rows) {
      const Vec3& r = row.position;
      const Vec3 p = simulation.beam_at(beam).species.rest_energy * row.momentum;
      text += fmt::format("{},", row.id);
      for (const double number : {r.x, r.y, r.z, p.x, p.y, p.z, row.time, row.weight}) {
        append_number(text, number, ',');
      }
      text.pop_back();
      text.append(ending(row)).push_back('\n');
      if (text.size() >= piece_bytes) {
        output->write(std::exchange(text, {}));
      }
    }
  });
  if (output) {
    output->write(text);
    output->commit();
  }
}

}  // namespace

void write_losses(const std::filesystem::path& path, const TrackingState& state, const Simulation& simulation,
                  std::size_t beam) {
  std::vector<std::string> endings;
  for (std::size_t absorber = 0; absorber <= simulation.lattice.size(); ++absorber) {
    endings.push_back("," + text_cell(cause_of_loss(simulation.lattice, absorber)));
  }
  write_particle_rows(
      path, state.lost, simulation, beam, fmt::format(",{}", cause_column),
      [&](const LostParticle& particle) { return std::string_view(endings.at(particle.absorber)); });
}

void write_trajectories(const std::filesystem::path& path, const TrackingState& state,
                        const Simulation& simulation, std::size_t beam) {
  write_particle_rows(path, state.trajectories, simulation, beam, "", [](const ParticleRow&) { return ""; });
}

ParticleTable read_particle_table(const std::filesystem::path& path) {
  LineReader reader(path);
  const auto refuse = [&] {
    throw InputError(reader.where(), "this is not the table that the run wrote",
                     "Restore it, or repeat the run.");
  };
  std::vector<std::string_view> cells;
  split_fields(reader.next().value_or(""), ',', cells);
  const std::size_t width = cells.size();
  const bool has_causes = width > 0 && cells.back() == cause_column;
  if (!std::ranges::equal(std::span(cells).first(width - (has_causes ? 1 : 0)), particle_columns)) {
    refuse();
  }
  ParticleTable table;
  for (const std::string_view name : particle_columns) {
    table.columns.push_back({std::string(name)});
  }
  while (const auto line = reader.next()) {
    split_fields(*line, ',', cells);
    if (cells.empty()) {
      continue;
    }
    for (std::size_t k = 0; k < particle_columns.size(); ++k) {
      const auto number = cells.size() == width ? parse_any_number(cells[k]) : std::nullopt;
      if (!number) {
        refuse();
      }
      table.columns[k].values.push_back(*number);
    }
    if (has_causes) {
      table.causes.emplace_back(cells.back());
    }
  }
  return table;
}

}  // namespace hornbeam
