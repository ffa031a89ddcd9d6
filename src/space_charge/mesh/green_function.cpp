#include "space_charge/mesh/green_function.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "core/lane_loops.hpp"

namespace hornbeam::space_charge {
namespace {

/// In ln t. The field then errs by 4e-4, and either end of the sum leaves out less.
constexpr double rate_spacing = 0.45;
constexpr double least_rate_by_size = 0.06;
constexpr double most_rate_by_cell = 40;

constexpr std::size_t green_lanes = 16;
constexpr std::size_t green_rows = 4;

std::size_t rounded_up(std::size_t count, std::size_t multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

/// A Gaussian factor, or that times the coordinate, at nodes whose coordinates are `first` + n `spacing`.
struct GaussianFactor {
  double first = 0;
  double spacing = 1;
  bool times_coordinate = false;
  double weight = 1;

  /// Its sharpened means over the cells, for `count` nodes.
  [[nodiscard]] std::vector<double> means(double rate, std::size_t count) const {
    constexpr double vanished = 6;
    std::vector<double> values(count + 3);
    for (std::size_t face = 0; face < values.size(); ++face) {
      const double x = rate * (first + (static_cast<double>(face) - 1.5) * spacing);
      if (times_coordinate) {
        values[face] = std::abs(x) < vanished ? -std::exp(-x * x) / (2 * rate) : 0;
      } else {
        values[face] =
            (std::abs(x) < vanished ? std::erf(x) : std::copysign(1, x)) / (2 * std::numbers::inv_sqrtpi);
      }
    }
    for (std::size_t n = 0; n < count; ++n) {
      const double own = values[n + 2] - values[n + 1];
      values[n] = weight * (own - mesh_sharpening * (values[n + 3] - values[n] - 3 * own)) / (rate * spacing);
    }
    values.resize(count);
    return values;
  }
};

/// [term][wavenumber] of the sum of `factors`. One that is not `shifted` is even or odd about its first node.
/// One that is begins at node 1, and its last node wraps round.
Amplitudes transform_factors(const std::vector<GaussianFactor>& factors, const std::vector<double>& rates,
                             double g, std::size_t period, bool is_shifted) {
  const FourierLines line(FourierLines::Layout::rows, period, 1);
  const Amplitudes values(period);
  const Amplitudes spectrum(period);
  Amplitudes spectra(rates.size() * period);
  for (std::size_t term = 0; term < rates.size(); ++term) {
    std::vector<double> means(is_shifted ? period : period / 2 + 1);
    for (const GaussianFactor& factor : factors) {
      std::ranges::transform(means, factor.means(g * rates[term], means.size()), means.begin(), std::plus{});
    }
    for (std::size_t n = 0; n < means.size(); ++n) {
      if (!is_shifted) {
        values[(period - n) % period] =
            static_cast<float>(factors.front().times_coordinate ? -means[n] : means[n]);
      }
      values[(is_shifted ? n + 1 : n) % period] = static_cast<float>(means[n]);
    }
    line.forward(values, spectrum);
    std::copy_n(spectrum.data(), period, &spectra[term * period]);
  }
  return spectra;
}

HORNBEAM_LANE_LOOPS void sum_terms(const float* along_x, const float* along_y, const float* along_z,
                                   std::size_t terms, std::size_t rows, std::size_t row_length,
                                   float* __restrict values) {
  std::vector<float> weights(green_rows * terms);
  for (std::size_t row = 0; row < rows; row += green_rows) {
    for (std::size_t k = 0; k < green_rows; ++k) {
      std::transform(along_x, along_x + terms, along_z + (row + k) * terms, &weights[k * terms],
                     std::multiplies{});
    }
    for (std::size_t first = 0; first < row_length; first += green_lanes) {
      std::array<std::array<float, green_lanes>, green_rows> sums{};
      for (std::size_t term = 0; term < terms; ++term) {
#pragma GCC unroll 4
        for (std::size_t k = 0; k < green_rows; ++k) {
#pragma omp simd
          for (std::size_t lane = 0; lane < green_lanes; ++lane) {
            sums[k][lane] += weights[k * terms + term] * along_y[term * row_length + first + lane];
          }
        }
      }
      for (std::size_t k = 0; k < green_rows; ++k) {
        std::ranges::copy(sums[k], values + (row + k) * row_length + first);
      }
    }
  }
}

}  // namespace

GreenFunction::GreenFunction(const MeshBox& box, double least_g, double most_g,
                             const std::vector<Side>& sides)
    : box_(box), sides_(sides), row_length_(rounded_up(box.periods[1], green_lanes)) {
  const auto [dx, dy, dz] = box.spacing;
  const auto side = [&](std::size_t axis) {
    return box.spacing[axis] * static_cast<double>(box.nodes(axis));
  };
  double depth = 0;
  for (const Side& image : sides) {
    for (const double end : {box.origin[2], box.origin[2] + side(2)}) {
      const double target = image.target({0, 0, end}).z - box.origin[2];
      depth = std::max({depth, target, side(2) - target});
    }
  }
  const double size = std::hypot(side(0), side(1), most_g * depth);
  for (double rate = least_rate_by_size / size; rate * std::min({dx, dy, least_g * dz}) < most_rate_by_cell;
       rate *= std::exp(rate_spacing)) {
    rates_.push_back(rate);
  }
  const Amplitudes along_x = transform_factors({GaussianFactor{0, dx}}, rates_, 1, box.periods[0], false);
  const Amplitudes along_y = transform_factors({GaussianFactor{0, dy}}, rates_, 1, box.periods[1], false);
  const double weight = 2 * std::numbers::inv_sqrtpi * rate_spacing /
                        static_cast<double>(box.periods[0] * box.periods[1] * box.periods[2]);
  along_x_.resize((box.periods[0] / 2 + 1) * rates_.size());
  along_y_.resize(rates_.size() * row_length_);
  for (std::size_t term = 0; term < rates_.size(); ++term) {
    for (std::size_t k = 0; k <= box.periods[0] / 2; ++k) {
      along_x_[k * rates_.size() + term] =
          static_cast<float>(weight * rates_[term]) * along_x[term * box.periods[0] + k].real();
    }
    for (std::size_t k = 0; k < box.periods[1]; ++k) {
      along_y_[term * row_length_ + k] = along_y[term * box.periods[1] + k].real();
    }
  }
}

GreenFunction::AlongZ GreenFunction::along_z(double g, bool is_image, bool times_z) const {
  const std::size_t period = box_.periods[2];
  const double dz = box_.spacing[2];
  std::vector<GaussianFactor> factors;
  for (const Side& side : sides_) {
    if (is_image == (side.kind == Side::Kind::mirrored)) {
      factors.push_back({is_image ? 2 * (box_.origin[2] - side.z) + dz : side.z, dz, times_z, side.weight});
    }
  }
  const Amplitudes spectra = transform_factors(factors, rates_, g, period, is_image);
  AlongZ result;
  for (std::size_t part = 0; part < 2; ++part) {
    if (!is_image && times_z != (part == 1)) {
      continue;
    }
    result.parts[part].resize(rounded_up(period / 2 + 1, green_rows) * rates_.size());
    for (std::size_t term = 0; term < rates_.size(); ++term) {
      for (std::size_t k = 0; k <= period / 2; ++k) {
        result.parts[part][k * rates_.size() + term] =
            (is_image ? -1.0F : 1.0F) * spectra.reals()[2 * (term * period + k) + part];
      }
    }
  }
  return result;
}

void GreenFunction::evaluate(const std::vector<float>& part, std::size_t wavenumber_x,
                             std::vector<float>& values) const {
  const std::size_t rows = rounded_up(box_.periods[2] / 2 + 1, green_rows);
  if (part.empty()) {
    values.assign(rows * row_length_, 0);
    return;
  }
  values.resize(rows * row_length_);
  sum_terms(&along_x_[wavenumber_x * rates_.size()], along_y_.data(), part.data(), rates_.size(), rows,
            row_length_, values.data());
}

}  // namespace hornbeam::space_charge
