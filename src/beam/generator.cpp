#include "beam/generator.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

/// Hands out one particle's sample coordinates. Constants use none, which leaves the best axes to the rest.
class Draws {
 public:
  Draws(const Sampler& sampler, std::size_t index) : sampler_(sampler), index_(index) {}

  double uniform() { return sampler_.coordinate(index_, axis_++); }
  double from(const Profile& profile) {
    return profile.has_spread() ? profile.quantile(uniform()) : profile.mean();
  }

  double normal() {
    static const Profile standard =
        Profile::gaussian(0, 1, -Profile::gaussian_reach, Profile::gaussian_reach);
    return from(standard);
  }

  double half_normal() {
    static const Profile half = Profile::gaussian(0, 1, 0, Profile::gaussian_reach);
    return from(half);
  }

  Vec3 on_circle(double radius) {
    const double angle = 2 * constants::pi * uniform();
    return {radius * std::cos(angle), radius * std::sin(angle), 0};
  }

  /// Slice by slice, which keeps neighbouring samples neighbours better than shell by shell.
  Vec3 in_unit_ball() {
    const double z = 2 * std::sin(std::asin(2 * uniform() - 1) / 3);  // inverts the integral of 1 - z^2
    const double radius = std::sqrt((1 - z * z) * uniform());
    return on_circle(radius) + Vec3{0, 0, z};
  }

  Vec3 on_half_sphere() {
    const double z = uniform();
    return on_circle(std::sqrt(1 - z * z)) + Vec3{0, 0, z};
  }

  /// Two positions and two slopes, each of variance 1. The sum of their squares is 4 for KV, and at most 6
  /// in a waterbag, whose density in x and y is therefore a parabola.
  std::pair<Vec3, Vec3> in_four_dimensions(TwissShape shape) {
    const bool is_kv = shape == TwissShape::kv;
    const double squared_radius = is_kv ? 4 : 6;
    const double rest = is_kv ? uniform() : std::sqrt(uniform());
    const Vec3 position = on_circle(std::sqrt(squared_radius * (1 - rest)));
    return {position, on_circle(std::sqrt(squared_radius * rest * (is_kv ? 1 : uniform())))};
  }

  /// A position and a momentum with variances of 1, in a ball of radius sqrt(8). Taken in pairs, the
  /// coordinates have squared radii that fill a simplex evenly.
  std::pair<Vec3, Vec3> in_six_dimensions() {
    const double after_first = 8 * std::cbrt(uniform());
    const Vec3 across = on_circle(std::sqrt(8 - after_first));
    const double after_second = after_first * std::sqrt(uniform());
    const Vec3 along = on_circle(std::sqrt(after_first - after_second));
    const Vec3 momentum = on_circle(std::sqrt(after_second * uniform()));
    return {across + Vec3{0, 0, along.x}, momentum + Vec3{0, 0, along.y}};
  }

 private:
  const Sampler& sampler_;
  std::size_t index_;
  std::size_t axis_ = 0;
};

struct Particle {
  Vec3 position;
  Vec3 momentum;  ///< eV/c
  double time = 0;
};

double squared_momentum(double kinetic_energy, double rest_energy) {
  return kinetic_energy * (kinetic_energy + 2 * rest_energy);
}

Vec3 scaled_by(const Vec3& factors, const Vec3& v) {
  return {factors.x * v.x, factors.y * v.y, factors.z * v.z};
}

class ParticleSource {
 public:
  explicit ParticleSource(const BeamRecipe& recipe)
      : shape_(recipe.distribution),
        rest_energy_(recipe.species.rest_energy),
        mean_momentum_(shape_.kinetic_energy
                           ? std::sqrt(squared_momentum(shape_.kinetic_energy->mean(), rest_energy_))
                           : shape_.pz.mean()),
        centre_{shape_.x.mean(), shape_.y.mean(), shape_.z.mean()},
        sigma_position_{shape_.x.sigma(), shape_.y.sigma(), shape_.z.sigma()},
        sigma_momentum_{shape_.px.sigma(), shape_.py.sigma(), shape_.pz.sigma()} {}

  /// Positions are drawn first, because space charge is most sensitive to their noise.
  [[nodiscard]] Particle make(Draws draws) const {
    Particle particle = shape_.is_waterbag ? from_waterbag(draws) : from_profiles(draws);
    particle.momentum += scaled_by(shape_.momentum_slope, particle.position - centre_);
    if (shape_.mean_transverse_energy > 0) {
      const double sigma = std::sqrt(shape_.mean_transverse_energy * rest_energy_);
      particle.momentum +=
          sigma * Vec3{draws.normal(), draws.normal(), shape_.thermal_pz ? draws.half_normal() : 0};
    }
    if (shape_.isotropic_energy > 0) {
      particle.momentum +=
          std::sqrt(squared_momentum(shape_.isotropic_energy, rest_energy_)) * draws.on_half_sphere();
    }
    if (shape_.kinetic_energy) {
      particle.momentum.z = longitudinal_momentum(particle, draws.from(*shape_.kinetic_energy));
    }
    return particle;
  }

