#include "compare/foreign/reconcile.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "compare/foreign/foreign_table.hpp"
#include "compare/foreign/quantities.hpp"
#include "compare/foreign/run_history.hpp"
#include "compare/history.hpp"
#include "io/results/csv.hpp"
#include "run/run_folder.hpp"

namespace hornbeam {
namespace {

bool any_row_has(const std::vector<ResultRow>& rows, std::size_t measure) {
  return std::ranges::any_of(rows, [&](const ResultRow& row) { return row.values.at(measure).has_value(); });
}

/// Unsets what `is_unfit` picks, in the rows from that z on, and gives the names of what was set.
template <typename Test>
std::vector<std::string_view> leave_out(std::vector<ResultRow>& rows, const Test& is_unfit,
                                        double from = -HUGE_VAL) {
  const auto first = std::ranges::find_if(
      rows, [&](const ResultRow& row) { return row.value("mean_z").value_or(0) >= from; });
  std::vector<std::string_view> names;
  for (std::size_t i = 0; i < row_value_count; ++i) {
    bool was_set = false;
    for (auto row = is_unfit(i) ? first : rows.end(); row != rows.end(); ++row) {
      was_set = std::exchange(row->values.at(i), std::nullopt).has_value() || was_set;
    }
    if (was_set) {
      names.push_back(measures.at(i).name);
    }
  }
  return names;
}

bool depends_on_frame(std::size_t measure) {
  const std::string_view name = measures.at(measure).name;
  return name != "mean_kinetic_energy" && name != "sigma_energy" && name != "stdG";
}

std::optional<double> rest_energy_of(const Result& result) {
  for (const auto* rows : {&result.snapshots, &result.screens}) {
    for (const ResultRow& row : *rows) {
      if (row.load_particles && !row.is_empty()) {
        return row.load_particles().species.rest_energy;
      }
    }
  }
  return result.foreign ? result.foreign->conventions.rest_energy : std::nullopt;
}

bool meets_solenoid(const Result& run) {
  return std::ranges::any_of(read_line_rows(run), [](const ResultRow& row) {
    return row.value("norm_emit_canonical_x") != row.value("norm_emit_x");
  });
}

/// Without a deck of its own, a table is taken to come from the same deck as the other side.
Conventions conventions_beside(const ForeignTable& table, const Result& other) {
  Conventions conventions = table.conventions;
  if (conventions.source.empty() && other.foreign && other.foreign->program == table.program) {
    conventions = other.foreign->conventions;
  } else if (conventions.source.empty() && other.is_run && table.program->read_record != nullptr) {
    table.program->read_record(RunLayout(other.name).record_file(), conventions);
  }
  if (!conventions.is_canonical && other.is_run && !meets_solenoid(other)) {
    conventions.is_canonical = false;  // the two are the same
  }
  conventions.rest_energy =
      table.conventions.rest_energy ? table.conventions.rest_energy : rest_energy_of(other);
  return conventions;
}

void note_conventions(Result& result, const Conventions& conventions) {
  const ForeignTable& table = *result.foreign;
  if (table.has_fixed_columns && conventions.is_canonical && conventions.is_drifted) {
    result.notes.push_back(fmt::format(
        "{} is taken to have {} momenta, and particles {}, {}", result.name,
        *conventions.is_canonical ? "canonical" : "mechanical",
        *conventions.is_drifted ? "moved to one z" : "at one time",
        conventions.source.empty() ? "for want of " + table.deck : "as in " + conventions.source));
  }
  if (constexpr int ample_digits = 7; result.digits < ample_digits) {
    result.notes.push_back(fmt::format("the rounding of {} to {} digits is added to the tolerances",
                                       result.name, result.digits));
  }
}

/// Until the other side has counted its last new particle. Without counts, until the bunch is clear of z = 0.
void leave_out_emission(Result& result, const Result& other) {
  const std::vector<ResultRow>& counted = other.steps.empty() ? other.snapshots : other.steps;
  const bool has_counts = any_row_has(counted, *find_measure("n_alive"));
  double end = -HUGE_VAL;
  for (std::size_t i = 1; i < counted.size(); ++i) {
    end = counted[i].value("n_alive") > counted[i - 1].value("n_alive") ? counted[i].label : end;
  }
  const auto first = std::ranges::find_if(result.snapshots, [&](const ResultRow& row) {
    return has_counts ? row.label >= end : row.value("mean_z") > 3 * row.value("sigma_z").value_or(0);
  });
  if (first != result.snapshots.begin()) {
    result.notes.push_back(
        fmt::format("the first {} rows of {} are left out, as they may count particles behind the cathode",
                    first - result.snapshots.begin(), result.name));
    result.snapshots.erase(result.snapshots.begin(), first);
  }
}

/// Gives a run the history that suits the table, and takes from the table what no frame of `other` gives.
void share_frame(Result& result, const Conventions& conventions, Result& other) {
  std::optional<double> bend = conventions.first_bend;
  const auto is_turned = [&](const ResultRow& row) { return bend && row.value("mean_z") > *bend; };
  if (other.is_run) {
    const RunHistory history(other);
    bend = bend ? bend : history.first_turn();
    std::vector<ResultRow> own =
        std::ranges::any_of(result.snapshots, is_turned) ? history.in_own_axes() : std::vector<ResultRow>();
    result.has_line_frame = !own.empty();
    other.steps = own.empty() ? history.in_laboratory() : std::move(own);
  }
  if (result.has_line_frame) {
    other.snapshots.clear();  // their frame is the deck's choice
    const auto is_centre = [](std::size_t i) {
      return measures.at(i).name == "mean_x" || measures.at(i).name == "mean_y";
    };
    leave_out(result.snapshots, is_centre, *bend);
    result.notes.push_back(
        fmt::format("beyond z = {:.4g} m the frame of {} turns with the bends, so {} is taken in the "
                    "beam's own axes, with its path length as z, and without mean x and y",
                    *bend, result.name, other.name));
  } else if (conventions.is_of_crossings || std::ranges::any_of(result.snapshots, is_turned)) {
    leave_out(result.snapshots, depends_on_frame, conventions.is_of_crossings ? -HUGE_VAL : *bend);
    result.gaps.push_back(
        conventions.is_of_crossings
            ? fmt::format("with Local_emit the rows of {} are not of one time: all but the energy",
                          result.name)
            : fmt::format("beyond z = {:.4g} m the frame of {} turns with the bends: all but the energy",
                          *bend, result.name));
  }
}

/// Labels the rows with the times at which the centre in `history` comes to their z. Where that turns back,
/// they keep their shift in time.
void match_by_z(std::vector<ResultRow>& rows, const std::vector<ResultRow>& history) {
  const std::size_t z = *find_measure("mean_z");
  std::vector<ResultRow> way;
  for (const ResultRow& row : history) {
    if (!row.is_empty() && std::isfinite(row.values[z].value_or(NAN)) &&
        (way.empty() || row.label > way.back().label)) {
      way.push_back({row.label});
      way.back().values[z] = row.values[z];
    }
  }
  const History centre(way);
  double shift = 0;
  double farthest = -HUGE_VAL;
  std::size_t k = 1;
  for (std::size_t i = 0; i < rows.size() && way.size() > 1; ++i) {
    const double wanted = rows[i].values[z].value_or(NAN);
    while (k + 1 < way.size() && *way[k].values[z] < wanted) {
      ++k;
    }
    const double speed = (*way[k].values[z] - *way[k - 1].values[z]) / (way[k].label - way[k - 1].label);
    if (std::isfinite(wanted) && wanted >= farthest && speed > 0) {
      double time = way[k].label + (wanted - *way[k].values[z]) / speed;
      for (int pass = 0; pass < 6 && time > way[k - 1].label && time < way[k].label; ++pass) {
        const auto there = centre.at(time);
        time = std::clamp(time + (there ? wanted - *there->row.values[z] : 0) / speed, way[k - 1].label,
                          way[k].label);
      }
      shift = time - rows[i].label;
      farthest = wanted;
    }
    rows[i].label += shift;
  }
}

/// A run of ASTRA's deck has written the same files.
void read_printed_rows(Result& run, const ForeignProgram& program) {
  for (const std::filesystem::path& file : find_foreign_tables(run.name)) {
    if (Result own = read_result(file);
        own.foreign->program == &program && !own.foreign->conventions.source.empty()) {
      run.printed_rows = std::move(own.snapshots);
      match_by_z(run.printed_rows, run.steps);
    }
  }
}

/// Computes what the table has and `rows` lack, wherever they have particles.
void add_from_particles(const std::vector<ResultRow>& table, bool is_screen, std::vector<ResultRow>& rows) {
  std::vector<std::size_t> wanted;
  for (std::size_t i = basic_statistic_count; i < row_value_count; ++i) {
    if (measures.at(i).name.find("canonical") == std::string_view::npos && any_row_has(table, i)) {
      wanted.push_back(i);
    }
  }
  for (ResultRow& row : rows) {
    if (!row.load_particles || row.is_empty() ||
        std::ranges::all_of(wanted, [&](std::size_t i) { return row.values.at(i).has_value(); })) {
      continue;
    }
    Bunch bunch = row.load_particles();
    std::ranges::for_each(bunch.weight, [](double& weight) { weight = std::abs(weight); });
    add_foreign_quantities(bunch, is_screen, row);
    for (const auto& [name, value] : name_statistics(compute_statistics(bunch, single_rank()))) {
      if (const std::size_t i = *find_measure(name); std::ranges::count(wanted, i) > 0) {
        row.values.at(i) = value;
      }
    }
  }
}

void share_quantities(Result& result, bool is_canonical, Result& other) {
  const ForeignTable& table = *result.foreign;
  if (table.has_fixed_columns && other.is_run) {  // its few snapshots would miss nearly all the rows
    read_printed_rows(other, *table.program);
    if (!other.printed_rows.empty()) {
      other.snapshots.clear();
    }
  } else {
    add_from_particles(result.snapshots, false, other.snapshots);
    add_from_particles(result.screens, true, other.screens);
  }
  if (is_canonical) {
    const bool in_steps = leave_out_solenoids(other.steps);
    if ((leave_out_solenoids(other.snapshots) || in_steps) &&
        !any_row_has(other.printed_rows, *find_measure("norm_emit_canonical_x"))) {
      result.gaps.push_back(
          fmt::format("ASTRA's canonical emittance is not Hornbeam's inside a solenoid, and {} has "
                      "no emit files with it (output.astra)",
                      other.name));
    }
  }
  const auto is_lacking = [&](std::size_t i) {
    return table.has_fixed_columns && is_foreign(i) && !any_row_has(other.snapshots, i) &&
           !any_row_has(other.printed_rows, i);
  };
  if (const auto names = leave_out(result.snapshots, is_lacking); !names.empty()) {
    result.notes.push_back(fmt::format("{} does not give these quantities of {}, which are left out: {}",
                                       other.name, result.name, fmt::join(names, ", ")));
  }
}

}  // namespace

bool leave_out_solenoids(std::vector<ResultRow>& rows) {
  constexpr double negligible = 1e-3;
  bool has_any = false;
  for (ResultRow& row : rows) {
    for (const std::string plane : {"x", "y"}) {
      std::optional<double>& canonical = row.values.at(*find_measure("norm_emit_canonical_" + plane));
      const auto mechanical = row.value("norm_emit_" + plane);
      if (canonical && mechanical && std::abs(*canonical - *mechanical) > negligible * *canonical) {
        canonical.reset();
        has_any = true;
      }
    }
  }
  return has_any;
}

void reconcile(Result& a, Result& b) {
  const std::array<std::pair<Result*, Result*>, 2> sides{{{&a, &b}, {&b, &a}}};
  std::array<Conventions, 2> conventions;
  for (std::size_t k = 0; k < sides.size(); ++k) {
    if (const auto [result, other] = sides.at(k); result->foreign) {
      conventions.at(k) = conventions_beside(*result->foreign, *other);
      interpret(*result, conventions.at(k));
      note_conventions(*result, conventions.at(k));
    }
  }
  for (std::size_t k = 0; k < sides.size(); ++k) {
    const auto [result, other] = sides.at(k);
    if (!result->foreign) {
      continue;
    }
    const ForeignProgram* program = result->foreign->program;
    const bool is_alike = other->foreign && other->foreign->program == program &&
                          conventions[0].is_of_crossings == conventions[1].is_of_crossings;
    if (!is_alike) {
      share_frame(*result, conventions.at(k), *other);
      if (program->counts_waiting_particles) {
        leave_out_emission(*result, *other);
      }
      share_quantities(*result, conventions.at(k).is_canonical == true, *other);
    }
    const std::vector<ResultRow>& history = other->steps.empty() ? other->snapshots : other->steps;
    if (program->is_matched_by_z && !(is_alike && k == 1) && history.size() > 1 &&
        any_row_has(history, *find_measure("mean_z"))) {
      match_by_z(result->snapshots, history);
      result->notes.push_back(fmt::format(
          "the rows of {} are matched by their mean z, and its times are left out", result->name));
    }
  }
}

}  // namespace hornbeam
