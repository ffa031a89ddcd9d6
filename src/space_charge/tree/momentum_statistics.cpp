#include "space_charge/tree/momentum_statistics.hpp"

#include <algorithm>
#include <cmath>

#include "core/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/tree/momentum_statistics.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

using Doubles = Pack<double>;

HWY_INLINE Triple weighted_mean(const PointSpan& values, const double* charge, double weight) {
  Triple mean{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    Doubles sum = splat<double>(0);
    for (std::size_t i = 0; i < values.count; i += lanes<double>) {
      sum = hn::MulAdd(hn::Abs(load_first(charge + i, values.count - i)),
                       load_first(values.axis[axis] + i, values.count - i), sum);
    }
    mean[axis] = sum_lanes(sum) / weight;
  }
  return mean;
}

/// One vector of momenta, seen from the frame.
struct Motion {
  HWY_INLINE Motion(const PointSpan& momentum, std::size_t first, const PairLaw& law) {
    const std::size_t left = momentum.count - first;
    const Doubles wx = load_first(momentum.axis[0] + first, left);
    const Doubles wy = load_first(momentum.axis[1] + first, left);
    const Doubles transverse = hn::MulAdd(wx, wx, wy * wy);
    wz = load_first(momentum.axis[2] + first, left);
    g_squared =
        hn::MulAdd(wz, wz, (splat<double>(1) + transverse) * splat<double>(1 / (law.gamma * law.gamma)));
    inverse_g = inverse_root(g_squared);
    deflection_squared = splat<double>(law.beta * law.beta) * transverse;
  }

  Doubles wz, g_squared, inverse_g, deflection_squared;
};

double sum_force_gains_squared_simd(const PointSpan& momentum, const PairLaw& law) {
  const Doubles one = splat<double>(1);
  Doubles sum = splat<double>(0);
  for (std::size_t i = 0; i < momentum.count; i += lanes<double>) {
    const Motion m(momentum, i, law);
    const Doubles transverse =
        splat<double>(law.gamma) * hn::NegMulAdd(splat<double>(law.beta) * m.wz, m.inverse_g, one);
    const Doubles longitudinal_squared = hn::MulAdd(m.deflection_squared * m.inverse_g, m.inverse_g, one);
    const auto wanted = hn::FirstN(Tag<double>(), std::min(momentum.count - i, lanes<double>));
    sum = sum +
          hn::IfThenElseZero(wanted, hn::MulAdd(transverse + transverse, transverse, longitudinal_squared));
  }
  return sum_lanes(sum) / 3;
}

/// The eighth powers of the distortions of one vector of momenta.
HWY_INLINE Doubles distortion_powers(const Motion& m) {
  const Doubles one = splat<double>(1);
  // The source's metric has the eigenvalue 1 and two whose product is g^2. Their mean over g is:
  const Doubles mean = splat<double>(0.5) * (one + m.deflection_squared + m.g_squared) * m.inverse_g;
  const Doubles excess = hn::Max(hn::MulSub(mean, mean, one), splat<double>(1e-30));
  const Doubles distortion = hn::MulAdd(excess, inverse_root(excess), mean);
  const Doubles fourth_power = (distortion * distortion) * (distortion * distortion);
  return fourth_power * fourth_power;
}

HWY_INLINE double distortion_power(const Triple& momentum, const PairLaw& law) {
  const std::array<std::array<double, lanes<double>>, 3> padded{
      {{momentum[0]}, {momentum[1]}, {momentum[2]}}};
  return hn::GetLane(
      distortion_powers({{{padded[0].data(), padded[1].data(), padded[2].data()}, 1}, 0, law}));
}

