#include "support/test_beams.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <random>

#include "core/constants.hpp"
#include "core/frame.hpp"

namespace hornbeam::testing {
namespace {

constexpr double total_charge = -1e-10;  // C
constexpr double size = 1e-3;            // m

/// Draws the same numbers with every standard library, which std's distributions do not.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform() { return (static_cast<double>(engine_() >> 11U) + 0.5) * 0x1p-53; }
  double log_uniform(double low, double high) { return low * std::pow(high / low, uniform()); }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * constants::pi * uniform());
  }
  Vec3 in_cube() { return {uniform(), uniform(), uniform()}; }
  Vec3 gaussian() { return {normal(), normal(), normal()}; }
  bool chance(double probability) { return uniform() < probability; }

 private:
  std::mt19937_64 engine_;
};

struct Particle {
  Vec3 position;
  Vec3 momentum;
  double weight = 1;
};

using Recipe = std::function<Particle(Random&)>;

double momentum_at(double gamma) { return std::sqrt(gamma * gamma - 1); }

Vec3 along_z(double gamma) { return {0, 0, momentum_at(gamma)}; }

/// Round in its rest frame.
Particle gaussian_particle(Random& random, double gamma) {
  const Vec3 x = size * random.gaussian();
  return {{x.x, x.y, x.z / gamma}, along_z(gamma)};
}

Particle chirped_particle(Random& random, double gamma, double chirp, double divergence) {
  const Vec3 x = gaussian_particle(random, gamma).position;
  const Vec3 in_sigmas = Vec3{x.x, x.y, gamma * x.z} / size;
  return {x, momentum_at(gamma) *
                 Vec3{divergence * in_sigmas.x, divergence * in_sigmas.y, 1 + chirp * in_sigmas.z}};
}

Particle warm_particle(Random& random, double divergence, double energy_spread) {
  const Vec3 x = gaussian_particle(random, 50).position;
  const Vec3 n = random.gaussian();
  return {x, momentum_at(50) * Vec3{divergence * n.x, divergence * n.y, 1 + energy_spread * n.z}};
}

/// Part of a pulse that a uniform field has pulled from rest to gamma 1.6.
Particle emitted_particle(Random& random) {
  const double uz = momentum_at(1.6) * random.uniform();
  const double radius = size * std::sqrt(random.uniform());
  const double angle = 2 * constants::pi * random.uniform();
  const Vec3 x{radius * std::cos(angle), radius * std::sin(angle), 0.5 * size * (std::sqrt(1 + uz * uz) - 1)};
  return {x, Vec3{0.02 * uz * x.x / size, 0.02 * uz * x.y / size, uz} + 1e-3 * random.gaussian()};
}

Particle skew_particle(Random& random) {
  const Frame frame = rotated_frame({}, {0.6, -0.9, 0.3});
  const Particle particle = gaussian_particle(random, 50);
  return {frame.point_to_parent(particle.position), frame.vector_to_parent(particle.momentum)};
}

Particle halo_particle(Random& random) {
  Particle particle = gaussian_particle(random, 10);
  particle.position = (random.chance(0.1) ? random.log_uniform(10, 1e4) : 1) * particle.position;
  return particle;
}

Particle mixed_particle(Random& random) {
  Particle particle = gaussian_particle(random, 5);
  particle.weight = random.log_uniform(0.01, 10);
  particle.weight *= random.chance(0.5) ? 1 : -1;
  return particle;
}

