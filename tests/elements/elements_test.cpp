#include "support/elements.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <random>

#include "core/constants.hpp"
#include "support/catch.hpp"

namespace hornbeam {
namespace {

using namespace std::string_literals;
using constants::pi;
constexpr double c = constants::speed_of_light;

/// E, and c B so that both are in V/m.
struct Field {
  Vec3 e;
  Vec3 cb;
};

Field field_of(const PlacedElement& placed, const Vec3& point, double time = 0) {
  FieldPoints points;
  points.count = 1;
  points.position.set(0, point);
  points.time[0] = time;
  FieldSamples samples;
  placed.element->add_field(points, samples);
  return {samples.electric.get(0), c * samples.magnetic.get(0)};
}

/// The largest residual of the four vacuum equations, over the largest derivative that enters them.
double maxwell_residual(const PlacedElement& placed, const Vec3& point, double time) {
  constexpr double h = 1e-6;
  const std::array<Vec3, 4> moves{{{h, 0, 0}, {0, h, 0}, {0, 0, h}, {}}};
  std::array<Field, 4> d;  // by x, y, z and c t
  double size = 0;
  for (std::size_t k = 0; k < 4; ++k) {
    const double wait = k == 3 ? h / c : 0;
    const Field ahead = field_of(placed, point + moves[k], time + wait);
    const Field behind = field_of(placed, point - moves[k], time - wait);
    d[k] = {ahead.e - behind.e, ahead.cb - behind.cb};
    size = std::max({size, norm(d[k].e), norm(d[k].cb)});
  }
  const auto divergence = [&](Vec3 Field::* f) { return std::abs((d[0].*f).x + (d[1].*f).y + (d[2].*f).z); };
  const auto curl = [&](Vec3 Field::* f) {
    return Vec3{(d[1].*f).z - (d[2].*f).y, (d[2].*f).x - (d[0].*f).z, (d[0].*f).y - (d[1].*f).x};
  };
  return std::max({divergence(&Field::e), divergence(&Field::cb), norm(curl(&Field::e) + d[3].cb),
                   norm(curl(&Field::cb) - d[3].e)}) /
         size;
}

PlacedElement magnetic_map(const AxisTable& table) {
  return place("field_map", {{"field", "magnetic"s}, {"file", table}});
}

double bell(double z) { return std::exp(-z * z / (2 * 0.03 * 0.03)); }

/// The largest error of Bz and Br at `radius`, against the exact field I0(k r) cos(k z), I1(k r) sin(k z).
double error_against_wave(const AxisTable& table, double k, double radius) {
  const PlacedElement map = magnetic_map(table);
  const double s = k * radius / 2;
  const double i0 = 1 + s * s + std::pow(s, 4) / 4;
  const double i1 = s + std::pow(s, 3) / 2 + std::pow(s, 5) / 12;
  double worst = 0;
  for (int i = 0; i <= 333; ++i) {
    const double z = std::lerp(table.z.front(), table.z.back(), i / 333.0);
    const Vec3 b = field_of(map, {radius, 0, z}).cb / c;
    worst = std::max({worst, std::abs(b.z / i0 - std::cos(k * z)), std::abs(b.x / i1 - std::sin(k * z))});
  }
  return worst;
}

}  // namespace

TEST_CASE("every field obeys Maxwell's equations to the order of its expansion") {
  const AxisTable table = tabulate(-0.1, 0.1, 401, bell);
  const std::vector<PlacedElement> elements{
      magnetic_map(table),
      place("field_map", {{"field", "electric"s}, {"file", table}}),
      place("field_map", {{"field", "electric"s}, {"file", table}, {"frequency", 3e9}, {"phase", 0.4}}),
      place("field_map", {{"field", "magnetic"s}, {"file", table}, {"frequency", 3e9}, {"phase", 0.4}}),
      place("solenoid", {{"length", 0.02}, {"radius", 0.04}, {"field", 0.2}}),
      place("quadrupole", {{"length", 0.1}, {"gradient", 3.0}}),
      place("pillbox", {{"length", 0.05}, {"peak", 1e7}, {"frequency", 3e9}}),
      place("pillbox", {{"length", 0.05}, {"peak", 1e7}, {"frequency", 3e9}, {"bore_radius", 0.025}}),
      place("standing_wave_cavity",
            {{"cells", 3.0}, {"peak", 1e7}, {"frequency", 3e9}, {"cell_length", 0.04}})};
  for (const PlacedElement& element : elements) {
    INFO(element.type);
    // The first term left out is of order (k r)^3 / 16 < 1e-4; a slip in a kept one would leave (k r)^2 / 16.
    CHECK(maxwell_residual(element, {4e-4, -3e-4, 0.017}, 3e-11) < 2e-5);
  }
}

TEST_CASE("a deflecting cavity obeys Maxwell's equations in its cells, between them and at its ends") {
  const PlacedElement cavity =
      place("deflecting_cavity", {{"cells", 3.0}, {"peak", 1e7}, {"frequency", 3e9}, {"phase", 0.4}});
  for (double z = -0.09; z < 0.09; z += 0.0037) {
    CAPTURE(z);
    // What is left out is of third order in r, so at half the radius an eighth of it remains, or less.
    const double residual = maxwell_residual(cavity, {4e-4, -3e-4, z}, 3e-11);
    CHECK(residual < 1e-3);
    CHECK(maxwell_residual(cavity, {2e-4, -1.5e-4, z}, 3e-11) < residual / 7 + 1e-7);
  }
}

TEST_CASE("a map's derivatives are right up to the ends of its table") {
  const auto wave = [](double z) { return std::cos(50 * z); };
  // The expansion's own error is (k r / 2)^4 / 4 = 1.6e-6.
  CHECK(error_against_wave(tabulate(0.013, 0.21, 500, wave), 50, 2e-3) < 1e-5);
  CHECK(error_against_wave(tabulate(0.013, 0.21, 40, wave), 50, 2e-3) < 5e-4);

  AxisTable uneven = tabulate(0.1, 0.5, 300, [&](double s) { return wave(s * s); });
  for (double& z : uneven.z) {
    z *= z;
  }
  CHECK(error_against_wave(uneven, 50, 2e-3) < 1e-5);
}

TEST_CASE("a coarsely printed or noisy map keeps usable derivatives") {
  // Differences of neighbouring rows would put Br off by its own size or far more.
  const int rows = GENERATE(300, 5000);
  const auto printed = [](double z) { return std::stod(fmt::format("{:.3f}", std::cos(50 * z))); };
  CHECK(error_against_wave(tabulate(0.013, 0.21, rows, printed), 50, 2e-3) < 0.03);

  std::mt19937 random(1);
  const auto measured = [&](double z) {
    return std::cos(50 * z) + 1e-3 * (static_cast<double>(random() % 1001) / 1000 - 0.5);
  };
  CHECK(error_against_wave(tabulate(0.013, 0.21, rows, measured), 50, 2e-3) < 0.03);
}

TEST_CASE("maps with corners or few rows do not overshoot") {
  const PlacedElement trapezoid = magnetic_map({{0, 0.01, 0.99, 1}, {0, 2, 2, 0}});
  CHECK_THAT(field_of(trapezoid, {0, 0, 0.4}).cb.z / c, WithinRel(2.0, 1e-12));
  const PlacedElement ramp = magnetic_map({{0, 1}, {1, 3}});
  CHECK(norm(field_of(ramp, {0.01, 0, 0.25}).cb / c - Vec3{-0.01, 0, 1.5}) < 1e-12);
}

TEST_CASE("a narrow feature of a long map survives smoothing") {
  const PlacedElement map = magnetic_map(tabulate(-5, 5, 1001, bell));
  CHECK_THAT(field_of(map, {0, 0, 0.015}).cb.z / c, WithinRel(bell(0.015), 1e-4));
}

TEST_CASE("scale, peak and phase set a map's strength") {
  const AxisTable table = tabulate(-0.1, 0.1, 201, [](double z) { return -4 * bell(z); });
  const auto ez = [&](decltype(ParameterValues::values) values, double time = 0) {
    values.insert({{"field", "electric"s}, {"file", table}});
    return field_of(place("field_map", values), {}, time).e.z;
  };
  CHECK_THAT(ez({}), WithinRel(-4.0, 1e-6));
  CHECK_THAT(ez({{"scale", 3.0}}), WithinRel(-12.0, 1e-6));
  CHECK_THAT(ez({{"peak", 1e6}}), WithinRel(-1e6, 1e-6));
  CHECK_THAT(ez({{"frequency", 1e9}, {"phase", 0.5}}, 1.0001e-6),
             WithinRel(-4 * std::cos(0.2 * pi + 0.5), 1e-6));
  CHECK_THROWS_AS(ez({{"peak", 1.0}, {"scale", 1.0}}), ParameterError);
  CHECK_THROWS_AS(ez({{"phase", 1.0}}), ParameterError);
  CHECK_THROWS_AS(
      place("field_map", {{"field", "electric"s}, {"file", AxisTable{{0, 1}, {0, 0}}}, {"peak", 1.0}}),
      ParameterError);
}

TEST_CASE("a solenoid has its central field, and Ampere's integral along the axis") {
  const PlacedElement solenoid = place("solenoid", {{"length", 0.06}, {"radius", 0.04}, {"field", 0.2}});
  CHECK_THAT(field_of(solenoid, {}).cb.z / c, WithinRel(0.2, 1e-12));
  double integral = 0;
  for (int i = -2000; i <= 2000; ++i) {
    integral += field_of(solenoid, {0, 0, 0.005 * i}).cb.z / c * 0.005;
  }
  // mu0 N I = B sqrt(length^2 + 4 radius^2)
  CHECK_THAT(integral, WithinRel(0.2 * 0.1, 1e-4));
}

TEST_CASE("a solenoid has Biot and Savart's field at any radius") {
  constexpr double radius = 0.04;
  const double length = GENERATE(0.01, 0.5);
  const PlacedElement solenoid = place("solenoid", {{"length", length}, {"radius", radius}, {"field", 0.2}});
  // Each straight strip of the sheet has a closed form, and the sum around the axis converges geometrically.
  const auto summed = [&](double r, double z) {
    constexpr int strips = 2000;
    Vec3 sum;
    for (int strip = 0; strip < strips; ++strip) {
      const double cosine = std::cos(2 * pi * strip / strips);
      const double across2 = r * r + radius * radius - 2 * r * radius * cosine;
      for (const double side : {1.0, -1.0}) {
        const double s = z + side * length / 2;
        sum = sum + side / std::sqrt(across2 + s * s) * Vec3{-cosine, 0, (radius - r * cosine) * s / across2};
      }
    }
    return 0.2 * std::hypot(length / 2, radius) / length * radius / strips * sum;
  };
  for (const double r : {0.0, 0.001, 0.0079, 0.0081, 0.019, 0.021, 0.039, 0.041, 0.1, 1.0}) {
    for (const double z : {0.0, 0.004, -0.03, 0.25, -0.27, 0.6}) {
      INFO("r = " << r << ", z = " << z);
      const Vec3 exact = summed(r, z);
      CHECK(norm(field_of(solenoid, {r, 0, z}).cb / c - exact) < 1e-6 * norm(exact));
    }
  }
  CHECK(std::isfinite(norm(field_of(solenoid, {radius, 0, length / 2}).cb)));
}

TEST_CASE("a solenoid without a length has the field of one loop") {
  constexpr double radius = 0.2;
  const PlacedElement loop = place("solenoid", {{"length", 0.0}, {"radius", radius}, {"field", 0.3}});
  for (const Vec3& point : {Vec3{}, {0, 0, 1}, {1e-7, 0, -0.1}, {0.1, -0.15, 0.02}, {-0.3, 0.5, -0.4}}) {
    constexpr int pieces = 2000;
    Vec3 sum;
    for (int piece = 0; piece < pieces; ++piece) {
      const Vec3 outward{std::cos(2 * pi * piece / pieces), std::sin(2 * pi * piece / pieces), 0};
      const Vec3 way = point - radius * outward;
      sum = sum +
            0.3 * radius * radius / pieces / std::pow(norm(way), 3) * cross(cross({0, 0, 1}, outward), way);
    }
    CHECK(norm(field_of(loop, point).cb / c - sum) < 1e-11 * norm(sum));
  }
  CHECK(std::isfinite(norm(field_of(loop, {radius, 0, 0}).cb)));
}

TEST_CASE("the quadrupoles of ASTRA and IMPACT-T have those programs' fields") {
  constexpr double b1 = 100;
  const double length = GENERATE(0.05, 0.2);
  const auto quadrupole = [&](const std::string& model) {
    return place("quadrupole",
                 {{"length", length}, {"gradient", -3.0}, {"fringe_b1", b1}, {"fringe_model", model}});
  };
  const auto profile = [&](double z) { return 1 / (1 + std::exp(b1 * (std::abs(z) - length / 2))); };
  const PlacedElement astra = quadrupole("astra");
  const PlacedElement impact = quadrupole("impact");
  CHECK_THAT(astra.element->extent().end, WithinRel(length / 2 + 1.5 * 4 / b1, 1e-14));
  const double scale = length < 3 * 4 / b1 ? 1 / profile(0) : 1;
  for (const double z : {-length / 2 - 0.01, 0.023 - length / 2, length / 2 - 0.007}) {
    constexpr double h = 1e-6;
    constexpr double x = 0.05;  // beyond pi / b1, where the usual fringe absorbs
    constexpr double y = -0.02;
    const double g = -3 * profile(z);
    const double first = -3 * (profile(z + h) - profile(z - h)) / (2 * h);
    const double second = -3 * (profile(z + h) - 2 * profile(z) + profile(z - h)) / (h * h);
    const Vec3 linear{g * y, g * x, first * x * y};
    const Vec3 cubic = -second / 12 * Vec3{y * (3 * x * x + y * y), x * (x * x + 3 * y * y), 0};
    CHECK(norm(field_of(astra, {x, y, z}).cb / c - scale * linear) < 1e-8);
    CHECK(norm(field_of(impact, {x, y, z}).cb / c - linear - cubic) < 1e-7);
  }
  CHECK_THAT(field_of(astra, {1, 0, 0}).cb.y / c, WithinRel(-3, 1e-12));
  CHECK_FALSE((astra.element->may_absorb({}, 1) || impact.element->may_absorb({}, 1)));
}

TEST_CASE("a quadrilateral dipole has a field between its sides, and to the ends of its slanted fringes") {
  const PlacedElement dipole = place("quadrilateral_dipole", {{"x1", -0.1},
                                                              {"z1", 0.0},
                                                              {"x2", 0.1},
                                                              {"z2", 0.15},
                                                              {"x3", -0.1},
                                                              {"z3", 0.5},
                                                              {"x4", 0.1},
                                                              {"z4", 0.5},
                                                              {"entrance_gap", 0.04},
                                                              {"field", 0.2}});
  const auto by = [&](double x, double z) { return field_of(dipole, {x, 0, z}).cb.y / c; };
  // The entrance's normal has the z component 0.8.
  CHECK_THAT(dipole.element->extent().begin, WithinRel(-0.06 / 0.8, 1e-12));
  CHECK_THAT(by(0, 0.075 - 0.01), WithinRel(0.2 / (1 + std::exp(4 * 0.008 / 0.04)), 1e-12));
  CHECK_THAT(by(0.099, 0.499), WithinRel(0.2, 1e-12));
  CHECK(by(0.101, 0.3) == 0);
  CHECK(by(-0.101, 0.3) == 0);
  CHECK(by(0, -0.001) == 0);
  // What is left out is of order (4 y / gap)^2 / 10.
  CHECK(maxwell_residual(dipole, {0.01, 1e-4, 0.07}, 0) < 2e-5);
}

TEST_CASE("a table that falls evenly from its peak is not taken for a rounded one") {
  const double slope = GENERATE(0.5, 2.0, 8.0);
  const auto field = [&](double z) { return (1 - slope * z) / (1 + std::exp((z - 0.05) / 0.003)); };
  const PlacedElement map = magnetic_map(tabulate(0, 0.1, 101, field));
  for (const double z : {0.0, 0.002, 0.01}) {
    const double derivative = (field(z + 1e-6) - field(z - 1e-6)) / 2e-6;
    CHECK_THAT(field_of(map, {1e-5, 0, z}).cb.x / c, WithinRel(-1e-5 * derivative / 2, 1e-3));
  }
}

TEST_CASE("a pillbox's Ez vanishes on its wall") {
  const PlacedElement pillbox =
      place("pillbox", {{"length", 0.05}, {"peak", 1.0}, {"frequency", c / (2 * pi)}});
  CHECK_THAT(field_of(pillbox, {1, 0, 0}).e.z, WithinAbs(0.7651976866, 1e-9));  // J0(1)
  CHECK_THAT(field_of(pillbox, {2.404825, 0, 0}).e.z, WithinAbs(0, 1e-6));
}

TEST_CASE("apertures absorb where a line first leaves the opening") {
  const auto pipe = place("aperture", {{"radius", 1.0}, {"length", 2.0}}).element;
  CHECK(!pipe->first_hit({0.9, 0, -5}, {-0.9, 0, 5}));
  CHECK(!pipe->first_hit({3, 0, -5}, {3, 0, -2}));
  CHECK_THAT(pipe->first_hit({3, 0, 5}, {3, 0, -5}).value(), WithinAbs(0.4, 1e-12));
  CHECK_THAT(pipe->first_hit({0, 0, 0}, {0, 4, 0}).value(), WithinAbs(0.25, 1e-12));

  const auto blocks = [](const std::string& shape, double x, double y) {
    const auto slit =
        place("aperture", {{"shape", shape}, {"half_width", 2.0}, {"half_height", 1.0}}).element;
    return slit->first_hit({x, y, -1}, {x, y, 1}).has_value();
  };
  CHECK(!blocks("rectangular", 1.9, 0.9));
  CHECK(blocks("rectangular", 0, 1.1));
  CHECK(blocks("elliptical", 1.9, 0.9));
  CHECK(!blocks("elliptical", 1.9, 0));
  CHECK_THROWS_AS(place("aperture", {}), ParameterError);
  CHECK_THROWS_AS(place("aperture", {{"radius", 1.0}, {"half_width", 1.0}}), ParameterError);
}

}  // namespace hornbeam
