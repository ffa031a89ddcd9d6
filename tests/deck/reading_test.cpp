#include <algorithm>
#include <cstdlib>
#include <iterator>

#include "beam/statistics.hpp"
#include "core/constants.hpp"
#include "deck/element_reference.hpp"
#include "deck_folder.hpp"
#include "support/catch.hpp"
#include "support/reference_data.hpp"

namespace hornbeam {
namespace {

const std::string nested_deck = minimal_deck + R"(
variables: {gap: 2 * half, half: 25 cm, tilt: 90 deg}
lattice:
  - &iris {name: iris, type: aperture, z: gap, radius: 1 mm, offset: {x: 1 mm}}
  - {<<: *iris, name: iris2, z: 3 * gap}
  - {name: arm, include: parts/arm.yaml, z: 2 m, rotation: {y: tilt}, variables: {cells: 3}}
output:
  snapshots: [0.5 ns, {from: 0.1 ns, to: 0.3 ns, step: 0.1 ns}, 500 ps, 2 ns]
  screens: [{name: yag, z: gap, rotation: {x: 1 deg}}, {name: row, from: 1 m, to: 2 m, count: 3}, 3 m]
)";

void write_arm(const DeckFolder& folder) {
  folder.write("parts/map.txt", "0 1\n0.1 2\n0.2 1\n");
  folder.write("parts/arm.yaml", R"(
variables: {cells: 1, strength: 2 T/m}
lines:
  pair:
    - {name: q, type: quadrupole, z: half, length: 0.1 m, gradient: strength, rotation: {x: 90 deg, z: 0.3}}
    - {name: map, type: field_map, field: magnetic, file: map.txt, z: 0}
lattice:
  - {name: cell, line: pair, repeat: cells, spacing: 1 m}
)");
}

std::string setting(const Description& description, const std::string& element, const std::string& key) {
  const auto& nodes = description.resolved.find("lattice")->children;
  const auto found =
      std::ranges::find(nodes, element, [](const Node& node) { return node.find("name")->text; });
  return found == nodes.end() ? "no such element" : found->find(key)->text;
}

bool same_frame(const Frame& a, const Frame& b) {
  return a.origin == b.origin && a.x_axis == b.x_axis && a.y_axis == b.y_axis && a.z_axis == b.z_axis;
}

}  // namespace

TEST_CASE("a minimal deck is an electron beam with mean-field space charge on the tree") {
  const Simulation simulation = DeckFolder().read(minimal_deck).simulation;
  CHECK(simulation.beam.species.name == "electron");
  CHECK(simulation.beam.size() == 10);
  CHECK(simulation.space_charge->method == SolverMethod::tree);
  CHECK(simulation.space_charge->model == ParticleModel::mean_field);
  CHECK(!simulation.cathode);
  CHECK(simulation.stop.time == 1e-9);
  CHECK(!DeckFolder().read(minimal_deck, {"space_charge.method=none"}).simulation.space_charge);
}

TEST_CASE("sub-lines and lattice files are placed, turned and repeated") {
  const DeckFolder folder;
  write_arm(folder);
  const auto lattice = folder.read(nested_deck).simulation.lattice;
  REQUIRE(lattice.size() == 8);
  CHECK(lattice[1].frame.origin == Vec3{1e-3, 0, 1.5});
  CHECK(lattice[6].name == "arm.cell.3.q");
  CHECK(norm(lattice[6].frame.origin - Vec3{2.25, 0, 2}) < 1e-14);
  CHECK(norm(lattice[7].frame.z_axis - Vec3{1, 0, 0}) < 1e-14);
  // The quadrupole points straight down, where turns about y and z cannot be told apart.
  CHECK(norm(lattice[6].frame.z_axis - Vec3{0, -1, 0}) < 1e-14);
  CHECK(norm(lattice[6].frame.x_axis - Vec3{std::sin(0.3), 0, -std::cos(0.3)}) < 1e-14);
}

