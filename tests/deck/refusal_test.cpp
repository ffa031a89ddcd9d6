#include <fmt/format.h>

#include "deck_folder.hpp"
#include "support/catch.hpp"

namespace hornbeam {
namespace {

struct Fault {
  std::string input;
  std::string message;
};

}  // namespace

TEST_CASE("a faulty deck is refused with its line, key and remedy") {
  const std::string iris = "{name: a, type: aperture, z: 0, radius: 1 mm}";
  const std::vector<Fault> faults{
      {"cathode:\n  image_chrage: true",
       "deck.yaml:4: cathode: unknown key 'image_chrage'\n  Did you mean 'image_charge'?"},
      {"cathode: {z: 1 ns}", "deck.yaml:3: cathode.z: '1 ns' is a time (s)\n  Give a length (m)."},
      {"cathode:\n  z: 0,5 m", "decimal point"},
      {"cathode: {z: 0,5 m}", "deck.yaml:3: the comma in '0,5 m' ends the value"},
      {"cathode:\n  z: 0\n\timage_charge: true",
       "deck.yaml:5: not valid YAML: the line is indented with a tab"},
      {"\4cathode: {}", "deck.yaml:3: the text holds the control code"},
      {"cathode: {z: .nan}", "finite number"},
      {"cathode:", "cathode: found no value"},
      {"cathode: {z: 0, z: 1}", "duplicate key 'z'"},
      {"beam: {}", "deck.yaml:3: duplicate key 'beam'"},
      {"cathode: {z: 0", "not valid YAML"},
      {"---\ncathode: {}", "follows the end"},
      {"lattice: !include a.yaml", "unknown YAML tag"},
      {"lattice: &a [*a]", "alias stands inside"},
      {"lattice: " + std::string(1000, '[') + std::string(1000, ']'), "deck.yaml:3: "},
      {"variables: {a: b, b: 2 * a}", "depends on itself: a -> b -> a"},
      {"variables: {gap: 1 m, b: 2 * gpa}", "Did you mean 'gap'?"},
      {"variables: {pi: 3}", "cannot name a variable"},
      {"variables: {m: 2, b: 1 V/m}", "could be the unit or the variable"},
      {"lattice: [{name: a, type: quadrupol}]", "Did you mean 'quadrupole'?"},
      {"lattice: [{name: a, tpye: dipole}]", "Did you mean 'type'?"},
      {"lattice: [{name: a, type: dipole, z: 0, field: 1 T}]", "lattice.a: the key 'length' is missing"},
      {"lattice: [{name: a, type: dipole, z: 0, field: 1 T, length: -1}]",
       "lattice.a.length: '-1' is out of range"},
      {"lattice:\n- {name: a, type: field_map, field: electric, z: 0, file: map.txt,\n   peak: 1 T}",
       "deck.yaml:5: lattice.a.peak"},
      {"lattice: [" + iris + ", " + iris + "]", "duplicate name 'a'"},
      {"lattice: missing.yaml", "there is no file"},
      {"lattice: loop.yaml", "loop.yaml contains itself"},
      {"lines: {a: [{line: b}], b: [{line: a}]}\nlattice: [{line: a}]", "contains itself"},
      {"lines: {cell: []}\nlattice: [{line: cel}]", "Did you mean 'cell'?"},
      {"lines: {a: []}\nlattice: [{name: b, line: a, repeat: 2}]", "needs 'name', 'repeat' and 'spacing'"},
      {"lines: {a: [], b: [{name: c, line: a, repeat: 9999, spacing: 1}]}\nlattice: [{name: d, line: b, "
       "repeat: 9999, spacing: 1}]",
       "more than 100000"},
      {"output: {screens: [{name: ../x, z: 1}]}", "cannot be a name"},
      {"output: {screens: [{name: =1+1, z: 1}]}", "cannot be a name"},
      {"output: {screens: [{name: a, z: 1}, {name: A, z: 2}]}", "duplicate name 'A'"},
      {"output: {snapshots: {from: 0, to: 1, step: 1 ps}}", "too many"},
      {"output: {snapshots: {from: 1, to: 0, count: 3}}", "does not ascend"},
      {"space_charge: {tolerance: 0.5}", "deck.yaml:3: space_charge: tolerance"}};
  const DeckFolder folder;
  folder.write("loop.yaml", "- include: loop.yaml");
  folder.write("map.txt", "0 1\n1 1\n");
  for (const Fault& fault : faults) {
    CHECK_THAT(folder.refusal(minimal_deck + fault.input), ContainsSubstring(fault.message));
  }
  CHECK_THAT(folder.refusal(""), ContainsSubstring("this is not a deck"));
  CHECK_THROWS_AS(folder.read(","), InputError);
}

TEST_CASE("aliases cannot multiply without bound") {
  std::string deck = "a0: &a0 [x, x]\n";
  for (int level = 1; level < 35; ++level) {
    deck += fmt::format("a{0}: &a{0} [*a{1}, *a{1}]\n", level, level - 1);
  }
  CHECK_THAT(DeckFolder().refusal(deck), ContainsSubstring("too large"));
}

TEST_CASE("a faulty --set is refused") {
  const std::vector<Fault> faults{
      {"beam.charge", "is not KEY=VALUE"},
      {"beam.chrage=1pC", "--set: beam: unknown key 'chrage'\n  Did you mean 'charge'?"},
      {"cathode=#1", "'#1' is no value"},
      {"cathode=%", "'%' is no value"},
      {"tracking.stop=1ns", "keys among: time, z"},
      {"lattice.iris=1", "one key at a time"},
      {"beam.charge.x=1", "is a single value"},
      {"beam.charge=-1pC", "the species gives the sign"},
      {"beam.count=1e15", "too many"},
      {"beam.count=2.5", "not a whole number"},
      {"beam.species=protn", "Did you mean 'proton'?"},
      {"beam.species={charge: 6, mass: 12 u}", "Write '6 e'"},
      {"beam.file=a.txt", "cannot be given together with 'file'"},
      {"beam.distribution.pz=1MeV/c", "cannot be given together with 'kinetic_energy'"},
      {"beam.distribution.px=5MeV/c", "less than its transverse momentum needs"},
      {"beam.distribution.z=-1mm", "starts 1 mm behind the cathode"},
      {"beam.distribution.x={type: uniform, min: 1, max: 0}", "the distribution is empty"},
      {"beam.distribution.chirp=1keV/mm", "no spread in z"},
      {"beam.distribution.t=2ns", "before the first particle appears"},
      {"tracking.stop.time=null", "nothing says when to stop"},
      {"tracking.stop.tmie=null", "Did you mean 'time'?"},
      {"tracking.step=1e-30", "the run would take"},
      {"tracking={stop: {z: 3 m}, step: 1e-16 s}", "1e+08 of these"},
      {"tracking.max_step=5e-17", "2e+07 of these, and the limit is 10000000"},
      {"lattice.irs.radius=1mm", "Did you mean 'iris'?"},
      {"lattice.iris.raduis=1mm", "Did you mean 'radius'?"},
      {"gpa=1m", "Did you mean 'gap'?"}};
  const DeckFolder folder;
  const std::string deck =
      minimal_deck +
      "cathode: {}\nvariables: {gap: 1 m}\nlattice: [{name: iris, type: aperture, z: gap, radius: 1 mm}]";
  for (const Fault& fault : faults) {
    CHECK_THAT(folder.refusal(deck, {fault.input}), ContainsSubstring(fault.message));
  }
}

}  // namespace hornbeam
