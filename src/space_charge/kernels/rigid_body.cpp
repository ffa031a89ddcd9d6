#include <cmath>

#include "space_charge/kernels/rigid_sum.hpp"

namespace hornbeam::space_charge {
namespace {

Vec3 mean_momentum_of(const FrameParticles& particles, const SourceRun& run) {
  Vec3 sum;
  double weight = 0;
  for (std::size_t i = run.first; i < run.first + run.count; ++i) {
    sum += std::abs(particles.charge[i]) * particles.momentum.get(i);
    weight += std::abs(particles.charge[i]);
  }
  return sum / weight;
}

/// The rows of sqrt(D) U of ShapeKernel, which is the Cholesky factor of the squared rest-frame distance.
std::array<Vec3, 3> root_of_metric(const PairLaw& law, const ShapeLaw& shape, const Vec3& w) {
  const auto form = [&](std::size_t j, std::size_t k) {
    const Vec3& a = shape.axes[j];
    const Vec3& b = shape.axes[k];
    return a.x * b.x + a.y * b.y + a.z * b.z / (law.gamma * law.gamma) + dot(w, a) * dot(w, b);
  };
  const Vec3 first = Vec3{form(0, 0), form(0, 1), form(0, 2)} / std::sqrt(form(0, 0));
  const double yy = form(1, 1) - first.y * first.y;
  const Vec3 second = Vec3{0, yy, form(1, 2) - first.y * first.z} / std::sqrt(yy);
  return {first, second, {0, 0, std::sqrt(form(2, 2) - first.z * first.z - second.z * second.z)}};
}

std::array<float, 3> in_single(const Vec3& v) {
  return {static_cast<float>(v.x), static_cast<float>(v.y), static_cast<float>(v.z)};
}

}  // namespace

RigidBody make_rigid_body(const PairLaw& law, const FrameParticles& particles, const SourceRun& run,
                          const Triple& centre, float* storage) {
  const ShapeLaw& shape = law.shapes[run.shape];
  const Vec3 w = mean_momentum_of(particles, run);
  const std::array<Vec3, 3> root = root_of_metric(law, shape, w);
  std::array<Vec3, 3> rows;
  for (std::size_t k = 0; k < 3; ++k) {
    rows[k] = (root[k].x * shape.to_own[0] + root[k].y * shape.to_own[1] + root[k].z * shape.to_own[2]) /
              shape.size;
  }
  for (std::size_t k = 0; k < run.count + run.count % 2; ++k) {
    const std::size_t i = run.first + std::min(k, run.count - 1);
    const Vec3 offset = particles.position.get(i) - as_vec3(centre);
    float* const to = storage + 8 * (k / 2) + k % 2;
    to[0] = static_cast<float>(dot(rows[0], offset));
    to[2] = static_cast<float>(dot(rows[1], offset));
    to[4] = static_cast<float>(dot(rows[2], offset));
    to[6] = k < run.count ? static_cast<float>(particles.charge[i]) : 0;
  }

  // As in SourceBuffer::derive_velocity.
  const double transverse = w.x * w.x + w.y * w.y;
  const double g = std::sqrt(w.z * w.z + (1 + transverse) / (law.gamma * law.gamma));
  const double rest_z =
      law.beta > 0.5 && w.z > 0
          ? ((w.z - law.beta) * (w.z + law.beta) - law.beta * law.beta * transverse) / (w.z + law.beta * g)
          : law.gamma * law.gamma * (w.z - law.beta * g);
  // The columns of the inverse of `rows`, with the factors of S.
  const double scale = g / std::pow(shape.size, 3) / dot(rows[0], cross(rows[1], rows[2]));
  const Vec3 a = scale * cross(rows[1], rows[2]);
  const Vec3 b = scale * cross(rows[2], rows[0]);
  const Vec3 c = scale * cross(rows[0], rows[1]);
  return {centre,
          {in_single(rows[0]), in_single(rows[1]), in_single(rows[2])},
          {in_single({a.x, b.x, c.x}), in_single({a.y, b.y, c.y}), in_single({a.z, b.z, c.z})},
          in_single(Vec3{w.x, w.y, rest_z} / g),
          run.shape,
          (run.count + 1) / 2,
          storage};
}

}  // namespace hornbeam::space_charge
