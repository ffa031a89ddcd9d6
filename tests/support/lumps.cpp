#include "support/lumps.hpp"

#include <array>
#include <cmath>

#include "core/constants.hpp"
#include "support/ellipsoid_field.hpp"
#include "support/radical_inverse.hpp"

namespace hornbeam::testing {

Lumps lattice_of(int across, int along, const Vec3& semi_axes, double spacing) {
  Lumps lumps;
  for (int k = 0; k < across * across * along; ++k) {
    const std::array place{k % across, k / across % across, k / (across * across)};
    lumps.push_back({semi_axes, spacing * Vec3{1.0 * place[0], 1.0 * place[1], 1.0 * place[2]}});
  }
  return lumps;
}

const std::map<std::string, Lumps>& lumpy_beams() {
  constexpr double half_right = constants::pi / 4;
  static const std::map<std::string, Lumps> beams{
      {"ball", {{{1, 1, 1}}}},
      {"pancake", {{{1, 1, 0.03}}}},
      {"cigar", {{{1, 1, 30}}}},
      {"tilted cigar", {{{1, 1, 30}, {}, half_right}}},
      {"two cigars in a V", {{{1, 1, 30}, {21, 0, 21}, half_right}, {{1, 1, 30}, {-21, 0, 21}, -half_right}}},
      {"nine beamlets", lattice_of(3, 1, {1, 1, 1}, 40)},
      {"core in a light halo", {{{1, 1, 1}}, {{10, 10, 300}, {}, 0, 0.01}}},
      {"pancake behind a long bunch", {{{1, 1, 0.01}}, {{1, 1, 10}, {0, 0, 1000}}}},
      {"bunch with a spike", {{{1, 1, 10}}, {{0.9, 0.9, 0.05}, {0, 0, 2}, 0, 0.3, 0.3}}},
      {"train of 40", lattice_of(1, 40, {1, 1, 0.3}, 100)},
      {"hundred beamlets", lattice_of(10, 1, {1, 1, 3}, 15)},
      {"weak bunch behind a strong one", {{{3, 3, 10}}, {{0.1, 0.1, 0.03}, {0, 0, -30}, 0, 0.01, 0.02}}},
      {"two cigars in a cross", {{{1, 1, 30}, {}, half_right}, {{1, 1, 30}, {}, -half_right}}}};
  return beams;
}

Charges sample_lumps(const Lumps& lumps, double count) {
  double shares = 0;
  for (const Lump& lump : lumps) {
    shares += lump.particles;
  }
  Charges charges;
  for (const Lump& lump : lumps) {
    const auto own = static_cast<std::size_t>(count * lump.particles / shares);
    for (std::size_t k = 0; k < own; ++k) {
      const std::size_t index = charges.size() + 1;
      const double radius = std::cbrt(radical_inverse(index, 2));
      const double z = 2 * radical_inverse(index, 3) - 1;
      const double across = radius * std::sqrt(1 - z * z);
      const double angle = 2 * constants::pi * radical_inverse(index, 5);
      const auto [a, b, c] = lump.semi_axes;
      charges.position.push_back(lump.frame().point_to_parent(
          {a * across * std::cos(angle), b * across * std::sin(angle), c * radius * z}));
      charges.momentum.push_back({});
      charges.charge.push_back(lump.charge / static_cast<double>(own));
    }
  }
  return charges;
}

ForceError force_error(const Lumps& lumps, const Charges& charges, const Vec3Array& electric,
                       std::size_t targets) {
  double squares = 0;
  double along = 0;
  double size = 0;
  for (std::size_t k = 0; k < targets; ++k) {
    const auto i = static_cast<std::size_t>(radical_inverse(k + 1, 7) * static_cast<double>(charges.size()));
    Vec3 exact;
    for (const Lump& lump : lumps) {
      const Vec3 x = lump.frame().point_to_local(charges.position.get(i));
      const bool is_far = norm(x) > 30 * norm(lump.semi_axes);
      exact += constants::coulomb_constant * lump.charge *
               lump.frame().vector_to_parent(is_far ? x / std::pow(norm(x), 3)
                                                    : ellipsoid_by_quadrature(lump.semi_axes, x));
    }
    const Vec3 error = electric.get(i) - exact;
    squares += dot(error, error);
    along += dot(error, exact);
    size += dot(exact, exact);
  }
  return {std::sqrt(squares / size), along / size};
}

}  // namespace hornbeam::testing
