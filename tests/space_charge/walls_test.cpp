#include <cmath>
#include <functional>

#include "core/constants.hpp"
#include "space_charge/images.hpp"
#include "space_charge/walled_solver.hpp"
#include "support/catch.hpp"
#include "support/radical_inverse.hpp"
#include "support/reference_fields.hpp"
#include "support/thread_ranks.hpp"

namespace hornbeam::testing {
namespace {

using space_charge::Walls;

constexpr double column_charge = -1e-12;

/// An even cylinder on the z axis, but for `depth`, which maps the shares from 0 to 1 of its charge to z.
Charges sample_column(std::size_t count, double radius, double momentum,
                      const std::function<double(double)>& depth) {
  Charges charges;
  for (std::size_t i = 0; i < count; ++i) {
    const double r = radius * std::sqrt(radical_inverse(i + 1, 2));
    const double angle = 2 * constants::pi * radical_inverse(i + 1, 3);
    charges.position.push_back({r * std::cos(angle), r * std::sin(angle),
                                depth((static_cast<double>(i) + 0.5) / static_cast<double>(count))});
    charges.momentum.push_back({0, 0, momentum});
    charges.charge.push_back(column_charge / static_cast<double>(count));
  }
  return charges;
}

Fields solve_within(const Walls& walls, const Charges& charges, const SolverOptions& options,
                    Communicator& ranks = single_rank()) {
  Fields fields;
  space_charge::make_walled_solver(options, walls, ranks)->solve(charges, fields);
  return fields;
}

SolverMethod each_walled_method() {
  std::vector methods{SolverMethod::tree, SolverMethod::rings, SolverMethod::automatic};
#ifdef HORNBEAM_WITH_FFTW
  methods.push_back(SolverMethod::mesh);
#endif
  return GENERATE_COPY(from_range(methods));
}

/// How found values differ from exact ones: in the part that scales them, and in the L2 norm.
struct Deviation {
  double along = 0;
  double misses = 0;
  double sizes = 0;