TEST_CASE("outputs are lists and ranges") {
  const DeckFolder folder;
  write_arm(folder);
  const Description description = folder.read(nested_deck);
  const auto& times = description.simulation.snapshot_times;
  REQUIRE(times.size() == 4);
  CHECK_THAT(times[2], WithinRel(0.3e-9, 1e-14));
  CHECK_THAT(description.notices.at(0), ContainsSubstring("left out 1"));
  const auto& screens = description.simulation.screens;
  REQUIRE(screens.size() == 5);
  CHECK(screens[2].name == "row_0001");
  CHECK(screens[2].position == 1.5);
  CHECK(screens[4].name == "screen_0004");
  CHECK_THAT(describe(description), ContainsSubstring("arm.cell.2.map"));
}

TEST_CASE("an override reaches variables, elements, single repeats and screens") {
  const DeckFolder folder;
  write_arm(folder);
  const Description description =
      folder.read(nested_deck, {"half=10cm", "variables.strength=3T/m", "lattice.arm.cell.q.length=0.2m",
                                "lattice.arm.cell.2.q.length=0.3m", "lattice.arm.cell.repeat=4",
                                "lattice.iris.offset.y=2mm", "lattice.iris2.offset=null",
                                "output.screens.yag.z=7m", "output.snapshots=[1ps, 2ps]", "beam.charge=5pC"});
  const Simulation& simulation = description.simulation;
  CHECK(simulation.lattice[0].frame.origin == Vec3{1e-3, 2e-3, 0.2});
  CHECK(simulation.lattice[1].frame.origin.x == 0);
  CHECK(setting(description, "arm.cell.4.q", "gradient") == "3 T/m");
  CHECK(setting(description, "arm.cell.1.q", "length") == "0.2m");
  CHECK(setting(description, "arm.cell.2.q", "length") == "0.3m");
  CHECK(simulation.screens[0].position == 7);
  CHECK(simulation.snapshot_times == std::vector{1e-12, 2e-12});
  CHECK_THAT(simulation.beam.weight[0], WithinRel(5e-13, 1e-14));
}

TEST_CASE("a deck's variable replaces a lattice file's, with a notice") {
  const DeckFolder folder;
  write_arm(folder);
  const Description description =
      folder.read(minimal_deck + "variables: {half: 1 m, strength: 5 T/m}\nlattice: parts/arm.yaml");
  CHECK(setting(description, "cell.1.q", "gradient") == "5 T/m");
  CHECK_THAT(description.notices.at(0), ContainsSubstring("'strength'"));
}

TEST_CASE("the resolved deck gives the same simulation from another folder") {
  const DeckFolder folder;
  write_arm(folder);
  const Description first = folder.read(
      nested_deck, {"tilt=pi/7", "half=1m/3", "beam.distribution.x={type: gaussian, sigma: half/1000}",
                    "beam.sampling=random", "beam.seed=7"});
  const Description second =
      read_document(parse_yaml(first.resolved_yaml, {"elsewhere/run.yaml", 1}), {}, single_rank());
  CHECK(second.resolved_yaml == first.resolved_yaml);
  const Simulation& a = first.simulation;
  const Simulation& b = second.simulation;
  CHECK(a.beam.position.x == b.beam.position.x);
  CHECK(a.snapshot_times == b.snapshot_times);
  CHECK(std::ranges::equal(a.lattice, b.lattice, same_frame, &PlacedElement::frame, &PlacedElement::frame));
  CHECK(std::ranges::equal(a.screens, b.screens, same_frame, &Screen::frame, &Screen::frame));
}

