#include "compare/history.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace hornbeam {
namespace {

using Nodes = std::vector<const ResultRow*>;

/// The polynomial through the first `count` nodes, by Neville's scheme. A width is interpolated as its
/// square, which is a parabola in a drift however sharp the waist.
double polynomial_value(const Nodes& nodes, std::size_t count, std::size_t measure, double time) {
  const bool is_width = measures.at(measure).kind == MeasureKind::width;
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) {
    values[i] = std::pow(*nodes[i]->values.at(measure), is_width ? 2 : 1);
  }
  for (std::size_t order = 1; order < count; ++order) {
    for (std::size_t i = 0; i + order < count; ++i) {
      values[i] += (values[i + 1] - values[i]) * (time - nodes[i]->label) /
                   (nodes[i + order]->label - nodes[i]->label);
    }
  }
  return is_width ? std::copysign(std::sqrt(std::abs(values[0])), values[0]) : values[0];
}

/// The cubic through the nearest nodes, judged by the polynomials of the neighbouring degrees.
std::pair<double, Uncertainty> interpolate(const Nodes& nodes, std::size_t measure, double time,
                                           bool are_dense) {
  const std::size_t used = std::min<std::size_t>(4, nodes.size());
  const double value = polynomial_value(nodes, used, measure, time);
  Uncertainty uncertainty;
  for (std::size_t count = used - 1; count <= nodes.size(); ++count) {
    uncertainty.error =
        std::max(uncertainty.error, 2 * std::abs(polynomial_value(nodes, count, measure, time) - value));
  }
  const auto value_of = [&](const ResultRow* row) { return *row->values.at(measure); };
  const auto [least, most] = std::ranges::minmax(nodes, {}, value_of);
  uncertainty.range = value_of(most) - value_of(least);
  // Ratios and determinants can turn sharply where the moments are smooth.
  if (is_further_statistic(measure) && !are_dense) {
    uncertainty.error = std::max(uncertainty.error, uncertainty.range);
  }
  return {measures.at(measure).kind == MeasureKind::width ? std::max(value, 0.0) : value, uncertainty};
}

/// The most by which the sample of a line's row misses the whole bunch; see docs/validation.md.
double sampling_error(std::size_t measure, double value) {
  const Measure& known = measures.at(measure);
  const bool is_size = known.name.starts_with("sigma_") && known.dimension == dimension::length;
  return known.kind != MeasureKind::width ? 0 : (is_size ? 0.005 : 0.03) * value;
}

}  // namespace

History::History(const std::vector<ResultRow>& rows, bool are_dense) : are_dense_(are_dense) {
  Nodes sorted(rows.size());
  std::ranges::transform(rows, sorted.begin(), [](const ResultRow& row) { return &row; });
  std::ranges::stable_sort(sorted, {}, &ResultRow::label);
  // Rows that all but coincide would turn their rounding errors into a slope.
  for (const ResultRow* row : sorted) {
    const bool is_close = !rows_.empty() && row->label - rows_.back()->label <= 1e-7 * std::abs(row->label);
    if (is_close) {
      rows_.pop_back();
    }
    rows_.push_back(row);
  }
}

std::optional<InterpolatedRow> History::at(double time) const {
  if (rows_.size() < 2) {
    return std::nullopt;
  }
  const double margin = 1e-3 * (rows_.back()->label - rows_.front()->label);
  if (time < rows_.front()->label - margin || time > rows_.back()->label + margin) {
    return std::nullopt;
  }
  const auto after =
      std::ranges::upper_bound(rows_.begin() + 1, rows_.end() - 1, time, {}, &ResultRow::label);
  const std::ptrdiff_t count = std::min<std::ptrdiff_t>(6, std::ssize(rows_));
  const auto first =
      rows_.begin() + std::clamp<std::ptrdiff_t>(after - rows_.begin() - 3, 0, std::ssize(rows_) - count);
  Nodes nodes(first, first + count);
  std::ranges::sort(nodes, {}, [&](const ResultRow* row) { return std::abs(row->label - time); });

  // Particles that appear or are lost within the step change the moments in ways that no polynomial follows.
  const double count_before = (*std::prev(after))->value("n_alive").value_or(1);
  const double count_after = (*after)->value("n_alive").value_or(1);
  const double turnover = std::abs(count_after - count_before) / std::max({count_before, count_after, 1.0});

  const ResultRow& before = **std::prev(after);
  const double progress = std::clamp((time - before.label) / ((*after)->label - before.label), 0.0, 1.0);
  const double sampling = std::lerp(before.sampling, (*after)->sampling, progress);

  InterpolatedRow result{{.label = time, .rounding = nodes.front()->rounding}};
  for (std::size_t i = 0; i < row_value_count; ++i) {
    if (!std::ranges::all_of(nodes, [&](const ResultRow* row) { return row->values.at(i).has_value(); })) {
      continue;
    }
    if (measures.at(i).kind == MeasureKind::total) {  // changes in jumps
      result.row.values.at(i) = nodes.front()->values.at(i);
      result.uncertainty.at(i).error = std::abs(*(*after)->values.at(i) - *before.values.at(i));
    } else {
      std::tie(result.row.values.at(i), result.uncertainty.at(i)) = interpolate(nodes, i, time, are_dense_);
      if (are_dense_) {  // a cubic overshoots beside a jump, where straight lines would do
        const auto [least, most] = std::minmax(*before.values.at(i), *(*after)->values.at(i));
        const double value = *result.row.values.at(i);
        result.uncertainty.at(i).error =
            std::max({result.uncertainty.at(i).error, 2 * (least - value), 2 * (value - most)});
      }
      result.uncertainty.at(i).error +=
          turnover * result.uncertainty.at(i).range + sampling * sampling_error(i, *result.row.values.at(i));
    }
  }
  return result;
}

}  // namespace hornbeam
