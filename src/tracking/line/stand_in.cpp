#include "tracking/line/stand_in.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "core/lane_loops.hpp"
#include "space_charge/beam_frame.hpp"
#include "tracking/line/course.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t dimensions = 6;
using Point = std::array<double, dimensions>;
using Values = std::vector<double>;

/// A spread below this share of what it is the spread of is rounding.
constexpr double rounding_of_coordinate = 1e-14;

/// Coordinates of phase space. The last is the size of the momentum for a directed bunch, so that a linear
/// change of its divergence leaves its energies alone.
class Chart {
 public:
  explicit Chart(const Census& census)
      : axes_(space_charge::axes_along(census.momentum)),
        is_directed_(Heading{{}, census.momentum, census.momentum_squared}.is_directed()) {}

  [[nodiscard]] Point point_of(const Vec3& position, const Vec3& momentum) const {
    const Vec3 own = axes_.vector_to_local(momentum);
    return {position.x, position.y, position.z,
            own.x,      own.y,      is_directed_ ? std::copysign(norm(momentum), own.z) : own.z};
  }

  [[nodiscard]] Vec3 momentum_at(const Point& point) const {
    const double x = point[3];
    const double y = point[4];
    const double last = point[5];
    return axes_.vector_to_parent(
        {x, y,
         is_directed_ ? std::copysign(std::sqrt(std::max(0.0, last * last - x * x - y * y)), last) : last});
  }

  [[nodiscard]] std::array<Values, dimensions> columns_of(std::span<const Particle> particles) const {
    std::array<Values, dimensions> columns;
    columns.fill(Values(particles.size()));
    for (std::size_t i = 0; i < particles.size(); ++i) {
      const Point point = point_of(particles[i].position, particles[i].momentum);
      for (std::size_t k = 0; k < dimensions; ++k) {
        columns[k][i] = point[k];
      }
    }
    return columns;
  }

 private:
  Frame axes_;
  bool is_directed_;
};

/// Of `weights` times `values`, which are counted from `origin`.
HORNBEAM_LANE_LOOPS double weighted_sum(std::span<const double> weights, std::span<const double> values,
                                        double origin = 0) {
  return lane_sums<1>(0, weights.size(),
                      [&](std::size_t i) { return std::array{weights[i] * (values[i] - origin)}; })[0];
}

HORNBEAM_LANE_LOOPS void add_multiple(double factor, std::span<const double> values, std::span<double> sum) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    sum[i] += factor * values[i];
  }
}

Values times(Values values, const Values& factors) {
  std::ranges::transform(values, factors, values.begin(), std::multiplies{});
  return values;
}

using BunchMoments = Moments<dimensions>;

/// Of the steady particles.
BunchMoments moments_of(const MadePush& push, const Chart& chart, Communicator& ranks) {
  const Orbits& orbits = push.end;
  const std::size_t count = push.start.count_by(push.from);
  const std::uint8_t* const lost = orbits.lost.data();
  const auto first = static_cast<std::size_t>(std::find(lost, lost + count, 0) - lost);
  const bool holds_first = ranks.sum_before(first < count ? 1 : 0) == 0 && first < count;
  return {count, holds_first ? std::optional(first) : std::nullopt,
          [lost, weight = push.start.weight.data(), per_charge = 1 / push.census.charge](std::size_t i) {
            return (weight[i] + least_census_weight) * per_charge * (1 - lost[i]);
          },
          [chart, r = Vec3Span(orbits.position, count), u = Vec3Span(orbits.momentum, count)](std::size_t i) {
            return chart.point_of(r.get(i), u.get(i));
          },
          ranks};
}

/// A linear function of the coordinates, which has no mean over the sample.
struct Mode {
  Values of_sample;
  BunchMoments::Deviation of_bunch;
  double mean_of_bunch = 0;

  void add(double factor, const Mode& other) {
    add_multiple(factor, other.of_sample, of_sample);
    add_multiple(factor, other.of_bunch.parts, of_bunch.parts);
    mean_of_bunch += factor * other.mean_of_bunch;
  }

  void move(double by) {
    std::ranges::for_each(of_sample, [by](double& value) { value += by; });
    mean_of_bunch += by;
  }
};

}  // namespace

void StandIn::match(std::span<const Particle> drawn) {
  modes_.clear();
  shifts_.clear();
  if (drawn.size() == steady_.count || drawn.empty()) {
    return;
  }
  const Chart chart(push_.census);
  const BunchMoments& whole = whole_ ? *whole_ : whole_.emplace(moments_of(push_, chart, ranks_));
  Values shares(drawn.size());
  const double charge = census_of(drawn).charge;
  std::ranges::transform(drawn, shares.begin(), [&](const Particle& one) { return one.weight / charge; });

  // Gram and Schmidt's process over the sample, done twice since a laminar beam's coordinates nearly agree.
  std::vector<Mode> modes;
  std::array<Values, dimensions> columns = chart.columns_of(drawn);
  for (std::size_t k = 0; k < dimensions; ++k) {
    Mode mode{std::move(columns[k]), whole[k], whole.mean(k)};
    for (int pass = 0; pass < 2; ++pass) {
      mode.move(-weighted_sum(shares, mode.of_sample));
      for (std::size_t j = 0; j < modes.size(); ++j) {
        mode.add(-weighted_sum(modes_[j], mode.of_sample), modes[j]);
      }
    }
    const double spread = std::sqrt(weighted_sum(times(mode.of_sample, shares), mode.of_sample));
    const Vec3 mean = k < 3 ? push_.census.centre : push_.census.momentum;
    const double rounding = rounding_of_coordinate * (norm(mean) + whole.sigma(whole[k]));
    if (spread > rounding) {
      modes.push_back({Values(drawn.size())});
      modes.back().add(1 / spread, mode);
      modes_.push_back(times(modes.back().of_sample, shares));
    }
  }

  // The same process over the bunch gives the Cholesky factor of the modes' covariance there.
  std::vector<BunchMoments::Deviation> independent;
  for (const Mode& mode : modes) {
    Values own_shift(drawn.size(), mode.mean_of_bunch);
    BunchMoments::Deviation rest = mode.of_bunch;
    for (std::size_t j = 0; j < independent.size(); ++j) {
      add_multiple(whole.slope(rest, independent[j]) * whole.sigma(independent[j]), modes[j].of_sample,
                   own_shift);
      rest = whole.without(rest, independent[j]);
    }
    add_multiple(whole.sigma(rest) - 1, mode.of_sample, own_shift);
    independent.push_back(rest);
    shifts_.push_back(std::move(own_shift));
  }
}

void StandIn::shift(std::span<double> values) const {
  Point parts{};
  for (std::size_t j = 0; j < modes_.size(); ++j) {
    parts.at(j) = weighted_sum(modes_[j], values, values.front());
  }
  for (std::size_t j = 0; j < modes_.size(); ++j) {
    add_multiple(parts.at(j), shifts_[j], values);
  }
}

std::vector<Particle> StandIn::shifted(std::vector<Particle> sample) const {
  if (modes_.empty()) {
    return sample;
  }
  const Chart chart(census_of(sample));
  std::array<Values, dimensions> columns = chart.columns_of(sample);
  for (Values& column : columns) {
    shift(column);
  }
  for (std::size_t i = 0; i < sample.size(); ++i) {
    const auto& [x, y, z, across_x, across_y, along] = columns;
    sample[i].position = {x[i], y[i], z[i]};
    sample[i].momentum = chart.momentum_at({x[i], y[i], z[i], across_x[i], across_y[i], along[i]});
  }
  return sample;
}

}  // namespace hornbeam
