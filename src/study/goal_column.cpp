#include "study/goal_column.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "beam/aligned_bunch.hpp"
#include "beam/statistics.hpp"
#include "core/spelling.hpp"
#include "core/units.hpp"
#include "deck/document.hpp"
#include "io/particles/openpmd.hpp"
#include "io/results/csv.hpp"
#include "io/text/text_table.hpp"
#include "run/stored_run.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam::study {
namespace {

constexpr Measure transmission_measure{"transmission", MeasureKind::total, dimension::none, {}};
constexpr std::string_view screen_prefix = "screen.";
constexpr std::string_view snapshot_prefix = "snapshot.";

std::optional<std::size_t> snapshot_number(const std::string& place) {
  constexpr std::size_t most_digits = 9;
  const std::string digits = place.starts_with(snapshot_prefix) ? place.substr(snapshot_prefix.size()) : "";
  const bool is_number = !digits.empty() && digits.size() <= most_digits &&
                         digits.find_first_not_of("0123456789") == std::string::npos;
  return is_number ? std::optional(std::stoul(digits)) : std::nullopt;
}

/// Over the rows that have particles.
double extreme_along_line(const StoredRun& run, std::string_view name, bool is_largest) {
  const std::vector<NamedColumn> table = read_statistics_table(run.layout().line_table());
  const std::vector<double>& counts = column_of(table, "n_alive");
  const std::vector<double>& values = column_of(table, name);
  double extreme = std::nan("");
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (counts[i] > 0) {
      extreme = is_largest ? std::fmax(extreme, values[i]) : std::fmin(extreme, values[i]);
    }
  }
  return extreme;
}

/// `total` is "charge" or "count".
double lost_in(const StoredRun& run, std::string_view total) {
  const Node record = load_yaml(run.layout().record_file());
  double sum = 0;
  for (const Node& loss : record.find("losses")->children) {
    sum += std::abs(*parse_any_number(loss.find(total)->text));
  }
  return sum;
}

bool has_missed_a_snapshot(const StoredRun& run) {
  const Node record = load_yaml(run.layout().record_file());
  return std::ranges::any_of(record.find("warnings")->children, [](const Node& warning) {
    return warning.text.starts_with("the snapshot at ");
  });
}

}  // namespace

GoalColumn::GoalColumn(const std::string& name, const std::string& option) : name_(name) {
  const auto dot = name.rfind('.');
  place_ = name.substr(0, dot == std::string::npos ? 0 : dot);
  if (place_ != "final" && !is_along_line() && !place_.starts_with(screen_prefix) &&
      !snapshot_number(place_)) {
    throw InputError({option}, fmt::format("'{:.80}' is not a statistic at a place", name),
                     "Write final.COLUMN, screen.NAME.COLUMN, snapshot.NUMBER.COLUMN, line.max.COLUMN or "
                     "line.min.COLUMN.");
  }
  std::vector<Measure> known(measures.begin(), measures.begin() + statistic_count);
  if (!is_along_line()) {
    known.push_back(transmission_measure);
  }
  measure_ = choose(known, name.substr(dot + 1), option);
}

GoalColumn GoalColumn::transmission() const {
  return {fmt::format("{}.{}", is_along_line() ? "final" : place_, transmission_measure.name), ""};
}

void GoalColumn::check_place(const Simulation& simulation) const {
  if (place_.starts_with(screen_prefix)) {
    const std::string screen = place_.substr(screen_prefix.size());
    if (std::ranges::count(simulation.screens, screen, &Screen::name) == 0) {
      throw InputError({}, fmt::format("{}: the deck has no screen '{}'", name_, screen),
                       simulation.screens.empty() ? "Add one to output.screens."
                                                  : suggest_spelling(screen, names_in(simulation.screens)));
    }
  } else if (const std::size_t listed = simulation.snapshot_times.size() + simulation.snapshot_places.size();
             snapshot_number(place_) >= listed) {
    throw InputError({}, fmt::format("{}: the deck lists {} snapshots", name_, listed),
                     "Count them from 0. The state at the end is final.COLUMN.");
  }
  if (const auto index = find_measure(measure_.name);
      index && is_of_spin(*index) && !simulation.beam.has_spin) {
    throw InputError({}, fmt::format("{}: the beam has no spin", name_), "Give it one with beam.spin.");
  }
}

