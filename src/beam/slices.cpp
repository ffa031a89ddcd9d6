#include "beam/slices.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "beam/line_charge.hpp"
#include "beam/statistics.hpp"
#include "core/kinematics.hpp"

namespace hornbeam {
namespace {

Slice slice_of(const AlignedBunch& bunch, const SliceRange& range, std::span<const std::size_t> members) {
  return {range, {particles_among(bunch, members), bunch.spread, bunch.is_turned}};
}

SliceRange unless_rounding(const SliceRange& range) {
  constexpr double rounding = 1e-14;
  return range.length() > rounding * std::abs(range.end) ? range : SliceRange{range.begin, range.begin};
}

std::vector<Slice> slices_of_equal_counts(const AlignedBunch& bunch, std::size_t count) {
  const std::vector<double>& along = bunch.along();
  std::vector<std::size_t> order(bunch.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return along[i]; });
  std::vector<Slice> slices;
  for (std::span<const std::size_t> rest = order; !rest.empty();) {
    const auto members = rest.first(bunch.size() / count + (slices.size() < bunch.size() % count ? 1 : 0));
    slices.push_back(
        slice_of(bunch, unless_rounding({along[members.front()], along[members.back()]}), members));
    rest = rest.subspan(members.size());
  }
  return slices;
}

/// (beta0 gamma - 2 alpha0 alpha + gamma0 beta) / 2, in a form that does not cancel.
double mismatch_of(const TwissStatistics& slice, const TwissStatistics& whole) {
  if (!(slice.beta > 0 && whole.beta > 0)) {
    return NAN;
  }
  const double ratio = slice.beta / whole.beta;
  return (ratio + (1 + std::pow(slice.alpha - ratio * whole.alpha, 2)) / ratio) / 2;
}

double uncorrelated_energy_spread(const AlignedBunch& bunch, const Statistics& statistics) {
  const double length = bunch.spread == Spread::in_t ? statistics.sigma_t : statistics.sigma_position.z;
  if (length == 0) {
    return statistics.sigma_energy;
  }
  std::vector<double> energy(bunch.size());
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    energy[i] = bunch.species.rest_energy * kinetic_factor(bunch.momentum.get(i));
  }
  return compute_emittance(bunch, bunch.along(), energy, single_rank()) / length;
}

}  // namespace

std::size_t default_slice_count(std::size_t particles) {
  return static_cast<std::size_t>(std::clamp(std::sqrt(static_cast<double>(particles)) / 3, 6.0, 60.0));
}

SliceRange range_to_slice(const AlignedBunch& bunch) {
  // In lengths of the middle 80 % of the charge. For a Gaussian, an end that reaches beyond 9 sigma is cut
  // back to 5 sigma.
  constexpr double far = 3;
  constexpr double near = 1.5;
  const LineCharge line(bunch.along(), bunch.weight);
  const SliceRange body{line.place(line.quantile(0.1, 0, line.size())),
                        line.place(line.quantile(0.9, 0, line.size()))};
  SliceRange range{line.place(0), line.place(line.size() - 1)};
  const double length = unless_rounding(body).length();
  if (length > 0 && range.begin < body.begin - far * length) {
    range.begin = line.place(line.count_below(body.begin - near * length));
  }
  if (length > 0 && range.end > body.end + far * length) {
    range.end = line.place(line.count_below(body.end + near * length) - 1);
  }
  return unless_rounding(range);
}

std::vector<Slice> slices_of_equal_length(const AlignedBunch& bunch, const SliceRange& range,
                                          std::size_t count) {
  if (range.length() == 0) {
    return {Slice{range, bunch}};
  }
  const auto whole = static_cast<double>(count);
  std::vector<std::vector<std::size_t>> members(count);
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    if (const double way = (bunch.along()[i] - range.begin) / range.length(); way >= 0 && way <= 1) {
      members[std::min(static_cast<std::size_t>(way * whole), count - 1)].push_back(i);
    }
  }
  const auto edge = [&](std::size_t k) {
    return std::lerp(range.begin, range.end, static_cast<double>(k) / whole);
  };
  std::vector<Slice> slices;
  slices.reserve(count);
  for (std::size_t k = 0; k < count; ++k) {
    slices.push_back(slice_of(bunch, {edge(k), edge(k + 1)}, members[k]));
  }
  return slices;
}

std::vector<Slice> cut_into_slices(const AlignedBunch& bunch, const SliceOptions& options) {
  const std::size_t count = options.count.value_or(default_slice_count(bunch.size()));
  return options.has_equal_counts ? slices_of_equal_counts(bunch, count)
                                  : slices_of_equal_length(bunch, range_to_slice(bunch), count);
}

SliceStatistics compute_slice_statistics(const Slice& slice, const Statistics& whole) {
  const AlignedBunch& bunch = slice.particles;
  SliceStatistics statistics{compute_statistics(bunch, single_rank())};
  double flow = 0;  // the charge times the rate at which its t or z advances
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    const double speed = velocity_of(bunch.momentum.get(i)).z;
    flow += bunch.weight[i] * (bunch.spread == Spread::in_t ? 1 : speed);
  }
  statistics.current = slice.range.length() > 0 ? flow / slice.range.length() : NAN;
  statistics.mismatch_x = mismatch_of(statistics.twiss_x, whole.twiss_x);
  statistics.mismatch_y = mismatch_of(statistics.twiss_y, whole.twiss_y);
  if (bunch.size() > 0) {
    statistics.mean_momentum = bunch.species.rest_energy *
                               weighted_mean(bunch, [&](std::size_t i) { return bunch.momentum.get(i); });
    statistics.sigma_energy_uncorrelated = uncorrelated_energy_spread(bunch, statistics);
  }
  return statistics;
}

}  // namespace hornbeam