const std::map<std::string, Recipe, std::less<>>& recipes() {
  static const std::map<std::string, Recipe, std::less<>> all{
      {"cube", [](Random& r) { return Particle{r.in_cube(), along_z(50)}; }},
      {"gamma_1", [](Random& r) { return gaussian_particle(r, 1); }},
      {"gamma_50", [](Random& r) { return gaussian_particle(r, 50); }},
      {"gamma_10000", [](Random& r) { return gaussian_particle(r, 1e4); }},
      {"emission", emitted_particle},
      {"chirp", [](Random& r) { return chirped_particle(r, 50, 0.05, 0); }},
      {"chirp_diverging", [](Random& r) { return chirped_particle(r, 10, 0.05, 0.005); }},
      {"divergence", [](Random& r) { return warm_particle(r, 0.01, 0); }},
      {"energy_spread", [](Random& r) { return warm_particle(r, 0, 0.1); }},
      {"divergence_and_spread", [](Random& r) { return warm_particle(r, 0.01, 0.1); }},
      {"two_bunches",
       [](Random& r) { return Particle{size * r.gaussian(), along_z(r.chance(0.5) ? 2 : 20)}; }},
      {"skew", skew_particle},
      {"distant", [](Random& r) { return Particle{Vec3{0, 0, 100} + 1e-6 * r.gaussian(), along_z(50)}; }},
      {"halo", halo_particle},
      {"mixed_signs", mixed_particle}};
  return all;
}

Charges sample(const Recipe& recipe, Random& random, std::size_t count) {
  Charges charges;
  for (std::size_t i = 0; i < count; ++i) {
    const Particle particle = recipe(random);
    charges.position.push_back(particle.position);
    charges.momentum.push_back(particle.momentum);
    charges.charge.push_back(particle.weight * total_charge / static_cast<double>(count));
  }
  return charges;
}

Recipe draw_bunch(Random& random) {
  const double gamma = random.log_uniform(1, 1000);
  const Vec3 sizes = size * Vec3{random.log_uniform(0.03, 3), random.log_uniform(0.03, 3),
                                 random.log_uniform(0.01, 100) / gamma};
  const Vec3 offset = size * random.gaussian();
  const Frame frame = rotated_frame(offset, random.chance(0.3) ? random.gaussian() : Vec3{});
  const double correlation = random.chance(0.7) ? random.log_uniform(1e-4, 0.2) : 0;
  const double curvature = random.chance(0.5) ? random.log_uniform(1e-4, 0.05) : 0;
  const double warmth = random.chance(0.5) ? random.log_uniform(1e-5, 0.3) : 0;
  const double weight_range = random.chance(0.3) ? 1000 : 1;
  const double sign = random.chance(0.2) ? -1 : 1;
  const int form = static_cast<int>(4 * random.uniform());
  return [=](Random& r) {
    Vec3 x = form == 0 ? 2 * r.in_cube() - Vec3{1, 1, 1} : r.gaussian();
    if (form == 1) {
      x = x / norm(x);  // a shell
    } else if (form == 2) {
      x.z = 0.02 * x.z + std::round(x.z);  // microbunches
    }
    const Vec3 shift = correlation * x + warmth * r.gaussian();
    const Vec3 u{shift.x, shift.y, momentum_at(gamma) + gamma * (shift.z - curvature * x.z * x.z)};
    return Particle{frame.point_to_parent({sizes.x * x.x, sizes.y * x.y, sizes.z * x.z}),
                    frame.vector_to_parent(u), sign * r.log_uniform(1, weight_range)};
  };
}

}  // namespace

std::vector<std::string> test_beam_names() {
  std::vector<std::string> names;
  for (const auto& [name, recipe] : recipes()) {
    names.push_back(name);
  }
  return names;
}

TestBeam make_test_beam(std::string_view name, std::size_t count) {
  Random random(1);
  return {sample(recipes().at(std::string(name)), random, count),
          name == "emission" ? std::optional(0.0) : std::nullopt};
}

TestBeam draw_test_beam(std::uint64_t seed, std::size_t count) {
  Random random(seed);
  std::vector<Recipe> bunches{draw_bunch(random)};
  while (bunches.size() < 3 && random.chance(0.3)) {
    bunches.push_back(draw_bunch(random));
  }
  const auto any_bunch = [&](Random& r) {
    return bunches[static_cast<std::size_t>(r.uniform() * r.uniform() * static_cast<double>(bunches.size()))](
        r);
  };
  TestBeam beam{sample(any_bunch, random, count), std::nullopt};
  if (random.chance(0.2)) {
    beam.cathode_z = std::ranges::min(beam.charges.position.z);
  }
  return beam;
}

}  // namespace hornbeam::testing