 private:
  [[nodiscard]] Particle from_waterbag(Draws& draws) const {
    const auto [position, momentum] = draws.in_six_dimensions();
    return {centre_ + scaled_by(sigma_position_, position),
            Vec3{shape_.px.mean(), shape_.py.mean(), shape_.pz.mean()} + scaled_by(sigma_momentum_, momentum),
            draws.from(shape_.t)};
  }

  [[nodiscard]] Particle from_profiles(Draws& draws) const {
    Particle particle;
    add_position(particle, draws);
    add_twiss(particle, draws);
    particle.momentum += {draws.from(shape_.px), draws.from(shape_.py), draws.from(shape_.pz)};
    return particle;
  }

  void add_position(Particle& particle, Draws& draws) const {
    if (shape_.ellipsoid) {
      const Vec3 point = draws.in_unit_ball();
      particle.position = scaled_by(shape_.ellipsoid->size, point);
      particle.time = shape_.ellipsoid->duration * point.z;
    }
    particle.time += draws.from(shape_.t);
    particle.position.z += draws.from(shape_.z);
    if (shape_.r) {
      particle.position += scaled_by({1, shape_.aspect, 1}, draws.on_circle(draws.from(*shape_.r)));
    }
    if (shape_.spot) {
      const double down = draws.uniform();
      particle.position += shape_.spot->point(down, draws.uniform());
    }
    particle.position += {draws.from(shape_.x), draws.from(shape_.y), 0};
  }

  void add_twiss(Particle& particle, Draws& draws) const {
    const bool is_gaussian = shape_.twiss_shape == TwissShape::gaussian;
    const auto joint = is_gaussian ? std::pair<Vec3, Vec3>{} : draws.in_four_dimensions(shape_.twiss_shape);
    const auto add_plane = [&](const std::optional<Twiss>& twiss, double Vec3::* axis) {
      if (twiss) {
        const double emittance = twiss->norm_emit * rest_energy_ / mean_momentum_;
        const double amplitude = is_gaussian ? draws.normal() : joint.first.*axis;
        const double slope = is_gaussian ? draws.normal() : joint.second.*axis;
        particle.position.*axis += std::sqrt(emittance * twiss->beta) * amplitude;
        particle.momentum.*axis +=
            mean_momentum_ * std::sqrt(emittance / twiss->beta) * (slope - twiss->alpha * amplitude);
      }
    };
    add_plane(shape_.twiss_x, &Vec3::x);
    add_plane(shape_.twiss_y, &Vec3::y);
  }

  [[nodiscard]] double longitudinal_momentum(const Particle& particle, double energy) const {
    energy += shape_.chirp_z * (particle.position.z - shape_.z.mean()) +
              shape_.chirp_t * (particle.time - shape_.t.mean());
    const Vec3& p = particle.momentum;
    const double squared = squared_momentum(energy, rest_energy_) - p.x * p.x - p.y * p.y;
    if (energy < 0 || (squared < 0 && !shape_.clips_pz)) {
      throw std::domain_error(
          "a particle's kinetic energy is negative, or less than its transverse momentum needs");
    }
    return std::sqrt(std::max(squared, 0.0));
  }

  const Distribution& shape_;
  double rest_energy_;
  double mean_momentum_;  ///< eV/c
  Vec3 centre_;
  Vec3 sigma_position_;
  Vec3 sigma_momentum_;  ///< eV/c
};

}  // namespace

Bunch generate_beam(const BeamRecipe& recipe, std::size_t first, std::size_t last) {
  const Sampler sampler(recipe.sampling, recipe.count, recipe.seed);
  const ParticleSource source(recipe);
  Bunch bunch;
  bunch.species = recipe.species;
  bunch.resize(last - first);
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    const Particle particle = source.make({sampler, first + i});
    bunch.position.set(i, particle.position);
    bunch.momentum.set(i, particle.momentum / recipe.species.rest_energy);
    bunch.time[i] = particle.time;
    bunch.weight[i] = recipe.charge / static_cast<double>(recipe.count);
    bunch.id[i] = static_cast<std::int64_t>(first + i + 1);
  }
  return bunch;
}

}  // namespace hornbeam