std::size_t GoalColumn::snapshot_row(const StoredRun& run) const {
  return snapshot_number(place_).value_or(run.snapshots().files.size() - 1);
}

double GoalColumn::at_place(const StoredRun& run, std::string_view statistic) const {
  const bool is_screen = place_.starts_with(screen_prefix);
  const StoredRun::Series& series = is_screen ? run.screens() : run.snapshots();
  std::size_t row = snapshot_row(run);
  if (is_screen) {
    const auto file = run.layout().screen_file(place_.substr(screen_prefix.size()));
    row = static_cast<std::size_t>(std::ranges::find(series.files, file) - series.files.begin());
  }
  return row < series.files.size() ? column_of(series.table, statistic)[row] : std::nan("");
}

double GoalColumn::read(const StoredRun& run) const {
  if (is_along_line()) {
    return extreme_along_line(run, measure_.name, place_ == "line.max");
  }
  // The final state is in the row of the first snapshot that was not taken.
  if (snapshot_number(place_) == run.snapshots().files.size() - 1 && has_missed_a_snapshot(run)) {
    return std::nan("");
  }
  if (measure_.name == transmission_measure.name) {
    const auto at_end = [&](std::string_view total) {
      return column_of(run.snapshots().table, total).back();
    };
    const double charge = at_end("charge") + lost_in(run, "charge");
    const double share = charge > 0 ? at_place(run, "charge") / charge
                                    : at_place(run, "n_alive") / (at_end("n_alive") + lost_in(run, "count"));
    constexpr double resolution = 1e12;  // sums in another order must not pass for a loss
    return std::round(share * resolution) / resolution;
  }
  // The zeros that a table has for what is undefined would pass for a waist, or for no dispersion.
  constexpr double least_spread = 1e-11;
  const MeasureKind kind = measure_.kind;
  const bool lacks_ellipse = (kind == MeasureKind::alpha || kind == MeasureKind::beta) &&
                             at_place(run, fmt::format("twiss_beta_{}", name_.back())) == 0;
  const bool lacks_spread =
      (kind == MeasureKind::eta || kind == MeasureKind::etap) &&
      at_place(run, "sigma_energy") <= least_spread * at_place(run, "mean_kinetic_energy");
  const bool lacks_particles = kind != MeasureKind::total && at_place(run, "n_alive") == 0;
  return lacks_ellipse || lacks_spread || lacks_particles ? std::nan("") : at_place(run, measure_.name);
}

bool GoalColumn::is_mixed_by_axes(const StoredRun& run) const {
  if (is_along_line() || place_.starts_with(screen_prefix) || measure_.kind == MeasureKind::total ||
      measure_.kind == MeasureKind::mean || std::isnan(read(run))) {
    return false;
  }
  const Bunch stored =
      read_openpmd(run.snapshots().files[snapshot_row(run)], std::nullopt, single_rank()).bunch;
  const AlignedBunch aligned = align(stored, Spread::in_z);
  if (!aligned.is_turned) {
    return false;
  }
  const auto statistic_of = [&](const Bunch& bunch) {
    const auto cells = name_statistics(compute_statistics(bunch, single_rank()));
    return std::ranges::find(cells, measure_.name, &std::pair<std::string_view, double>::first)->second;
  };
  const double own = statistic_of(aligned);
  const Tolerance& tolerance = measure_.default_tolerance;
  return std::abs(statistic_of(stored) - own) >
         std::max({tolerance.relative * std::abs(own), tolerance.absolute, measure_.rounding});
}

std::optional<double> GoalColumn::value(const PointRow& row) const {
  const auto number = row.cell(name_).empty() ? std::nullopt : parse_any_number(row.cell(name_));
  return number && std::isfinite(*number) ? number : std::nullopt;
}

std::string GoalColumn::format(double value) const {
  return measure_.name == transmission_measure.name ? fmt::format("{:.4g} %", 100 * value)
                                                    : format_quantity(value, measure_.dimension);
}

}  // namespace hornbeam::study
