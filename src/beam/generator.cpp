#include "beam/generator.hpp"

#include <cmath>
#include <stdexcept>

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

class ParticleSource {
 public:
  explicit ParticleSource(const BeamRecipe& recipe)
      : shape_(recipe.distribution),
        rest_energy_(recipe.species.rest_energy),
        mean_momentum_(shape_.kinetic_energy
                           ? std::sqrt(squared_momentum(shape_.kinetic_energy->mean(), rest_energy_))
                           : shape_.pz.mean()) {}

  /// Positions are drawn first, because space charge is most sensitive to their noise.
  [[nodiscard]] Particle make(Draws draws) const {
    Particle particle;
    add_position(particle, draws);
    add_twiss(shape_.twiss_x, particle.position.x, particle.momentum.x, draws);
    add_twiss(shape_.twiss_y, particle.position.y, particle.momentum.y, draws);
    particle.momentum += {draws.from(shape_.px), draws.from(shape_.py), draws.from(shape_.pz)};
    if (shape_.mean_transverse_energy > 0) {
      const double sigma = std::sqrt(shape_.mean_transverse_energy * rest_energy_);
      particle.momentum +=
          sigma * Vec3{draws.normal(), draws.normal(), shape_.thermal_pz ? draws.half_normal() : 0};
    }
    if (shape_.kinetic_energy) {
      particle.momentum.z = longitudinal_momentum(particle, draws.from(*shape_.kinetic_energy));
    }
    return particle;
  }

 private:
  void add_position(Particle& particle, Draws& draws) const {
    if (shape_.ellipsoid) {
      const Vec3 point = draws.in_unit_ball();
      const Vec3& size = shape_.ellipsoid->size;
      particle.position = {size.x * point.x, size.y * point.y, size.z * point.z};
      particle.time = shape_.ellipsoid->duration * point.z;
    }
    particle.time += draws.from(shape_.t);
    particle.position.z += draws.from(shape_.z);
    if (shape_.r) {
      particle.position += draws.on_circle(draws.from(*shape_.r));
    }
    particle.position += {draws.from(shape_.x), draws.from(shape_.y), 0};
  }

  void add_twiss(const std::optional<Twiss>& twiss, double& position, double& momentum, Draws& draws) const {
    if (twiss) {
      const double emittance = twiss->norm_emit * rest_energy_ / mean_momentum_;
      const double amplitude = draws.normal();
      position += std::sqrt(emittance * twiss->beta) * amplitude;
      momentum +=
          mean_momentum_ * std::sqrt(emittance / twiss->beta) * (draws.normal() - twiss->alpha * amplitude);
    }
  }

  [[nodiscard]] double longitudinal_momentum(const Particle& particle, double energy) const {
    energy += shape_.chirp_z * (particle.position.z - shape_.z.mean()) +
              shape_.chirp_t * (particle.time - shape_.t.mean());
    const Vec3& p = particle.momentum;
    const double squared = squared_momentum(energy, rest_energy_) - p.x * p.x - p.y * p.y;
    if (energy < 0 || squared < 0) {
      throw std::domain_error(
          "a particle's kinetic energy is negative, or less than its transverse momentum needs");
    }
    return std::sqrt(squared);
  }

  const Distribution& shape_;
  double rest_energy_;
  double mean_momentum_;  ///< eV/c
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