HWY_INLINE void sum_distortions(const PointSpan& momentum, const double* charge, const PairLaw& law,
                                MomentumStatistics& result) {
  Doubles weights = splat<double>(0);
  Doubles squared_weights = weights;
  Doubles distortions = weights;
  Doubles noise_distortions = weights;
  for (std::size_t i = 0; i < momentum.count; i += lanes<double>) {
    const Doubles q = hn::Abs(load_first(charge + i, momentum.count - i));
    const Doubles weighted =
        hn::IfThenElseZero(q > splat<double>(0), q * distortion_powers({momentum, i, law}));
    weights = weights + q;
    squared_weights = hn::MulAdd(q, q, squared_weights);
    distortions = distortions + weighted;
    noise_distortions = hn::MulAdd(q, weighted, noise_distortions);
  }
  result.weight = sum_lanes(weights);
  result.squared_weights = sum_lanes(squared_weights);
  result.distortion_powers = sum_lanes(distortions);
  result.noise_distortion_powers = sum_lanes(noise_distortions);
}

MomentumStatistics measure_momenta_simd(const FrameParticles& particles, std::size_t first, std::size_t count,
                                        const PairLaw& law) {
  const PointSpan position = particles.position.span(first, count);
  const PointSpan momentum = particles.momentum.span(first, count);
  const double* const charge = particles.charge.data() + first;
  MomentumStatistics result;
  sum_distortions(momentum, charge, law, result);
  if (result.weight == 0) {
    return result;
  }
  result.mean_position = weighted_mean(position, charge, result.weight);
  result.mean_momentum = weighted_mean(momentum, charge, result.weight);
  result.mean_distortion_powers = result.weight * distortion_power(result.mean_momentum, law);
  const auto products = [&](const PointSpan& a, const Triple& mean_a, const PointSpan& b,
                            const Triple& mean_b) HWY_ATTR {
    const Pack3<double> zero = splat<double>(0, 0, 0);
    Pack3<double> x = zero;
    Pack3<double> y = zero;
    Pack3<double> z = zero;
    for (std::size_t i = 0; i < count; i += lanes<double>) {
      const Doubles q = hn::Abs(load_first(charge + i, count - i));
      const auto from = [&](const PointSpan& values, const Triple& mean) HWY_ATTR {
        return Pack3<double>{load_first(values.axis[0] + i, count - i, mean[0]),
                             load_first(values.axis[1] + i, count - i, mean[1]),
                             load_first(values.axis[2] + i, count - i, mean[2])};
      };
      const Pack3<double> row = from(a, mean_a);
      const Pack3<double> column = from(b, mean_b);
      x = add_scaled(q * row.x, column, x);
      y = add_scaled(q * row.y, column, y);
      z = add_scaled(q * row.z, column, z);
    }
    return std::array{as_triple(sum_lanes(x)), as_triple(sum_lanes(y)), as_triple(sum_lanes(z))};
  };
  result.position_position = products(position, result.mean_position, position, result.mean_position);
  result.momentum_position = products(momentum, result.mean_momentum, position, result.mean_position);
  result.momentum_momentum = products(momentum, result.mean_momentum, momentum, result.mean_momentum);
  return result;
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {

HWY_EXPORT(sum_force_gains_squared_simd);
HWY_EXPORT(measure_momenta_simd);

double sum_force_gains_squared(const PointSpan& momentum, const PairLaw& law) {
  return HWY_DYNAMIC_DISPATCH(sum_force_gains_squared_simd)(momentum, law);
}

MomentumStatistics measure_momenta(const FrameParticles& particles, std::size_t first, std::size_t count,
                                   const PairLaw& law) {
  return HWY_DYNAMIC_DISPATCH(measure_momenta_simd)(particles, first, count, law);
}

void MomentumStatistics::merge(const MomentumStatistics& other) {
  if (other.weight == 0) {
    return;
  }
  const double share = other.weight / (weight + other.weight);
  const double reduced_weight = weight * share;
  Triple dx{};
  Triple dw{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    dx[axis] = other.mean_position[axis] - mean_position[axis];
    dw[axis] = other.mean_momentum[axis] - mean_momentum[axis];
  }
  for (std::size_t row = 0; row < 3; ++row) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      position_position[row][axis] +=
          other.position_position[row][axis] + reduced_weight * dx[row] * dx[axis];
      momentum_position[row][axis] +=
          other.momentum_position[row][axis] + reduced_weight * dw[row] * dx[axis];
      momentum_momentum[row][axis] +=
          other.momentum_momentum[row][axis] + reduced_weight * dw[row] * dw[axis];
    }
    mean_position[row] += share * dx[row];
    mean_momentum[row] += share * dw[row];
  }
  squared_weights += other.squared_weights;
  noise_distortion_powers += other.noise_distortion_powers;
  mean_distortion_powers += other.mean_distortion_powers;
  distortion_powers += other.distortion_powers;
  weight += other.weight;
}