TEST_CASE("a file's weights keep their ratios when the charge is set, for any species") {
  const DeckFolder folder;
  folder.write("ions.txt", "x y z px py pz t weight\n0 0 0 0 0 1e6 0 1e-12\n0 0 1 0 0 1e6 0 3e-12\n");
  const std::string deck =
      "tracking: {stop: {z: 2 m}}\nbeam: {file: ions.txt, species: {name: C6+, charge: 6 e, mass: 12 u}}";
  CHECK(folder.read(deck).simulation.beam.weight == std::vector{1e-12, 3e-12});
  const Bunch bunch = folder.read(deck, {"beam.charge=8nC"}).simulation.beam;
  CHECK_THAT(bunch.weight[1], WithinRel(6e-9, 1e-14));
  CHECK(bunch.species.charge == 6);
  CHECK_THAT(bunch.momentum.z[0], WithinRel(1e6 / (12 * 931494102.42), 1e-12));
}

// The LCLS gun's laser pulse, with the rms values of lume-impact's example.
TEST_CASE("a photocathode beam starts on the cathode with the published sizes") {
  const Bunch bunch = DeckFolder()
                          .read(minimal_deck + "cathode: {z: 1 cm}",
                                {"beam.count=10000",
                                 "beam.distribution={r: {type: gaussian, sigma: 0.37 mm, max: 0.555 mm},"
                                 "t: {type: flat_top, flat: 1.32 ps, rise: 2.64 ps, fall: 2.64 ps}, "
                                 "mean_transverse_energy: 0.414 eV}"})
                          .simulation.beam;
  const Statistics moments = compute_statistics(bunch, single_rank());
  CHECK_THAT(moments.sigma_position.x, WithinRel(0.2507e-3, 1e-3));
  CHECK_THAT(moments.sigma_t, WithinRel(1.279e-12, 1e-3));
  CHECK_THAT(moments.norm_emit_x, WithinRel(0.2507e-3 * 459.95 / constants::electron_rest_energy, 1e-3));
  CHECK(std::ranges::max(bunch.position.z) == 0.01);
  CHECK(std::ranges::min(bunch.momentum.z) > 0);
}

TEST_CASE("a tabulated pulse, a chirp in time and an offset ellipsoid are read") {
  const DeckFolder folder;
  folder.write("ramp.txt", "# t[ps] intensity\n0 0\n3 1\n");
  const auto moments = compute_statistics(
      folder
          .read("tracking: {stop: {z: 1 m}}\nbeam: {charge: 1 pC, count: 10000, distribution: "
                "{kinetic_energy: 1 MeV, chirp: 2 keV/ps,"
                "t: {type: table, file: ramp.txt}, ellipsoid: {radius: 1 mm, y: 2 mm}, y: 5 mm}}")
          .simulation.beam,
      single_rank());
  CHECK_THAT(moments.mean_t, WithinRel(2e-12, 1e-4));
  CHECK_THAT(moments.mean_kinetic_energy, WithinRel(1e6, 1e-6));
  CHECK_THAT(moments.sigma_energy, WithinRel(2e3 / std::sqrt(2.0), 1e-3));
  CHECK_THAT(moments.mean_position.y, WithinRel(5e-3, 1e-3));
  CHECK_THAT(moments.sigma_position.y, WithinRel(2e-3 / std::sqrt(5.0), 1e-3));
}

TEST_CASE("docs/elements.md is current (HORNBEAM_UPDATE_DOCS=1 rewrites it)") {
  const auto path = source_folder() / "docs/elements.md";
  std::ifstream file(path);
  const std::string page(std::istreambuf_iterator<char>(file), {});
  const std::string marker = "<!-- The rest is generated from the parameter tables. -->\n";
  REQUIRE_THAT(page, ContainsSubstring(marker));
  std::string expected = page.substr(0, page.find(marker)) + marker;
  for (const ElementType& type : element_types()) {
    expected += "\n" + element_reference(type);
  }
  if (std::getenv("HORNBEAM_UPDATE_DOCS") != nullptr) {
    std::ofstream(path) << expected;
  }
  CHECK(page == expected);
}

}  // namespace hornbeam
