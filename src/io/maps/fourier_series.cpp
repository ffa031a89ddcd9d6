#include "io/maps/fourier_series.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>

#include "core/constants.hpp"
#include "io/maps/grid_rows.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t most_coefficients = 2001;
constexpr double most_series_rows = 2e5;

/// The step in w. A spline errs in the n-th derivative as step^(6 - n) times the sixth, so the second sets
/// it.
double step_of_series(const std::vector<double>& coefficients, double largest) {
  constexpr double tolerance = 1e-6;
  constexpr double spline_error = 1.0 / 720;
  double second = 0;
  double sixth = 0;
  for (std::size_t k = 1; 2 * k < coefficients.size(); ++k) {
    const double amplitude = std::hypot(coefficients[2 * k - 1] / largest, coefficients[2 * k] / largest);
    second = std::hypot(second, amplitude * std::pow(k, 2));
    sixth = std::hypot(sixth, amplitude * std::pow(k, 6));
  }
  return sixth > 0 ? std::pow(tolerance / spline_error * second / sixth / 2, 0.25) : HUGE_VAL;
}

double value_of_series(const FourierSeries& series, double z) {
  const std::vector<double>& c = series.coefficients;
  const std::complex<double> turn = std::polar(1.0, 2 * constants::pi * (z - series.centre) / series.period);
  std::complex<double> sum;
  for (std::size_t k = (c.size() - 1) / 2; k > 0; --k) {
    sum = (sum + std::complex(c[2 * k - 1], -c[2 * k])) * turn;
  }
  return c[0] / 2 + sum.real();
}

}  // namespace

AxisTable sample_series(const FourierSeries& series, const Extent& range, const SourceLocation& where) {
  const std::vector<double>& coefficients = series.coefficients;
  const auto magnitude = [](double value) { return std::abs(value); };
  const double largest = std::abs(std::ranges::max(coefficients, {}, magnitude));
  // A last cosine without its sine is left out, which has to make no difference.
  if (coefficients.size() > most_coefficients ||
      (coefficients.size() % 2 == 0 && std::abs(coefficients.back()) > 1e-3 * largest)) {
    throw InputError(
        where, fmt::format("the series has {} coefficients", coefficients.size()),
        fmt::format("Give a0 and then pairs of ak and bk, at most {} in all.", most_coefficients));
  }
  if (coefficients.size() < 3) {
    return {even_nodes(range.begin, range.end, 2, where), {coefficients[0] / 2, coefficients[0] / 2}};
  }
  const double periods = (range.end - range.begin) / series.period;
  const double intervals = std::ceil(2 * constants::pi * periods / step_of_series(coefficients, largest));
  if (!(series.period > 0) || !(intervals <= most_series_rows)) {
    throw InputError(
        where,
        fmt::format("a series with a period of {} m cannot be followed from {} to {} m", series.period,
                    range.begin, range.end),
        fmt::format("Check these three. The period is positive, and the series may need at most {} points.",
                    most_series_rows));
  }
  // A spline is least accurate at its ends, so the rows are closer there.
  constexpr std::size_t parts = 4;
  constexpr std::size_t end_rows = 4 * parts;
  const std::vector<double> even = even_nodes(
      range.begin, range.end, parts * std::max(static_cast<std::size_t>(intervals), end_rows) + 1, where);
  AxisTable table;
  for (std::size_t i = 0; i < even.size(); ++i) {
    if (i % parts == 0 || i < end_rows || i + end_rows >= even.size()) {
      table.z.push_back(even[i]);
      table.value.push_back(value_of_series(series, even[i]));
    }
  }
  if (!std::ranges::all_of(table.value, [](double value) { return std::isfinite(value); })) {
    throw InputError(where, "the series has a coefficient that is far too large", "Correct it.");
  }
  return table;
}

}  // namespace hornbeam
