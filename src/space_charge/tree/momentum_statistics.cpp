#include "space_charge/tree/momentum_statistics.hpp"

#include <algorithm>
#include <cmath>

#include "space_charge/kernels/simd_config.hpp"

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

HWY_INLINE void sum_distortions(const PointSpan& momentum, const double* charge, const PairLaw& law,
                                MomentumStatistics& result) {
  const Doubles one = splat<double>(1);
  Doubles weights = splat<double>(0);
  Doubles distortions = weights;
  for (std::size_t i = 0; i < momentum.count; i += lanes<double>) {
    const Motion m(momentum, i, law);
    // The source's metric has the eigenvalue 1 and two whose product is g^2. Their mean over g is:
    const Doubles mean = splat<double>(0.5) * (one + m.deflection_squared + m.g_squared) * m.inverse_g;
    const Doubles excess = hn::Max(hn::MulSub(mean, mean, one), splat<double>(1e-30));
    const Doubles distortion = hn::MulAdd(excess, inverse_root(excess), mean);
    const Doubles fourth_power = (distortion * distortion) * (distortion * distortion);
    const Doubles q = hn::Abs(load_first(charge + i, momentum.count - i));
    weights = weights + q;
    distortions = hn::MulAdd(q * fourth_power, fourth_power, distortions);
  }
  result.weight = sum_lanes(weights);
  result.distortion_powers = sum_lanes(distortions);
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
  for (std::size_t row = 0; row < 3; ++row) {
    std::array<Doubles, 3> with_position{};
    std::array<Doubles, 3> with_momentum{};
    Doubles squares = splat<double>(0);
    for (std::size_t i = 0; i < count; i += lanes<double>) {
      const Doubles q = hn::Abs(load_first(charge + i, count - i));
      const Doubles x = load_first(position.axis[row] + i, count - i, result.mean_position[row]);
      const Doubles w = load_first(momentum.axis[row] + i, count - i, result.mean_momentum[row]);
      squares = hn::MulAdd(q * w, w, squares);
#pragma GCC unroll 3
      for (std::size_t axis = 0; axis < 3; ++axis) {
        const Doubles other = q * load_first(position.axis[axis] + i, count - i, result.mean_position[axis]);
        with_position[axis] = hn::MulAdd(x, other, with_position[axis]);
        with_momentum[axis] = hn::MulAdd(w, other, with_momentum[axis]);
      }
    }
    result.momentum_momentum += sum_lanes(squares);
#pragma GCC unroll 3
    for (std::size_t axis = 0; axis < 3; ++axis) {
      result.position_position[row][axis] = sum_lanes(with_position[axis]);
      result.momentum_position[row][axis] = sum_lanes(with_momentum[axis]);
    }
  }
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
    }
    momentum_momentum += reduced_weight * dw[row] * dw[row];
    mean_position[row] += share * dx[row];
    mean_momentum[row] += share * dw[row];
  }
  momentum_momentum += other.momentum_momentum;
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
  double residual = statistics.momentum_momentum / statistics.weight;
  double slopes_squared = 0;
  for (std::size_t row = 0; row < 3; ++row) {
    const Vec3 right = scaled(statistics.momentum_position[row]) / statistics.weight;
    const double y1 = right.y - l10 * right.x;
    Vec3 slope;
    slope.z = (right.z - l20 * right.x - l21 * y1) / d2;
    slope.y = y1 / d1 - l21 * slope.z;
    slope.x = right.x / d0 - l10 * slope.y - l20 * slope.z;
    model.fit.slope[row] = as_triple(slope);
    model.fit.at_centre[row] = statistics.mean_momentum[row] - dot(slope, centroid);
    residual -= dot(slope, right) + ridge * dot(slope, slope);
    slopes_squared += dot(slope, slope);
  }
  model.residual_squared = std::max(residual, 0.0);
  model.variation = std::sqrt(slopes_squared);
  model.distortion = std::sqrt(std::sqrt(std::sqrt(statistics.distortion_powers / statistics.weight)));
  return model;
}

}  // namespace hornbeam::space_charge
#endif
