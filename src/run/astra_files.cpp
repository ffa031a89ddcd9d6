#include "run/astra_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "io/particles/astra_particles.hpp"
#include "io/particles/openpmd.hpp"
#include "io/results/csv.hpp"

namespace hornbeam {
namespace {

constexpr std::array<std::string_view, 3> emit_kinds{"Xemit", "Yemit", "Zemit"};

std::string astra_file_name(const AstraOutput& output, std::string_view kind) {
  return fmt::format("{}.{}.{:03}", output.name, kind, output.run);
}

/// The KIND of NAME.KIND.RUN, or else nothing.
std::string_view kind_of_astra_file(std::string_view name) {
  const auto last_dot = name.find_last_not_of("0123456789");
  if (name.find('/') != std::string_view::npos || last_dot == std::string_view::npos ||
      name[last_dot] != '.' || name.size() - last_dot <= 3) {
    return {};
  }
  name = name.substr(0, last_dot);
  const auto dot = name.rfind('.');
  return dot == std::string_view::npos ? std::string_view() : name.substr(dot + 1);
}

bool is_position_label(std::string_view kind) {
  return kind.size() >= 4 && kind.find_first_not_of("0123456789-") == std::string_view::npos;
}

std::string format_emit_line(const std::array<double, 7>& numbers) {
  std::string line;
  for (const double number : numbers) {
    line += fmt::format(" {:11.4E}", number + 0.0);
  }
  return line + '\n';
}

double ratio_or_zero(double value, double divisor) { return divisor != 0 ? value / divisor : 0; }

/// The mean z in each snapshot, of the first beam that has particles in it.
std::vector<std::optional<double>> positions_of_snapshots(const Simulation& simulation,
                                                          const RunLayout& folder) {
  std::vector<std::optional<double>> positions;
  for (std::size_t beam = 0; beam < simulation.beam_count(); ++beam) {
    const auto table = read_statistics_table(
        (beam == 0 ? folder : folder.of_companion(simulation.name_at(beam))).snapshots_table());
    const std::vector<double>& counts = column_of(table, "n_alive");
    positions.resize(counts.size());
    for (std::size_t row = 0; row < counts.size(); ++row) {
      if (!positions[row] && counts[row] > 0) {
        positions[row] = column_of(table, "mean_z")[row];
      }
    }
  }
  return positions;
}

/// In units of which there are `per_metre`. Returns whether all differ without the count that a repeat gets.
bool label_positions(const std::vector<std::optional<double>>& positions, double per_metre,
                     std::vector<std::string>& labels) {
  constexpr double nudge = 2e-9;  // m; a snapshot that is half way rounds up, on whichever side it has landed
  std::map<std::string, int> uses;
  bool do_differ = true;
  labels.assign(positions.size(), "");
  for (std::size_t row = 0; row < positions.size(); ++row) {
    if (positions[row]) {
      labels[row] = fmt::format("{:04.0f}", std::round((*positions[row] + nudge) * per_metre) + 0.0);
      if (const int use = ++uses[labels[row]]; use > 1) {
        labels[row] += fmt::format("-{}", use);
        do_differ = false;
      }
    }
  }
  return do_differ;
}

}  // namespace

std::vector<std::string> emit_file_names(const Description& description) {
  std::vector<std::string> names;
  for (const std::string_view kind : emit_kinds) {
    if (!description.simulation.rows.places.empty()) {
      names.push_back(astra_file_name(*description.astra, kind));
    }
  }
  return names;
}

std::array<std::string, 3> format_emit_row(const MomentRow& row) {
  const double z = row.z.mean;
  const double nanoseconds = 1e9 * row.time;
  const auto across = [&](const PlaneMoments& plane) {
    return format_emit_line({z, nanoseconds, 1e3 * plane.mean, 1e3 * plane.sigma,
                             1e3 * ratio_or_zero(plane.spread, std::abs(row.mean_momentum_z)),
                             1e6 * plane.emittance,
                             1e3 * ratio_or_zero(plane.covariance, plane.sigma * row.mean_momentum_z)});
  };
  // In MeV, mm, keV, keV mm and keV.
  return {across(row.x), across(row.y),
          format_emit_line({z, nanoseconds, 1e-6 * row.mean_kinetic_energy, 1e3 * row.z.sigma,
                            1e-3 * row.z.spread, row.z.emittance,
                            1e-3 * ratio_or_zero(row.z.covariance, row.z.sigma)})};
}

bool is_astra_file_name(std::string_view name) {
  const std::string_view kind = kind_of_astra_file(name);
  return is_position_label(kind) || std::ranges::count(emit_kinds, kind) > 0;
}

bool is_astra_particle_file_name(std::string_view name, const AstraOutput& output) {
  const std::string_view kind = kind_of_astra_file(name);
  return is_position_label(kind) && name == astra_file_name(output, kind);
}

std::vector<std::string> astra_particle_file_names(const Description& description, const RunLayout& folder) {
  const auto positions = positions_of_snapshots(description.simulation, folder);
  std::vector<std::string> names;
  const auto serves = [&](double per_metre) { return label_positions(positions, per_metre, names); };
  if (std::ranges::none_of(std::array{1e2, 1e3, 1e4, 1e5, 1e6}, serves)) {
    label_positions(positions, 1e2, names);
  }
  for (std::string& name : names) {
    name = name.empty() ? name : astra_file_name(*description.astra, name);
  }
  return names;
}

void write_astra_particle_files(const RunLayout& folder, const std::vector<std::string>& names,
                                const AstraOutput& output) {
  for (std::size_t row = 0; row < names.size(); ++row) {
    if (const Bunch bunch = read_recorded_bunch(folder.snapshot_file(row)).bunch; bunch.size() > 0) {
      write_astra_particles(folder.path() / names[row], bunch, output.is_high_res);
    }
  }
}

}  // namespace hornbeam