  void add(const Vec3& found, const Vec3& exact) {
    along += dot(found - exact, exact);
    misses += dot(found - exact, found - exact);
    sizes += dot(exact, exact);
  }
  [[nodiscard]] double bias() const { return std::abs(along / sizes); }
  [[nodiscard]] double rms() const { return std::sqrt(misses / sizes); }
};

/// E in an even column that fills the gap from 0 to 1, as a sine series. Lengths along it count gamma times.
Vec3 field_in_diode(const Vec3& at, double radius, double gamma) {
  const double density =
      column_charge / (constants::pi * radius * radius * gamma) / constants::vacuum_permittivity;
  const double r = std::hypot(at.x, at.y);
  double along = density * gamma * (at.z - 0.5);
  double across = 0;
  for (double m = 1; m * constants::pi / gamma * (radius - r) < 16; m += 2) {
    const double k = m * constants::pi / gamma;
    const double amplitude = 4 * density / (m * constants::pi) * radius * std::cyl_bessel_k(1, k * radius);
    along += amplitude * std::cyl_bessel_i(0, k * r) * std::cos(m * constants::pi * at.z);
    across += gamma * amplitude * std::cyl_bessel_i(1, k * r) * std::sin(m * constants::pi * at.z);
  }
  return {across * at.x / r, across * at.y / r, along};
}

/// `charges` come last, after their images over so many periods on either side of the gap from 0 to 1.
Charges with_explicit_images(const Charges& charges, int periods) {
  Charges all;
  const auto add = [&](double sign, double shift) {
    for (std::size_t i = 0; i < charges.size(); ++i) {
      const Vec3 r = charges.position.get(i);
      const Vec3 u = charges.momentum.get(i);
      if (charges.charge[i] != 0 || (sign > 0 && shift == 0)) {
        all.position.push_back({r.x, r.y, sign * r.z + shift});
        all.momentum.push_back({u.x, u.y, sign * u.z});
        all.charge.push_back(sign * charges.charge[i]);
      }
    }
  };
  for (int n = 1; n <= periods; ++n) {
    add(1, 2 * n);
    add(1, -2 * n);
    add(-1, 2 * n);
    add(-1, -2 * n);
  }
  add(-1, 0);
  add(1, 0);
  return all;
}

TEST_CASE("a column between cathode and anode has the field of its sine series") {
  const SolverMethod method = each_walled_method();
  const auto [radius, momentum] = GENERATE(std::pair{0.3, 0.0}, std::pair{1.0, 2.0}, std::pair{4.0, 0.3});
  const Charges charges = sample_column(16'000, radius, momentum, [](double share) { return share; });
  const Fields fields =
      solve_within({.anode_z = 1}, charges,
                   {.method = method, .model = ParticleModel::mean_field, .tolerance = 1e-2, .cathode_z = 0});
  const double gamma = std::hypot(1, momentum);
  // All the images carry their current the same way, and so make an endless column of it.
  const double curl = constants::vacuum_permeability * column_charge * constants::c * momentum / gamma /
                      (constants::pi * radius * radius);
  Deviation electric;
  Deviation magnetic;
  for (std::size_t i = 0; i < charges.size(); i += 23) {
    if (const Vec3 at = charges.position.get(i); std::hypot(at.x, at.y) < 0.8 * radius) {
      electric.add(fields.electric.get(i), field_in_diode(at, radius, gamma));
      magnetic.add(fields.magnetic.get(i), curl / 2 * Vec3{-at.y, at.x, 0});
    }
  }
  CAPTURE(method, radius, electric.bias(), electric.rms(), magnetic.bias(), magnetic.rms());
  // The particles' noise is in the second.
  CHECK(electric.bias() < 0.02);
  CHECK(electric.rms() < 0.1);
  CHECK((momentum == 0 || magnetic.bias() < 0.02));
}

TEST_CASE("a few images stand for the endless series, to the tolerance") {
  const SolverMethod method = GENERATE(SolverMethod::tree, SolverMethod::direct);
  const double radius = GENERATE(0.2, 5.0);
  constexpr std::size_t probes = 12;
  Charges charges = sample_column(400, radius, 0, [](double share) { return 0.05 + 0.9 * share * share; });
  for (std::size_t i = 0; i < charges.size(); ++i) {
    const Vec3 at = charges.position.get(i);
    charges.momentum.set(i, {0.2 * at.y / radius, 0.1, 1.5 * std::sqrt(at.z)});
  }
  // Points do not feel their own images, so the comparison is at probes.
  for (std::size_t k = 1; k <= probes; ++k) {
    charges.position.push_back({radius * radical_inverse(k, 5), 0, radical_inverse(k, 7)});
    charges.momentum.push_back({0, 0, 1});
    charges.charge.push_back(0);
  }
  constexpr double tolerance = 1e-4;
  const Fields fields =
      solve_within({.anode_z = 1}, charges, {.method = method, .tolerance = tolerance, .cathode_z = 0});
  const Charges all = with_explicit_images(charges, 600);  // which leave out 2e-5
  const Fields exact = reference_fields(all, {}, 1, all.size() - probes).fields;
  Deviation electric;
  Deviation magnetic;
  for (std::size_t k = 0; k < probes; ++k) {
    electric.add(fields.electric.get(charges.size() - probes + k), exact.electric.get(k));
    magnetic.add(fields.magnetic.get(charges.size() - probes + k), exact.magnetic.get(k));
  }
  CAPTURE(method, radius);
  CHECK(electric.rms() < tolerance);
  CHECK(magnetic.rms() < tolerance);
}

TEST_CASE("the images of a wide beam are few, and give a sheet its share of the field") {
  const double width = GENERATE(10.0, 100.0, 1000.0);
  const double tolerance = GENERATE(1e-2, 1e-4, 1e-6);
  const std::vector<space_charge::Side> sides = space_charge::sides_between(0, 1, width, tolerance);
  // A disc at z = 0.25 induces three quarters of its charge on the cathode, and one on the anode.
  double field = 0;
  for (const space_charge::Side& side : sides) {
    const double height = side.target({0, 0, 0.9}).z - 0.25;
    field += side.weight * (std::copysign(0.5, height) - height / std::hypot(height, width / 2) / 2);
  }
  CAPTURE(width, tolerance, sides.size());
  CHECK(std::abs(field - 0.25) < tolerance / 2);
  CHECK(sides.size() < 100);
}

TEST_CASE("an anode shields its two sides from each other") {
  const SolverMethod method = each_walled_method();
  // A thin disc of radius 1 on either side. On its axis each is drawn to the plane by its own image alone.
  const double distance = GENERATE(0.1, 0.5);
  const Charges charges = sample_column(16'000, 1, 0, [&](double share) {
    return 3 + (share < 0.5 ? -distance : distance) + 0.01 * (std::fmod(2 * share, 1) - 0.5);
  });
  const Fields fields = solve_within(
      {.anode_z = 3}, charges, {.method = method, .model = ParticleModel::mean_field, .tolerance = 1e-3});
  // The mean of Ez over a disc is that of its image, which a quadrature of J1^2 gives.
  double mean = 0;
  for (double k = 0.005; k < 100; k += 0.01) {
    mean += 0.01 * 2 * std::pow(std::cyl_bessel_j(1, k), 2) / k * std::exp(-2 * k * distance);
  }
  mean *= column_charge / 2 / (2 * constants::pi * constants::vacuum_permittivity);
  std::array<double, 2> found{};
  for (std::size_t i = 0; i < charges.size(); ++i) {
    found.at(2 * i / charges.size()) += 2 * fields.electric.z[i] / static_cast<double>(charges.size());
  }
  CAPTURE(method, distance);
  CHECK_THAT(found[0], WithinRel(mean, 0.02));
  CHECK_THAT(found[1], WithinRel(-mean, 0.02));
}

TEST_CASE("a long beam in a pipe has the field of its geometry factor") {
  const double pipe = GENERATE(1.05, 3.0, 300.0);
  const double momentum = GENERATE(0.1, 20.0);
  const double gamma = std::hypot(1, momentum);
  // The line density is a parabola, from -length to length.
  const double length = 100 * pipe / gamma;
  const Charges charges = sample_column(
      60'000, 1, momentum, [&](double share) { return 2 * length * std::sin(std::asin(2 * share - 1) / 3); });
  const Fields fields = solve_within({.pipe_radius = pipe}, charges,
                                     {.method = SolverMethod::rings, .model = ParticleModel::mean_field});
  Deviation along;
  Deviation across;
  for (std::size_t i = 0; i < charges.size(); ++i) {
    const auto [x, y, z] = charges.position.get(i);
    const double peak = constants::coulomb_constant * 0.75 * column_charge / length;
    const double g = 1 + 2 * std::log(pipe) - x * x - y * y;
    if (std::abs(z) < 0.8 * length && x * x + y * y < 0.8) {
      along.add({0, 0, fields.electric.z[i]}, {0, 0, g / (gamma * gamma) * 2 * peak * z / (length * length)});
      across.add(fields.electric.get(i), 2 * peak * (1 - z * z / (length * length)) * Vec3{x, y, 0});
    }
  }
  CAPTURE(pipe, momentum, along.bias(), along.rms(), across.rms());
  CHECK(along.bias() < 0.02);  // which is what `auto` allows a grid
  CHECK(along.rms() < 0.06);
  CHECK(across.bias() < 0.01);
}

TEST_CASE("a pipe that is far wider than a bunch is long changes nothing") {
  const Charges charges = sample_column(8000, 1, 1, [](double share) { return share; });
  const SolverOptions options{.method = SolverMethod::rings, .model = ParticleModel::mean_field};
  const Fields within = solve_within({.pipe_radius = GENERATE(30.0, 1e6)}, charges, options);
  CHECK(field_errors(charges, within, solve(charges, options)).force < 1e-3);
}

TEST_CASE("ranks find the field between walls that one finds") {
  const SolverMethod method = each_walled_method();
  const Charges charges = sample_column(3000, 1, 0.5, [](double share) { return 1.5 * share; });
  const SolverOptions options{.method = method, .model = ParticleModel::mean_field, .cathode_z = 0};
  const Walls walls{.anode_z = 1,
                    .pipe_radius = method == SolverMethod::rings ? std::optional(2.0) : std::nullopt};
  Fields shared;
  shared.electric.resize(charges.size());
  shared.magnetic.resize(charges.size());
  run_on_ranks(3, [&](Communicator& ranks) {
    const auto [first, last] = ranks.share_of(charges.size());
    Charges own;
    for (std::size_t i = first; i < last; ++i) {
      own.position.push_back(charges.position.get(i));
      own.momentum.push_back(charges.momentum.get(i));
      own.charge.push_back(charges.charge[i]);
    }
    const Fields fields = solve_within(walls, own, options, ranks);
    for (std::size_t i = first; i < last; ++i) {
      shared.electric.set(i, fields.electric.get(i - first));
      shared.magnetic.set(i, fields.magnetic.get(i - first));
    }
  });
  CAPTURE(method);
  CHECK(field_errors(charges, shared, solve_within(walls, charges, options)).force < 2 * options.tolerance);
}

}  // namespace
}  // namespace hornbeam::testing
