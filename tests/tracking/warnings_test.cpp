#include <cmath>
#include <memory>

#include "elements/field_grid.hpp"
#include "tracking/harness.hpp"

namespace hornbeam {
namespace {

/// 0.1 m long and 1 mm in radius or half width, with a field too weak to bend anything.
PlacedElement narrow_map(GridGeometry geometry, const Frame& frame) {
  const bool round = geometry == GridGeometry::cylindrical;
  const std::vector<double> across{-1e-3, 1e-3};
  const FieldGrid::Axes axes{round ? std::vector{0.0, 1e-3} : across, round ? std::vector{0.0} : across,
                             std::vector{0.0, 0.1}};
  const auto grid =
      std::make_shared<const FieldGrid>(geometry, axes, std::vector{GridComponent{GridQuantity::magnetic, 2}},
                                        std::vector<double>(round ? 4 : 8, 1e-9));
  return place("field_map", {{"file", grid}}, frame);
}

}  // namespace

TEST_CASE("a map that no particle samples gets a warning") {
  const auto geometry = GENERATE(GridGeometry::cylindrical, GridGeometry::cartesian);
  const auto warnings_with = [](const PlacedElement& map) {
    Simulation simulation = one_electron({}, {0, 0, 1}, {.z = 1});
    simulation.lattice = {map};
    return Run(simulation).summary.warnings;
  };
  CHECK(warnings_with(narrow_map(geometry, at_z(0.5))).empty());
  for (const Vec3& origin : {Vec3{0, 0, 1.001}, Vec3{0, 0, -0.2}, Vec3{2e-3, 0, 0.5}}) {
    const auto warnings = warnings_with(narrow_map(geometry, {origin}));
    REQUIRE(warnings.size() == 1);
    CHECK_THAT(warnings[0], ContainsSubstring("ever inside the map 'field_map'"));
  }
  const AxisTable table = tabulate(0, 1e-6, 5, [](double) { return 0.0; });
  for (const double z : {0.5, 2.0}) {
    const auto map = place("field_map", {{"file", table}, {"field", std::string("magnetic")}}, at_z(z));
    CHECK(warnings_with(map).size() == (z > 1 ? 1 : 0));
  }
}

TEST_CASE("particles that leave a map sideways or arrive beside it are counted") {
  // From the axis at z = 0, slopes above 1/200 are outside at the map's end, and above 1/100 at its start.
  Simulation simulation(single_rank());
  for (int i = 0; i < 300; ++i) {
    const double slope = 1e-4 * (i + 0.5);
    add_particle(simulation, {}, i % 2 == 0 ? Vec3{slope, 0, 1} : Vec3{0, -slope, 1});
  }
  simulation.stop.z = 0.3;
  simulation.stepping.integrator = each_integrator();
  simulation.lattice = {narrow_map(GENERATE(GridGeometry::cylindrical, GridGeometry::cartesian), at_z(0.1))};
  const auto warnings = Run(simulation).summary.warnings;
  REQUIRE(warnings.size() == 2);
  CHECK_THAT(warnings[0],
             ContainsSubstring("0.001 m") && ContainsSubstring(" 50 particles left it sideways"));
  CHECK_THAT(warnings[1], ContainsSubstring(" 200 particles arrived beside it"));
}

TEST_CASE("emission into a retarding field gets a warning, for either sign of charge") {
  // Ez goes as the cosine of a period of 1 ns, so it is positive for the first 100 births.
  Simulation simulation(single_rank());
  for (int i = 0; i < 300; ++i) {
    add_particle(simulation, {}, {}, (i + 0.5) / 400 * 1e-9);
  }
  const bool positive = GENERATE(false, true);
  simulation.beam.species.charge = positive ? 1 : -1;
  simulation.cathode = Cathode{};
  simulation.stop.time = 0.75e-9;
  simulation.lattice = {place("pillbox", {{"length", 0.1}, {"peak", 1e6}, {"frequency", 1e9}}, at_z(0.05))};
  const auto warnings = Run(simulation).summary.warnings;
  REQUIRE(warnings.size() == 1);
  CHECK_THAT(warnings[0],
             ContainsSubstring(std::string(positive ? "200" : "100") + " of the 300 particles") &&
                 ContainsSubstring("1e+06 V/m"));

  simulation.lattice = {place("uniform_field", {{"ez", positive ? 1e6 : -1e6}})};
  CHECK(Run(simulation).summary.warnings.empty());
}

}  // namespace hornbeam