MomentumModel fit_momenta(const MomentumStatistics& statistics, const ClusterBox& box) {
  // The ridge keeps the slope across a tilted sheet, which no particle tests, from growing wild.
  constexpr double ridge = 1e-9;
  const Vec3 scale = as_vec3(box.inverse_half_widths());
  const auto scaled = [&](const Triple& v) { return Vec3{v[0] * scale.x, v[1] * scale.y, v[2] * scale.z}; };
  const auto& xx = statistics.position_position;
  const std::array covariance{scale.x / statistics.weight * scaled(xx[0]),
                              scale.y / statistics.weight * scaled(xx[1]),
                              scale.z / statistics.weight * scaled(xx[2])};
  // The factors L D L^T of the covariance in box coordinates.
  const double d0 = covariance[0].x + ridge;
  const double l10 = covariance[1].x / d0;
  const double l20 = covariance[2].x / d0;
  const double d1 = covariance[1].y + ridge - l10 * l10 * d0;
  const double l21 = (covariance[2].y - l20 * l10 * d0) / d1;
  const double d2 = covariance[2].z + ridge - l20 * l20 * d0 - l21 * l21 * d1;
  const Vec3 centroid = scaled(as_triple(as_vec3(statistics.mean_position) - as_vec3(box.centre)));

  MomentumModel model;
  std::array<Vec3, 3> rights;
  double slopes_squared = 0;
  double largest_squared = 0;
  for (std::size_t row = 0; row < 3; ++row) {
    const Vec3 right = rights[row] = scaled(statistics.momentum_position[row]) / statistics.weight;
    const double y1 = right.y - l10 * right.x;
    Vec3 slope;
    slope.z = (right.z - l20 * right.x - l21 * y1) / d2;
    slope.y = y1 / d1 - l21 * slope.z;
    slope.x = right.x / d0 - l10 * slope.y - l20 * slope.z;
    model.fit.slope[row] = as_triple(slope);
    model.fit.at_centre[row] = statistics.mean_momentum[row] - dot(slope, centroid);
    slopes_squared += dot(slope, slope);
    largest_squared += std::pow(
        std::abs(slope.x) + std::abs(slope.y) + std::abs(slope.z) + std::abs(dot(slope, centroid)), 2);
  }
  const auto residual = [&](std::size_t j, std::size_t k) {
    const Vec3 slope = as_vec3(model.fit.slope[j]);
    const double value = statistics.momentum_momentum[j][k] / statistics.weight - dot(slope, rights[k]) -
                         ridge * dot(slope, as_vec3(model.fit.slope[k]));
    return j == k ? std::max(value, 0.0) : value;
  };
  model.scatter = {residual(0, 0), residual(1, 1), residual(2, 2),
                   residual(0, 1), residual(0, 2), residual(1, 2)};
  model.largest_variation = std::sqrt(largest_squared);
  model.variation = std::sqrt(slopes_squared);
  const auto root = [&](double powers) {
    return std::sqrt(std::sqrt(std::sqrt(powers / statistics.weight)));
  };
  model.distortion = root(statistics.distortion_powers);
  model.mean_distortion = root(statistics.mean_distortion_powers);
  model.noise_distortion = root(statistics.noise_distortion_powers / statistics.weight);
  return model;
}

}  // namespace hornbeam::space_charge
#endif
