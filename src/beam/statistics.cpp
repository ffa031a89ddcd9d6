#include "beam/statistics.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/kinematics.hpp"

namespace hornbeam {
namespace {

/// Sums the arrays `terms(i)` in blocks of fixed size, so that threads do not change the rounding.
template <typename Terms>
auto sum_in_blocks(std::size_t count, const Terms& terms) {
  using Sums = decltype(terms(count));
  const auto add = [](Sums& sums, const Sums& more) {
    for (std::size_t k = 0; k < sums.size(); ++k) {
      sums[k] += more[k];
    }
  };
  constexpr std::size_t block_size = 1024;
  std::vector<Sums> blocks((count + block_size - 1) / block_size);
#pragma omp parallel for schedule(static) if (blocks.size() > 4)
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    Sums sums{};
    for (std::size_t i = block * block_size; i < std::min(count, (block + 1) * block_size); ++i) {
      add(sums, terms(i));
    }
    blocks[block] = sums;
  }
  Sums total{};
  for (const Sums& sums : blocks) {
    add(total, sums);
  }
  return total;
}

/// Each particle's share of the bunch.
struct Shares {
  const std::vector<double>& weight;
  double charge;

  /// The weighted means of the arrays `terms(i)`.
  template <typename Terms>
  [[nodiscard]] auto average(const Terms& terms) const {
    auto means = sum_in_blocks(weight.size(), [&](std::size_t i) {
      auto values = terms(i);
      for (double& value : values) {
        value *= charge > 0 ? weight[i] : 1;
      }
      return values;
    });
    for (double& mean : means) {
      mean /= charge > 0 ? charge : static_cast<double>(weight.size());
    }
    return means;
  }
};

/// One coordinate about its mean. The mean is held as a particle's value plus a shift, so that it is exact
/// for equal values and is not rounded to the size of a distant origin.
struct Centred {
  const std::vector<double>& values;
  double origin = 0;
  double shift = 0;
  double variance = 0;

  Centred(const std::vector<double>& coordinate, const Shares& shares, std::size_t reference)
      : values(coordinate), origin(coordinate[reference]) {
    shift = shares.average([&](std::size_t i) { return std::array{values[i] - origin}; })[0];
    variance = shares.average([&](std::size_t i) { return std::array{(*this)[i] * (*this)[i]}; })[0];
  }

  double operator[](std::size_t i) const { return (values[i] - origin) - shift; }
  [[nodiscard]] double mean() const { return origin + shift; }
  [[nodiscard]] double sigma() const { return std::sqrt(variance); }
};

/// <x^2><u^2> - <xu>^2 cancels under a strong correlation, so take the linear part out of u first.
double emittance(const Centred& x, const Centred& u, const Shares& shares) {
  if (x.variance == 0) {
    return 0;
  }
  const double slope = shares.average([&](std::size_t i) { return std::array{x[i] * u[i]}; })[0] / x.variance;
  const auto [square, product] = shares.average([&](std::size_t i) {
    const double rest = u[i] - slope * x[i];
    return std::array{rest * rest, rest * x[i]};
  });
  return std::sqrt(std::max(x.variance * square - product * product, 0.0));
}

std::vector<double> kinetic_energies(const Bunch& bunch) {
  std::vector<double> energies(bunch.size());
#pragma omp parallel for schedule(static) if (energies.size() > 4096)
  for (std::size_t i = 0; i < energies.size(); ++i) {
    energies[i] = bunch.species.rest_energy * kinetic_factor(bunch.momentum.get(i));
  }
  return energies;
}

}  // namespace

Statistics compute_statistics(const Bunch& bunch) {
  if (bunch.size() == 0) {
    return {};
  }
  const double charge =
      sum_in_blocks(bunch.size(), [&](std::size_t i) { return std::array{bunch.weight[i]}; })[0];
  const Shares shares{bunch.weight, charge};
  const auto heaviest =
      static_cast<std::size_t>(std::ranges::max_element(bunch.weight) - bunch.weight.begin());
  const auto centre = [&](const std::vector<double>& values) { return Centred(values, shares, heaviest); };

  const std::vector<double> energies = kinetic_energies(bunch);
  const Centred energy = centre(energies);
  const Centred t = centre(bunch.time);
  const Centred x = centre(bunch.position.x);
  const Centred y = centre(bunch.position.y);
  const Centred z = centre(bunch.position.z);
  return {.n_alive = bunch.size(),
          .charge = charge,
          .mean_t = t.mean(),
          .sigma_t = t.sigma(),
          .mean_position = {x.mean(), y.mean(), z.mean()},
          .sigma_position = {x.sigma(), y.sigma(), z.sigma()},
          .mean_kinetic_energy = energy.mean(),
          .sigma_energy = energy.sigma(),
          .norm_emit_x = emittance(x, centre(bunch.momentum.x), shares),
          .norm_emit_y = emittance(y, centre(bunch.momentum.y), shares)};
}

}  // namespace hornbeam
