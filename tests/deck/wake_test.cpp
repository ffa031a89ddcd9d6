#include "elements/wake.hpp"

#include <fmt/format.h>

#include <cmath>
#include <complex>

#include "core/constants.hpp"
#include "deck_folder.hpp"
#include "io/gdf.hpp"
#include "support/catch.hpp"

namespace hornbeam {
namespace {
namespace wake_test {

using constants::c;
using constants::pi;
constexpr double per_pc = 1e12;
constexpr double impedance_of_vacuum = 376.730313668;

std::string deck_with(const std::string& wake,
                      const std::string& element = "type: pipe, radius: 2.5 mm, length: 1 m") {
  return fmt::format("{}lattice: [{{name: a, z: 1 m, {}, wake: {}}}]\n", minimal_deck, element, wake);
}

Wake wake_of(const Description& description) { return *description.simulation.lattice.front().wake; }
Wake wake_of(const std::string& wake) { return wake_of(DeckFolder().read(deck_with(wake))); }

Wake wake_in(const std::string& table, const std::string& element = "type: pipe, radius: 1 cm, length: 2 m") {
  const DeckFolder folder;
  folder.write("wake.txt", table);
  return wake_of(folder.read(deck_with("{file: wake.txt}", element)));
}

WakeFunction term(const Wake& wake, int nm) {
  const auto found = std::ranges::find(wake.terms, nm, [](const WakeTerm& each) {
    return 10 * static_cast<int>(each.first) + static_cast<int>(each.second);
  });
  REQUIRE(found != wake.terms.end());
  return found->function;
}

/// The mean over a triangle of half width `cell`, as the tracker takes it: of the function for order 2, and
/// of its integral for order 3.
double near(const WakeFunction& function, int order, double s, double cell) {
  return (function.integral(order, s + cell) - 2 * function.integral(order, s) +
          function.integral(order, s - cell)) /
         (cell * cell);
}

double longitudinal(const Wake& wake, double s) { return near(term(wake, 0), 2, s, s / 1000); }
double dipole(const Wake& wake, double s, int nm = 13) { return 2 * near(term(wake, nm), 3, s, s / 1000); }

/// Two particles of a Gaussian bunch are apart by a Gaussian of sqrt(2) sigma.
double gaussian_mean(const WakeFunction& function, int order, double sigma) {
  const double cell = sigma / 200;
  double sum = 0;
  for (int i = 0; i < 2000; ++i) {
    sum += near(function, order, i * cell, cell) * std::exp(-std::pow(i * cell / sigma, 2) / 4);
  }
  return sum * cell / (2 * std::sqrt(pi) * sigma);
}

TEST_CASE("named structures and Bane's irises have the published wakes") {
  struct Row {
    const char* wake;
    double at_origin, longitudinal, dipole, loss, kick;
  };
  for (const Row& row :
       {Row{"slac", 267.17, 117.15, 1924.6, 63.203, 929.41},
        Row{"{iris: 11.6 mm, gap: 29.2 mm, period: 35 mm}", 267.17, 117.15, 1924.6, 63.203, 929.41},
        Row{"{name: tesla}", 41.5, 19.445, 33.868, 10.383, 16.510}}) {
    CAPTURE(row.wake);
    const Wake wake = wake_of(row.wake);
    CHECK_THAT(near(term(wake, 0), 2, 0, 1e-14), WithinRel(row.at_origin * per_pc / 2, 1e-4));
    CHECK_THAT(longitudinal(wake, 1e-3), WithinRel(row.longitudinal * per_pc, 1e-4));
    CHECK_THAT(gaussian_mean(term(wake, 0), 2, 1e-3), WithinRel(row.loss * per_pc, 1e-4));
    for (const int plane : {13, 24}) {
      CHECK_THAT(dipole(wake, 1e-3, plane), WithinRel(row.dipole * per_pc, 1e-4));
      CHECK_THAT(2 * gaussian_mean(term(wake, plane), 3, 1e-3), WithinRel(row.kick * per_pc, 1e-4));
    }
    CHECK(term(wake, 0).integral(3, -1e-9) == 0);
    CHECK(std::isinf(term(wake, 0).reach()));
  }
}

TEST_CASE("a fitted wake follows its formula from 10 nm to 50 m") {
  const Wake wake = wake_of("tesla");
  for (int i = 0; i < 100; ++i) {
    const double s = 1e-8 * std::pow(1.253, i);
    const double root = std::sqrt(s / 0.92e-3);
    CAPTURE(s);
    CHECK_THAT(longitudinal(wake, s) / (41.5 * per_pc), WithinAbs(std::exp(-std::sqrt(s / 1.74e-3)), 1e-5));
    CHECK_THAT(dipole(wake, s), WithinRel(121 * per_pc * (1 - (1 + root) * std::exp(-root)), 1e-5));
  }
}

TEST_CASE("IMPACT-T's fits for superconducting cavities are longitudinal") {
  for (const double s : {1e-5, 1e-3, 3e-2}) {
    CHECK_THAT(longitudinal(wake_of("tesla_tdr"), s) / per_pc,
               WithinAbs(29.98 * (1.165 * std::exp(-std::sqrt(s / 3.65e-3)) - 0.165), 1e-3));
    CHECK_THAT(longitudinal(wake_of("tesla_third_harmonic"), s) / per_pc,
               WithinAbs(176.8 * std::exp(-std::sqrt(s / 0.84e-3)), 2e-3));
  }
  CHECK(wake_of("tesla_tdr").terms.size() == 1);
}

TEST_CASE("a wake's GDF table is refused unless it is sound and its columns are named") {
  const DeckFolder folder;
  folder.write("w.txt", "s [m] longitudinal [V/C]\n0 1\n1 0\n");
  write_gdf_columns(folder.path() / "w.gdf",
                    {{"z", {0, 1}}, {"late", {1, 2}}, {"W", {1, std::nan("")}}, {"one", {1}}});
  for (const auto& [wake, message] : {std::pair{"{file: w.gdf}", "needs 'columns'"},
                                      {"{file: w.txt, columns: {s: z, dipole_x: z}}", "no other table"},
                                      {"{columns: {s: z}}", "'file' is missing"},
                                      {"{file: w.gdf, columns: {s: z}}", "no wake is named"},
                                      {"{file: w.gdf, columns: {s: z, dipole_y: W}}", "are not a table"},
                                      {"{file: w.gdf, columns: {s: z, dipole_y: one}}", "are not a table"},
                                      {"{file: w.gdf, columns: {s: late, longitudinal: z}}", "not at 0"}}) {
    CHECK_THAT(folder.refusal(deck_with(wake)), ContainsSubstring(message));
  }
}

TEST_CASE("a resistive pipe has Bane and Sands' wakes, with and without relaxation") {
  constexpr double s0 = 8.3014e-6;
  constexpr double w0 = 5752.0 * per_pc;
  const Wake dc = wake_of("{conductivity: 58 MS/m}");
  const Wake ac = wake_of("{radius: 2.5 mm, conductivity: 5.8e7, relaxation_time: 8.1 um / c}");
  for (const auto& [u, direct, alternating] :
       {std::array{0.5, 0.3966, 0.6888}, std::array{1.0, -0.1494, 0.0297}, std::array{2.0, -0.2029, -0.6656},
        std::array{5.0, -0.0153, -0.0659}}) {
    CHECK_THAT(longitudinal(dc, u * s0) / w0, WithinAbs(direct, 1.5e-4));  // 1e-4 and the rounding
    CHECK_THAT(longitudinal(ac, u * s0) / w0, WithinAbs(alternating, 1.5e-4));
  }
  CHECK_THAT(gaussian_mean(term(dc, 0), 2, 20e-6), WithinRel(82.84 * per_pc, 2e-4));
  CHECK_THAT(gaussian_mean(term(ac, 0), 2, 20e-6), WithinRel(73.66 * per_pc, 2e-4));
  for (const Wake& wake : {dc, ac, wake_of("{material: copper}")}) {  // Chao's long range
    for (const double s : {0.1, 100.0}) {
      CHECK_THAT(longitudinal(wake, s),
                 WithinRel(-w0 * std::pow(s / s0, -1.5) / (4 * std::sqrt(2 * pi)), 3e-4));
      CHECK_THAT(dipole(wake, s, 24),
                 WithinRel(c * std::sqrt(impedance_of_vacuum / (pi * 5.8e7 * s)) / (pi * std::pow(2.5e-3, 3)),
                           1e-4));
    }
  }
}

TEST_CASE("a narrow pipe that rings for long gives the loss of its impedance") {
  constexpr double radius = 0.1e-3;
  constexpr double sigma = 1e-6;
  constexpr double step = 50;  // 1/m
  const std::complex<double> i(0, 1);
  double loss = 0;
  for (int n = 0; n < 100000; ++n) {
    const double k = (n + 0.5) * step;
    const auto eta = (1.0 - i) * std::sqrt(k * (1.0 - i * k * c * 1e-13) / (2 * impedance_of_vacuum * 1e8));
    const auto impedance = impedance_of_vacuum / (2 * pi * radius) / (1.0 / eta - i * k * radius / 2.0);
    loss += c / pi * impedance.real() * std::exp(-k * k * sigma * sigma) * step;
  }
  const Wake wake = wake_of("{radius: 0.1 mm, conductivity: 1e8, relaxation_time: 0.1 ps}");
  CHECK_THAT(gaussian_mean(term(wake, 0), 2, sigma), WithinRel(loss, 1e-4));
}

TEST_CASE("each part of an Ocelot block has its closed form") {
  // W0 falls from 4 to 0 over 2 m, and W1 rises from 0 to 6e-9 over 3 m.
  const Wake wake = wake_in(
      "3 0\n3 0\n0 0\n0 0\n0 4\n0.5 3\n2 0\n"
      "0 2\n0 0\n0 34\n0 0\n3 6e-9\n"
      "0 0\n5 7e-9\n11 2\n");
  CHECK_THAT(term(wake, 0).integral(2, 1), WithinRel(4.0 / 2 - 2.0 / 6, 1e-12));
  CHECK_THAT(term(wake, 0).integral(3, 1), WithinRel(4.0 / 6 - 2.0 / 24, 1e-12));
  CHECK_THAT(longitudinal(wake, 3), WithinAbs(0, 1e-8));
  CHECK(std::isinf(term(wake, 0).reach()));
  CHECK_THAT(near(term(wake, 34), 2, 1, 0.1), WithinRel(-c * 2e-9, 1e-10));
  CHECK_THAT(near(term(wake, 34), 3, 4, 0.1), WithinAbs(0, 1e-10));
  CHECK(term(wake, 34).reach() == 3);
  const WakeFunction lumped = term(wake, 2);
  CHECK_THAT(lumped.integral(2, 2), WithinRel(11 * 2 + 5 * c * 2 - 7e-9 * c * c, 1e-12));
  CHECK_THAT(lumped.integral(3, 3), WithinRel(11 * 4.5 + 5 * c * 4.5 - 7e-9 * c * c * 3, 1e-12));
  CHECK_THAT(lumped.integral(2, 0), WithinRel(-7e-9 * c * c / 2, 1e-12));
}

TEST_CASE("a plain table's units say whether it is for a metre or for the element") {
  for (const auto& [header, metres] :
       {std::pair{"s [mm]  longitudinal [V/pC]  dipole [V/pC/m]", 1},
        std::pair{"# s/mm longitudinal[V/pC/m] dipole[V/pC/m^2]", 2},
        std::pair{"s (mm), longitudinal [kV/(nC m)], dipole [V/(pC m^2)]", 2}}) {
    CAPTURE(header);
    const Wake wake = wake_in(std::string(header) + "\n0 10 0\n1 6 8\n4 3 11\n");
    CHECK_THAT(longitudinal(wake, 0.5e-3), WithinRel(8 * per_pc * metres, 1e-8));
    CHECK_THAT(dipole(wake, 2e-3, 13), WithinRel(9 * per_pc * metres, 1e-8));
    CHECK_THAT(dipole(wake, 2e-3, 24), WithinRel(9 * per_pc * metres, 1e-8));
    CHECK_THAT(term(wake, 13).reach(), WithinRel(4e-3, 1e-12));
  }
  const Wake thin = wake_in("s[m] dipole[V/C/m]\n0 5\n1 5\n", "type: aperture, radius: 1 mm");
  CHECK(thin.extent.begin == thin.extent.end);
  CHECK_THAT(dipole(thin, 0.5), WithinRel(5, 1e-8));
}

TEST_CASE("wakes add and scale, act over their length, and survive phasing and --set") {
  const DeckFolder folder;
  const Description description = folder.read(
      deck_with("[{name: slac, length: 3 m}, {name: tesla, length: 3 m, scale: -2}]",
                "type: standing_wave_cavity, cells: 1, frequency: 1.3 GHz, peak: 1 MV/m, off_crest: 0"),
      {"lattice.a.wake.slac.scale=0.5"});
  for (const Wake& wake : {wake_of(description), wake_of(folder.read(description.resolved_yaml))}) {
    CHECK(wake.terms.size() == 3);
    CHECK((wake.extent.begin == -1.5 && wake.extent.end == 1.5));
    CHECK_THAT(longitudinal(wake, 1e-3), WithinRel(3 * (117.15 / 2 - 2 * 19.445) * per_pc, 3e-4));
  }
  CHECK_THAT(describe(description),
             ContainsSubstring("wake (name slac, length 3 m, scale 0.5) + (name tesla"));
  CHECK(folder.read(deck_with("slac"), {"lattice.a.wake.scale=0"}).simulation.lattice.front().wake ==
        nullptr);
  CHECK(folder.read(deck_with("slac"), {"lattice.a.wake=null"}).simulation.lattice.front().wake == nullptr);
}

TEST_CASE("equal elements share one wake") {
  const Description description = DeckFolder().read(
      minimal_deck +
      "lines: {cell: [{name: p, type: pipe, z: 0, length: 1, radius: 1 cm, wake: {material: aluminium}}]}\n"
      "lattice: [{name: c, line: cell, repeat: 300, spacing: 1 m}]");
  CHECK(description.simulation.lattice.front().wake == description.simulation.lattice.back().wake);
  CHECK(description.simulation.lattice.front().wake != nullptr);
}

TEST_CASE("doubtful wakes get a notice") {
  const DeckFolder folder;
  folder.write("gain.txt", "s[m] longitudinal[V/C]\n0 -1\n1 0\n");
  CHECK(folder.read(deck_with("{iris: 11.6 mm, gap: 29.2 mm, period: 35 mm}")).notices.empty());
  CHECK(folder.read(deck_with("{file: gain.txt, scale: -1}")).notices.empty());
  CHECK_THAT(folder.read(deck_with("{file: gain.txt}")).notices.at(0), ContainsSubstring("opposite sign"));
  CHECK_THAT(folder.read(deck_with("{iris: 2 mm, gap: 29.2 mm, period: 35 mm}")).notices.at(0),
             ContainsSubstring("iris / period = 0.0571"));
}

TEST_CASE("impossible wakes are refused") {
  const DeckFolder folder;
  for (const auto& [wake, cause] : std::vector<std::pair<std::string, std::string>>{
           {"slak", "'slac'"},
           {"{}", "does not say which wake"},
           {"{iris: 1 cm, gap: 2 cm}", "'period' is missing"},
           {"{iris: 1 cm, gap: 4 cm, period: 3 cm}", "longer than the period"},
           {"{iris: 11.6, gap: 29.2, period: 35}", "out of range"},
           {"{name: slac, material: copper}", "another kind of wake"},
           {"{radius: 1 cm}", "wall is not given"},
           {"{material: copper, conductivity: 1e7}", "together with 'material'"},
           {"{conductivity: 5.8}", "does not hold"},
           {"{conductivity: 5.8e7, relaxation_time: 27}", "too long"},
           {"[slac, {name: tesla, length: 2 m}]", "different lengths"}}) {
    CHECK_THAT(folder.refusal(deck_with(wake)), ContainsSubstring("deck.yaml:3") && ContainsSubstring(cause));
  }
  CHECK_THAT(folder.refusal(deck_with("slac", "type: aperture, radius: 1 cm")),
             ContainsSubstring("no length"));
  CHECK_THAT(folder.refusal(deck_with("slac", "type: bounds, radius: 1 cm")), ContainsSubstring("no ends"));
}

TEST_CASE("a bad wake table is refused with its line and cause") {
  const DeckFolder folder;
  for (const auto& [table, cause] : std::vector<std::pair<std::string, std::string>>{
           {"0 1\n1 0\n", ":1: the table has no header"},
           {"s[m] longitudinal\n0 1\n1 0\n", ":1: the column 'longitudinal' has no unit"},
           {"s[ps] longitudinal[V/C]\n0 1\n1 0\n", ":1: the unit of 's'"},
           {"s[m] dipole[V/C]\n0 1\n1 0\n", ":1: the unit of 'dipole'"},
           {"s[m] longitudinal[V/C] dipole[V/C/m^2]\n0 1 0\n1 0 1\n", ":1: by their units"},
           {"s[m] wz[V/C]\n0 1\n1 0\n", ":1: the column 'wz' is unknown"},
           {"s[m] longitudinal[V/C]\n-1 0\n0 1\n", ":2: the wake starts at s = -1"},
           {"s[m] longitudinal[V/C]\n0 1\n2 1\n1 0\n", ":4: s does not ascend"},
           {"s[m] longitudinal[V/C]\n0 1\n", ":2: the table has only one row"},
           {"1 0\n3 0\n0 0\n0 0\n0 1\n1 0\n", ":6: the file ends where s and W0"},
           {"1 0\n2 0\n0 0\n0 0\n0 1\n1 0\n2 0\n", ":7: more rows follow"},
           {"1 0\n2 0\n0 0\n0 0\n0 1\n1 nan\n", ":6: 'nan' is not a finite number"},
           {"1 0\n2.5 0\n", ":2: 2.5 is not a count"},
           {"1 0\n0 0\n1 0\n0 31\n", ":4: nm = 31 is none"},
           {"2 0\n0 0\n1 0\n0 13\n0 0\n1 0\n0 13\n", ":7: a second block"}}) {
    folder.write("wake.txt", table);
    CHECK_THAT(folder.refusal(deck_with("{file: wake.txt}")), ContainsSubstring("wake.txt" + cause));
  }
}

}  // namespace wake_test
}  // namespace
}  // namespace hornbeam
