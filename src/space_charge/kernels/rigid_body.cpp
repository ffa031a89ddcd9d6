#include <algorithm>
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

/// Gives `body` its transformations, and returns the rows of the first in full precision.
std::array<Vec3, 3> set_in_motion(const PairLaw& law, const Vec3& w, RigidBody& body) {
  const ShapeLaw& shape = law.shapes[body.shape];
  const std::array<Vec3, 3> root = root_of_metric(law, shape, w);
  std::array<Vec3, 3> rows;
  for (std::size_t k = 0; k < 3; ++k) {
    rows[k] = (root[k].x * shape.to_own[0] + root[k].y * shape.to_own[1] + root[k].z * shape.to_own[2]) /
              shape.size;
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
  body.to_rest = {in_single(rows[0]), in_single(rows[1]), in_single(rows[2])};
  body.to_sum = {in_single({a.x, b.x, c.x}), in_single({a.y, b.y, c.y}), in_single({a.z, b.z, c.z})};
  body.velocity = in_single(Vec3{w.x, w.y, rest_z} / g);
  return rows;
}

/// Stores the sources of `run` in pairs. `to_rest` takes an offset from `centre`.
template <class ToRest>
void store_pairs(const FrameParticles& particles, const SourceRun& run, const Vec3& centre,
                 const ToRest& to_rest, float* storage) {
  const auto store = [&](std::size_t k, const Vec3& offset, double charge) {
    const Vec3 at_rest = to_rest(offset);
    float* const to = storage + RigidBody::floats_per_pair * (k / 2) + k % 2;
    to[0] = static_cast<float>(at_rest.x);
    to[2] = static_cast<float>(at_rest.y);
    to[4] = static_cast<float>(at_rest.z);
    to[6] = static_cast<float>(charge);
  };
  store(run.count - 1 + run.count % 2, {}, 0);
  if (run.proxy_charge == nullptr) {
    for (std::size_t k = 0; k < run.count; ++k) {
      store(k, particles.position.get(run.first + k) - centre, particles.charge[run.first + k]);
    }
    return;
  }
  const auto& [x, y, z] = std::get<ProxyNodes::Columns<double>>(run.nodes->coordinates);
  const Vec3 width = as_vec3(run.box->half_width);
  for (std::size_t k = 0; k < run.count; ++k) {
    double charge = run.proxy_charge[k];
    for (std::size_t stream = 1; stream < run.streams; ++stream) {
      charge += run.proxy_charge[stream * run.count + k];
    }
    store(k, {width.x * x[k], width.y * y[k], width.z * z[k]}, charge);
  }
}

}  // namespace

RigidBody make_rigid_body(const PairLaw& law, const FrameParticles& particles,
                          std::span<const SourceRun> versions, const Triple& centre, float* storage) {
  const SourceRun& own = versions.front();
  const std::span charges(particles.charge.data() + own.first, own.count);
  RigidBody body{.centre = centre,
                 .sources = storage,
                 .has_equal_charges = std::ranges::count(charges, charges.front()) == std::ssize(charges),
                 .shape = own.shape};
  const auto store_versions = [&](const auto& to_rest) {
    for (std::size_t k = 0; k < versions.size(); ++k) {
      store_pairs(particles, versions[k], as_vec3(centre), to_rest,
                  storage + RigidBody::floats_per_pair * body.starts[k]);
      body.starts[k + 1] = static_cast<std::uint16_t>(body.starts[k] + (versions[k].count + 1) / 2);
    }
  };
  if (own.shape == no_shape) {
    store_versions([](const Vec3& x) { return x; });
  } else {
    store_versions([rows = set_in_motion(law, mean_momentum_of(particles, own), body)](const Vec3& x) {
      return Vec3{dot(rows[0], x), dot(rows[1], x), dot(rows[2], x)};
    });
  }
  return body;
}

}  // namespace hornbeam::space_charge
