#include "io/results/analysis_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/spelling.hpp"
#include "io/results/csv.hpp"

namespace hornbeam {
namespace {

struct AnalysisRow {
  std::vector<std::string> names;
  std::vector<double> values;

  AnalysisRow(const Recording& recording, std::size_t number) {
    const bool is_screen = recording.spread == Spread::in_t;
    add({{is_screen ? "position" : "time", recording.label},
         {is_screen ? "screen" : "snapshot", static_cast<double>(recording.row)},
         {"bunch", static_cast<double>(number)}});
  }

  void add(const std::vector<std::pair<std::string_view, double>>& cells) {
    for (const auto& [name, value] : cells) {
      names.emplace_back(name);
      values.push_back(value);
    }
  }

  /// As norm_emit_95_x, or norm_emit_99p5_x for 99.5 %.
  void add_fractions(const Bunch& bunch, const std::vector<double>& fractions) {
    for (const double fraction : fractions) {
      std::string percent = fmt::format("{:.6g}", 100 * fraction);
      std::ranges::replace(percent, '.', 'p');
      const std::string stem = "norm_emit_" + percent;
      if (std::ranges::count(names, stem + "_x") == 0) {
        const auto emittances =
            bunch.size() > 0 ? compute_core_emittances(bunch, fraction, single_rank()) : std::array{0.0, 0.0};
        add({{stem + "_x", emittances[0]}, {stem + "_y", emittances[1]}});
      }
    }
  }
};

AnalysisRow bunch_row(const Recording& recording, std::size_t number, const AlignedBunch& bunch,
                      const std::vector<double>& fractions) {
  Statistics statistics = compute_statistics(bunch, single_rank());
  statistics.charge = recording.has_charge ? statistics.charge : NAN;
  auto cells = name_statistics(statistics);
  // Stored particles do not tell the magnetic field that they were in. The drifted columns serve `compare`.
  std::erase_if(cells, [](const auto& cell) {
    return cell.first.starts_with("norm_emit_canonical") ||
           cell.first.find("drifted") != std::string_view::npos;
  });
  const auto eigen = bunch.size() > 0 ? eigen_emittances_6d(bunch) : std::array<double, 3>{};
  AnalysisRow row(recording, number);
  row.add(cells);
  row.add({{"norm_emit_eigen_6d_1", eigen[0]},
           {"norm_emit_eigen_6d_2", eigen[1]},
           {"norm_emit_eigen_6d_3", eigen[2]}});
  row.add_fractions(bunch, fractions);
  return row;
}

AnalysisRow slice_row(const Recording& recording, std::size_t number, std::size_t slice_number,
                      const Slice& slice, const Statistics& whole, const std::vector<double>& fractions) {
  const SliceStatistics own = compute_slice_statistics(slice, whole);
  const bool is_screen = recording.spread == Spread::in_t;
  AnalysisRow row(recording, number);
  row.add({{"slice", static_cast<double>(slice_number)},
           {is_screen ? "t" : "z", std::midpoint(slice.range.begin, slice.range.end)},
           {is_screen ? "duration" : "length", slice.range.length()},
           {"n_alive", static_cast<double>(own.n_alive)},
           {"charge", recording.has_charge ? own.charge : NAN},
           {"current", recording.has_charge ? own.current : NAN}});
  const std::ptrdiff_t first_moment = std::ssize(row.values);
  row.add({{is_screen ? "mean_t" : "mean_z", is_screen ? own.mean_t : own.mean_position.z},
           {"mean_x", own.mean_position.x},
           {"mean_y", own.mean_position.y},
           {"mean_px", own.mean_momentum.x},
           {"mean_py", own.mean_momentum.y},
           {"mean_kinetic_energy", own.mean_kinetic_energy},
           {"sigma_x", own.sigma_position.x},
           {"sigma_y", own.sigma_position.y},
           {"sigma_energy", own.sigma_energy},
           {"sigma_energy_uncorrelated", own.sigma_energy_uncorrelated},
           {"norm_emit_x", own.norm_emit_x},
           {"norm_emit_y", own.norm_emit_y},
           {"twiss_beta_x", own.twiss_x.beta},
           {"twiss_beta_y", own.twiss_y.beta},
           {"twiss_alpha_x", own.twiss_x.alpha},
           {"twiss_alpha_y", own.twiss_y.alpha},
           {"mismatch_x", own.mismatch_x},
           {"mismatch_y", own.mismatch_y}});
  row.add_fractions(slice.particles, fractions);
  if (own.n_alive == 0) {
    std::fill(row.values.begin() + first_moment, row.values.end(), NAN);
  }
  return row;
}

}  // namespace

AnalysisTable::AnalysisTable(Spread spread, AnalysisOptions options) : options_(std::move(options)) {
  const Recording nothing{spread};
  names_ = options_.slices ? slice_row(nothing, 0, 0, {}, {}, options_.fractions).names
                           : bunch_row(nothing, 0, {}, options_.fractions).names;
}

void AnalysisTable::add(const Recording& recording, std::size_t number, const AlignedBunch& bunch,
                        AnalysisNotices& notices) {
  if (bunch.is_turned) {
    notices.emplace("a bunch that does not move along z is taken in its own axes, turned about its centroid");
  }
  if (bunch.is_turned_obliquely) {
    notices.emplace(
        "the axes are those behind one tilted bend; behind bends in two planes they are rolled, so analyse a "
        "screen there");
  }
  if (!options_.slices) {
    AnalysisRow row = bunch_row(recording, number, bunch, options_.fractions);
    names_ = std::move(row.names);  // which are more with spin
    rows_.push_back(std::move(row.values));
    return;
  }
  const std::vector<Slice> slices = cut_into_slices(bunch, *options_.slices);
  std::size_t sliced = 0;
  for (const Slice& slice : slices) {
    sliced += slice.particles.size();
  }
  if (sliced < bunch.size()) {
    notices.emplace("particles far from their bunch are in no slice; slices of equal count would hold all");
  }
  add(recording, number, bunch, slices);
}

void AnalysisTable::add(const Recording& recording, std::size_t number, const AlignedBunch& bunch,
                        const std::vector<Slice>& slices) {
  const Statistics whole = compute_statistics(bunch, single_rank());
  for (std::size_t k = 0; k < slices.size(); ++k) {
    rows_.push_back(slice_row(recording, number, k + 1, slices[k], whole, options_.fractions).values);
  }
}

std::vector<NamedColumn> AnalysisTable::columns() const {
  std::vector<std::size_t> order(rows_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t row) { return rows_[row][place_columns - 1]; });
  std::vector<NamedColumn> table;
  for (std::size_t k = 0; k < names_.size(); ++k) {
    table.push_back({names_[k]});
    for (const std::size_t row : order) {
      table.back().values.push_back(rows_[row][k]);
    }
  }
  return table;
}

std::string format_table_as_csv(const std::vector<NamedColumn>& columns) {
  std::string text = fmt::format("{}\n", fmt::join(names_in(columns), ","));
  for (std::size_t row = 0; row < columns.front().values.size(); ++row) {
    for (const NamedColumn& column : columns) {
      text.append(number_cell(column.values[row])).push_back(',');
    }
    text.back() = '\n';
  }
  return text;
}

}  // namespace hornbeam
