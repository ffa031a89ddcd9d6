#include "compare/foreign/run_history.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "compare/matching.hpp"

namespace hornbeam {
namespace {

constexpr Closeness same_instant{1e-12, 1e-24};

/// Far within any tolerance, so that a steered beam keeps its line.
bool have_same_axes(const ResultRow& a, const ResultRow& b) {
  return std::ranges::all_of(std::array{"sigma_x", "sigma_y", "sigma_z", "norm_emit_x", "norm_emit_y"},
                             [&](auto name) {
                               return std::abs(a.value(name).value_or(0) - b.value(name).value_or(0)) <=
                                      2e-4 * b.value(name).value_or(0) + 1e-15;
                             });
}

/// Between two rows of the whole bunch, the line comes from a sample that is tied to both.
void mark_sampling(std::vector<ResultRow>& line, std::vector<const ResultRow*> whole) {
  std::ranges::sort(whole);
  for (std::size_t k = 1; k < whole.size(); ++k) {
    const double span = whole[k]->label - whole[k - 1]->label;
    for (auto row = line.begin() + (whole[k - 1] + 1 - line.data()); span > 0 && row->label < whole[k]->label;
         ++row) {
      const double progress = (row->label - whole[k - 1]->label) / span;
      row->sampling = std::sqrt(std::max(4 * progress * (1 - progress), 0.0));
    }
  }
}

}  // namespace

RunHistory::RunHistory(const Result& run)
    : run_(run), line_(read_line_rows(run)), straight_count_(line_.size()) {
  for (ResultRow& row : line_) {
    paths_.push_back(std::exchange(row.label, row.value("mean_t").value_or(0)));
  }
  // The path outgrows z by this share at an angle of 10 mrad.
  constexpr double least_excess = 5e-5;
  for (std::size_t i = 1; i < straight_count_; ++i) {
    const double path = paths_[i] - paths_[i - 1];
    const double gain = line_[i].value("mean_z").value_or(0) - line_[i - 1].value("mean_z").value_or(0);
    straight_count_ = std::abs(path - gain) > least_excess * std::abs(path) + 1e-7 ? i : straight_count_;
  }
  std::vector<const ResultRow*> whole;
  std::size_t last_same = 0;
  for (const auto& [row, step] : match_rows(line_, run.steps, same_instant).pairs) {
    whole.push_back(row);
    if (have_same_axes(*row, *step)) {
      last_same = static_cast<std::size_t>(row - line_.data());
    } else {
      straight_count_ = std::min(straight_count_, last_same + 1);
    }
  }
  for (const auto& [row, snapshot] : match_rows(line_, run.snapshots, same_instant).pairs) {
    whole.push_back(row);
  }
  mark_sampling(line_, std::move(whole));
}

std::optional<double> RunHistory::first_turn() const {
  return straight_count_ < line_.size() ? line_[straight_count_ - 1].value("mean_z") : std::nullopt;
}

std::vector<ResultRow> RunHistory::in_laboratory() const {
  std::vector<ResultRow> rows(line_.begin(), line_.begin() + static_cast<std::ptrdiff_t>(straight_count_));
  const double end = rows.empty() ? -HUGE_VAL : rows.back().label;
  std::ranges::copy_if(run_.steps, std::back_inserter(rows),
                       [&](const ResultRow& step) { return step.label > end; });
  return rows;
}

std::vector<ResultRow> RunHistory::in_own_axes() const {
  std::vector<ResultRow> rows = line_;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i].values.at(*find_measure("mean_z")) = paths_[i];
  }
  return rows;
}

}  // namespace hornbeam
