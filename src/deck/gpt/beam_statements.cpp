#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "beam/spot.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "deck/gpt/sampling.hpp"
#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"
#include "io/image.hpp"

namespace hornbeam::gpt {
namespace {

/// Applies `change` to each particle of the call's set and its value from the call's distribution.
template <class Change>
void distribute(Call& call, ParticleSet& set, Measure measure, Change change) {
  const std::vector<double> values = sample(call, measure, set.particles.size(), set.draws++);
  for (std::size_t i = 0; i < values.size(); ++i) {
    change(set.particles[i], values[i]);
  }
}

template <Vec3 Particle::* Vector, double Vec3::* Axis>
void set_component(Call& call, Translation& deck) {
  distribute(call, deck.particles.edit(call), Measure::plain,
             [](Particle& particle, double value) { particle.*Vector.*Axis = value; });
}

template <Vec3 Particle::* Vector>
void set_radius(Call& call, Translation& deck) {
  distribute(call, deck.particles.edit(call), Measure::radial,
             [](Particle& particle, double radius) { particle.*Vector = {radius, 0, (particle.*Vector).z}; });
}

template <Vec3 Particle::* Vector>
void set_azimuth(Call& call, Translation& deck) {
  distribute(call, deck.particles.edit(call), Measure::plain, [](Particle& particle, double phi) {
    Vec3& v = particle.*Vector;
    const double radius = std::hypot(v.x, v.y);
    v = {radius * std::cos(phi), radius * std::sin(phi), v.z};
  });
}

void set_polar_angle(Call& call, Translation& deck) {
  distribute(call, deck.particles.edit(call), Measure::polar, [](Particle& particle, double theta) {
    Vec3& u = particle.momentum;
    const double phi = std::atan2(u.y, u.x);
    u = norm(u) * Vec3{std::sin(theta) * std::cos(phi), std::sin(theta) * std::sin(phi), std::cos(theta)};
  });
}

void fill_ellipsoid(Call& call, Translation& deck) {
  ParticleSet& set = deck.particles.edit(call);
  const Vec3 half{call.non_negative("a"), call.non_negative("b"), call.non_negative("c")};
  const auto next_draw = [&] { return even_fractions(call, set.particles.size(), set.draws++); };
  // The first draw is the most even, so it goes to the radius across, which a flat spot shows alone.
  const std::vector<double> across = next_draw();
  const std::vector<double> around = next_draw();
  const std::vector<double> along = next_draw();
  for (std::size_t i = 0; i < set.particles.size(); ++i) {
    const double height = std::cbrt(1 - across[i]);  // of the unit ball, at this radius
    const double radius = std::sqrt(1 - height * height);
    const double phi = 2 * constants::pi * around[i];
    set.particles[i].position = {half.x * radius * std::cos(phi), half.y * radius * std::sin(phi),
                                 half.z * height * (2 * along[i] - 1)};
  }
  call.notice_once(
      "GPT's order of draws is not known, so only the distribution is GPT's, and not each particle");
}

void draw_from_bitmap(Call& call, Translation& deck) {
  ParticleSet& set = deck.particles.edit(call);
  const Image image = read_image(call.file());
  const bool has_resolution = call.remaining() > 0;
  const double across = has_resolution ? call.positive("xres") : image.pixels_per_metre[0];
  const double up = has_resolution ? call.positive("yres") : image.pixels_per_metre[1];
  if (!(across > 0 && up > 0)) {
    call.fail("the image does not state its resolution", "Add xres and yres, in pixels for each metre.");
  }
  std::vector<double> brightness(image.width * image.height);
  for (std::size_t i = 0; i < image.samples.size(); ++i) {
    if (image.samples[i] != image.samples[i - i % image.channels]) {
      call.fail("the image is in colour", "Save it in shades of grey.");
    }
    brightness[i / image.channels] = image.samples[i];
  }
  if (std::ranges::max(brightness) == 0) {
    call.fail("the image is black", "Give one in which the spot is bright.");
  }
  const Spot spot(std::move(brightness), image.width, {1 / across, -1 / up, 0}, false);
  const std::vector<double> down = even_fractions(call, set.particles.size(), set.draws++);
  const std::vector<double> along = even_fractions(call, set.particles.size(), set.draws++);
  for (std::size_t i = 0; i < set.particles.size(); ++i) {
    Vec3& position = set.particles[i].position;
    position = spot.point(down[i], along[i]) + Vec3{0, 0, position.z};
  }
  call.notice_once(
      "the image's middle is put on the axis, with y up. Only the distribution is GPT's, and not each "
      "particle");
}

/// Changes GBz alone, so that gamma beta gets the square `wanted`.
void reach_momentum(const Call& call, Particle& particle, double wanted) {
  Vec3& u = particle.momentum;
  const double square = wanted - u.x * u.x - u.y * u.y;
  if (square < -1e-14 * std::abs(wanted)) {
    call.fail(fmt::format("particle {} would have less energy than its transverse motion needs", particle.id),
              "Raise the energy, or cut its spread or the divergence.");
  }
  u.z = (u.z < 0 ? -1 : 1) * std::sqrt(std::max(square, 0.0));
}

/// Below rest, the result is negative.
double momentum_squared(double gamma) { return (gamma - 1) * (std::abs(gamma) + 1); }

void set_gamma(Call& call, Translation& deck) {
  distribute(call, deck.particles.edit(call), Measure::plain, [&](Particle& particle, double gamma) {
    particle.momentum.z = 0;
    reach_momentum(call, particle, momentum_squared(gamma));
  });
}

void set_release_time(Call& call, Translation& deck) {
  distribute(call, deck.particles.edit(call), Measure::plain,
             [](Particle& particle, double time) { particle.time = time; });
}

void set_softening(Call& call, Translation& deck) {
  distribute(call, deck.particles.find(call), Measure::plain,
             [](Particle& particle, double radius) { particle.rmacro = radius; });
}

template <double Vec3::* Axis>
double rms_emittance(const std::vector<Particle>& particles) {
  const auto mean = [&](auto value_of) {
    double sum = 0;
    for (const Particle& particle : particles) {
      sum += value_of(particle.position.*Axis, particle.momentum.*Axis);
    }
    return sum / static_cast<double>(particles.size());
  };
  const double x0 = mean([](double x, double) { return x; });
  const double u0 = mean([](double, double u) { return u; });
  const double xx = mean([&](double x, double) { return (x - x0) * (x - x0); });
  const double uu = mean([&](double, double u) { return (u - u0) * (u - u0); });
  const double xu = mean([&](double x, double u) { return (x - x0) * (u - u0); });
  const double square = xx * uu - xu * xu;
  return square > 1e-14 * xx * uu ? std::sqrt(square) : 0;
}

template <double Vec3::* Axis>
void set_emittance(Call& call, Translation& deck) {
  std::vector<Particle>& particles = deck.particles.edit(call).particles;
  const double wanted = call.non_negative("the emittance");
  const double present = rms_emittance<Axis>(particles);
  if (present == 0 && wanted > 0 && !particles.empty()) {
    call.fail("the set has no emittance to scale", "Give the position and the momentum a spread first.");
  }
  for (Particle& particle : particles) {
    particle.momentum.*Axis *= wanted > 0 ? wanted / present : 0;
  }
}

template <double Vec3::* Axis>
void add_divergence(Call& call, Translation& deck) {
  ParticleSet& set = deck.particles.edit(call);
  const double centre = call.number();
  const double slope = call.number();
  for (Particle& particle : set.particles) {
    const double before = dot(particle.momentum, particle.momentum);
    particle.momentum.*Axis += slope * (particle.position.*Axis - centre);
    reach_momentum(call, particle, before);
  }
}

void add_chirp(Call& call, Translation& deck) {
  ParticleSet& set = deck.particles.edit(call);
  const double centre = call.number();
  std::vector<double> highest_first{call.number()};
  while (call.remaining() > 0) {
    highest_first.insert(highest_first.begin(), call.number());
  }
  for (Particle& particle : set.particles) {
    double energy = 0;  // eV
    for (const double coefficient : highest_first) {
      energy = (energy + coefficient) * (particle.position.z - centre);
    }
    const double kinetic = kinetic_factor(particle.momentum) + energy / set.species.rest_energy;
    reach_momentum(call, particle, kinetic * (std::abs(kinetic) + 2));
  }
}

void add_offset(Call& call, Translation& deck) {
  ParticleSet& set = deck.particles.edit(call);
  const Vec3 shift = call.vector();
  const Vec3 kick = call.vector();
  for (Particle& particle : set.particles) {
    particle.position += shift;
    particle.momentum += kick;
  }
}

void scale_coordinates(Call& call, Translation& deck) {
  ParticleSet& set = deck.particles.edit(call);
  const Vec3 of_position = call.vector();
  const Vec3 of_momentum = call.vector();
  const double of_time = call.number_or(1);
  const bool has_macro = call.remaining() > 0;
  const double of_nmacro = has_macro ? call.non_negative("the factor on nmacro") : 1;
  const double of_rmacro = has_macro ? call.non_negative("the factor on rmacro") : 1;
  const auto times = [](const Vec3& a, const Vec3& b) { return Vec3{a.x * b.x, a.y * b.y, a.z * b.z}; };
  for (Particle& particle : set.particles) {
    particle.position = times(particle.position, of_position);
    particle.momentum = times(particle.momentum, of_momentum);
    particle.time = particle.time ? std::optional(*particle.time * of_time) : std::nullopt;
    particle.nmacro *= of_nmacro;
    particle.rmacro *= of_rmacro;
  }
}

/// Scales the set's weights to the call's total charge. They become equal if all are zero.
void scale_charge(Call& call, ParticleSet& set) {
  const double wanted = call.number() / (set.species.charge * constants::elementary_charge);
  if (wanted < 0 && !set.particles.empty()) {
    call.fail("the total charge and the particle's charge differ in sign",
              "Give electrons a negative charge.");
  }
  double present = 0;
  for (const Particle& particle : set.particles) {
    present += particle.nmacro;
  }
  for (Particle& particle : set.particles) {
    particle.nmacro =
        wanted * (present > 0 ? particle.nmacro / present : 1 / static_cast<double>(set.particles.size()));
  }
}

void set_total_charge(Call& call, Translation& deck) { scale_charge(call, deck.particles.edit(call)); }

/// Each particle stands for a ring, whose charge grows with its circumference.
void set_ring_charges(Call& call, Translation& deck) {
  ParticleSet& set = deck.particles.edit(call);
  bool has_ring = set.particles.empty();
  for (Particle& particle : set.particles) {
    particle.nmacro = std::hypot(particle.position.x, particle.position.y);
    has_ring = has_ring || particle.nmacro > 0;
  }
  if (!has_ring) {
    call.fail("all particles are on the axis, where a ring has no charge", "Draw the radii above this line.");
  }
  scale_charge(call, set);
}

void transform_set(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  ParticleSet& set = deck.particles.edit(call);
  const Frame& frame = location.world;
  for (Particle& particle : set.particles) {
    particle.position = frame.point_to_parent(particle.position);
    particle.momentum = frame.vector_to_parent(particle.momentum);
  }
  set.system = location.parent;
  // The beam's own statements are run again without the deck's coordinate systems.
  std::vector<Datum> arguments{world_name};
  for (const Vec3& v : {frame.origin, frame.x_axis, frame.y_axis}) {
    arguments.insert(arguments.end(), {v.x, v.y, v.z});
  }
  arguments.emplace_back(set.name);
  call.restate(std::move(arguments));
}

constexpr auto in_position = &Particle::position;
constexpr auto in_momentum = &Particle::momentum;
constexpr std::string_view drawn = "set, DIST";

constexpr auto beam_table = std::to_array<StatementType>({
    {"setfile", "set, file", "reads a GDF file; `time` or `position` picks a group of a result",
     [](Call& call, Translation& deck) { deck.particles.load_file(call, deck.variables); }},
    {"setparticles", "set, N, m, q, Qtot", "N particles at rest at the origin",
     [](Call& call, Translation& deck) { deck.particles.add_at_rest(call); }},
    {"setstartpar", "set, x, y, z, GBx, GBy, GBz [, m, q, nmacro]", "one particle",
     [](Call& call, Translation& deck) { deck.particles.add_one(call, deck.variables); }},
    {"setstartline", "set, N, x1, y1, z1, x2, y2, z2 [, GBx, GBy, GBz [, m, q, nmacro]]",
     "N particles, evenly spaced from end to end",
     [](Call& call, Translation& deck) { deck.particles.add_line(call, deck.variables); }},
    {"setreduce", "set, N", "keeps N particles at random, which share the set's charge",
     [](Call& call, Translation& deck) { deck.particles.reduce(call); }},
    {"setcopy", "set, N, dz", "makes N bunches, each dz further on",
     [](Call& call, Translation& deck) { deck.particles.repeat(call, deck.variables, false); }},
    {"settcopy", "set, N, dt", "makes N bunches, each released dt later",
     [](Call& call, Translation& deck) { deck.particles.repeat(call, deck.variables, true); }},
    {"setellipse", "set, a, b, c", "fills an ellipsoid of these half axes", fill_ellipsoid},
    {"setxydistbmp", "set, file [, xres, yres]", "draws x and y from a grey image", draw_from_bitmap},
    {"setxdist", drawn, "draws x", set_component<in_position, &Vec3::x>},
    {"setydist", drawn, "draws y", set_component<in_position, &Vec3::y>},
    {"setzdist", drawn, "draws z", set_component<in_position, &Vec3::z>},
    {"setrxydist", drawn, "draws the radius, with weight r, into x", set_radius<in_position>},
    {"setphidist", drawn, "draws the azimuth", set_azimuth<in_position>},
    {"setGBxdist", drawn, "draws GBx", set_component<in_momentum, &Vec3::x>},
    {"setGBydist", drawn, "draws GBy", set_component<in_momentum, &Vec3::y>},
    {"setGBzdist", drawn, "draws GBz", set_component<in_momentum, &Vec3::z>},
    {"setGBrxydist", drawn, "draws the transverse momentum, weighted by itself, into GBx",
     set_radius<in_momentum>},
    {"setGBphidist", drawn, "draws the momentum's azimuth", set_azimuth<in_momentum>},
    {"setGBthetadist", drawn, "draws the momentum's polar angle, with weight sin(theta)", set_polar_angle},
    {"setGdist", drawn, "draws gamma, and reaches it with a positive GBz", set_gamma},
    {"settdist", drawn, "draws the release time", set_release_time},
    {"setrmacrodist", drawn, "`space_charge.softening`; all particles must get the same", set_softening},
    {"setGBxemittance", "set, emittance", "scales GBx", set_emittance<&Vec3::x>},
    {"setGByemittance", "set, emittance", "scales GBy", set_emittance<&Vec3::y>},
    {"addxdiv", "set, x0, slope", "adds to GBx, keeping gamma", add_divergence<&Vec3::x>},
    {"addydiv", "set, y0, slope", "adds to GBy, keeping gamma", add_divergence<&Vec3::y>},
    {"addzdiv", "set, z0, d1 [, d2, ...]",
     "adds a polynomial in z to the energy in eV, for either sign of charge", add_chirp},
    {"setoffset", "set, x, y, z, GBx, GBy, GBz", "adds these to every particle", add_offset},
    {"setscale", "set, x, y, z, GBx, GBy, GBz [, t [, nmacro, rmacro]]", "multiplies by these",
     scale_coordinates},
    {"settotalcharge", "set, Q", "scales the set's weights", set_total_charge},
    {"setcharge2Dcircle", "set, Q", "shares Q out in proportion to each particle's distance from the z axis",
     set_ring_charges},
    {"settransform", "ECS, set", "moves and turns the set", transform_set},
});

}  // namespace

std::span<const StatementType> beam_statements() { return beam_table; }

}  // namespace hornbeam::gpt
