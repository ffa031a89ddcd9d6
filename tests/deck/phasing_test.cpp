// The crests are checked by scanning plain phases with the ordinary tracker and its Boris pusher.
#include <fmt/format.h>

#include <cmath>
#include <functional>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "deck/section.hpp"
#include "deck_folder.hpp"
#include "support/catch.hpp"
#include "tracking/track.hpp"

namespace hornbeam {
namespace {

using Words = std::vector<std::string>;

constexpr double rad_per_degree = constants::pi / 180;

/// Of the one particle at the end of the run, eV; zero if it is lost.
double tracked_energy(const Description& description) {
  struct LastEnergy final : Observer {
    double energy = 0;
    void on_snapshot(double /*time*/, const Bunch& bunch) override {
      energy = bunch.size() == 0 ? 0 : bunch.species.rest_energy * kinetic_factor(bunch.momentum.get(0));
    }
  } observer;
  track(description.simulation, observer);
  return observer.energy;
}

double resolved_value(const Description& description, const std::string& element, const std::string& key) {
  for (const Node& item : description.resolved.find("lattice")->children) {
    if (item.find("name")->text == element && item.find(key) != nullptr) {
      return evaluate(item.find(key)->text, Scope{}, {}).value;
    }
  }
  return NAN;
}

/// One particle, whose energy is read at the time `stop`.
std::string one_particle_deck(const std::string& beam, const std::string& stop, const std::string& rest) {
  return fmt::format(
      "beam: {{charge: 1 fC, count: 1, {}}}\nspace_charge: {{method: none}}\n"
      "tracking: {{stop: {{time: {}}}, accuracy: 1e-6}}\n{}\n",
      beam, stop, rest);
}

std::string moving_at(const std::string& energy) { return "distribution: {kinetic_energy: " + energy + "}"; }

/// The tracked energy as a function of one cavity's phase in degrees, with all else as it was resolved.
struct PhaseScan {
  const Description& phased;
  std::string cavity;
  Words settings{};

  [[nodiscard]] double energy(double degrees, double accuracy = 1e-6) const {
    Words words = settings;
    words.push_back(fmt::format("lattice.{}.phase={} deg", cavity, degrees));
    words.push_back(fmt::format("tracking.accuracy={}", accuracy));
    return tracked_energy(read_document(phased.resolved, words, single_rank()));
  }

  [[nodiscard]] double best_around(double centre, double step, int steps, double accuracy) const {
    std::pair best{-1.0, centre};
    for (int i = -steps; i <= steps; ++i) {
      best = std::max(best, {energy(centre + i * step, accuracy), centre + i * step});
    }
    return best.second;
  }

  [[nodiscard]] double phase() const { return resolved_value(phased, cavity, "phase") / rad_per_degree; }

  /// The resolved phase less the crest of a scan whose last step is 0.04 degrees.
  [[nodiscard]] double off_crest() const {
    const double rough = best_around(best_around(180, 6, 30, 1e-3), 1, 6, 1e-4);
    return std::remainder(phase() - best_around(best_around(rough, 0.2, 5, 1e-6), 0.04, 5, 1e-6), 360);
  }
};

/// A 1.5-cell S-band gun whose cathode is at `origin` of the table's own z.
void write_gun_map(const DeckFolder& folder, double origin) {
  std::string table;
  for (int i = 0; i <= 130; ++i) {
    const double z = 1e-3 * i;
    table += fmt::format("{} {}\n", origin + z, std::cos(59.86 * z) / (1 + std::exp((z - 0.08) / 0.006)));
  }
  folder.write("gun.txt", table);
}

/// A gap of 4 cm, 1 MV/m at its peak, as a grid with the given transverse columns and nodes.
void write_gap_grid(const DeckFolder& folder, const std::string& columns, const Words& nodes) {
  std::string table = "# " + columns + "\n";
  for (const std::string& node : nodes) {
    for (int i = 0; i <= 20; ++i) {
      table += fmt::format("{} {} {}\n", node, 0.3 + 2e-3 * i, 1e6 * std::sin(constants::pi * i / 20));
    }
  }
  folder.write("gap.txt", table);
}

const std::string gun_element =
    "{name: gun, type: field_map, field: electric, file: gun.txt, frequency: 2856 MHz, ";

}  // namespace

TEST_CASE("phasing: a gun's crest is the scan's, wherever its map's origin lies", "[slow]") {
  const auto [origin, peak] = GENERATE(std::pair{0.0, 120e6}, std::pair{-0.37, -60e6}, std::pair{2.0, 30e6});
  const DeckFolder folder;
  write_gun_map(folder, origin);
  const Description gun = folder.read(one_particle_deck(
      "distribution: {t: 17 ps}", "1.5 ns",
      fmt::format("cathode: {{z: 0}}\nlattice:\n- {}z: {}, peak: {}, off_crest: 0}}\n"
                  "- {{name: coil, type: solenoid, z: 0.1, length: 0.1, radius: 0.05, field: 0.1 T}}",
                  gun_element, -origin, peak)));
  CHECK_THAT((PhaseScan{gun, "gun"}.off_crest()), WithinAbs(0, 0.1));
}

TEST_CASE("phasing: a gun meets its gain, and its zero crossing is that of the field on the cathode") {
  const DeckFolder folder;
  write_gun_map(folder, 0);
  const std::string deck = one_particle_deck(
      "distribution: {}", "1 ns", "cathode: {}\nlattice:\n- " + gun_element + "z: 0, energy_gain: 4 MeV}");
  const Description on_crest = folder.read(deck);
  CHECK_THAT(tracked_energy(on_crest), WithinRel(4e6, 1e-5));
  CHECK_THAT((PhaseScan{on_crest, "gun"}.off_crest()), WithinAbs(0, 0.1));

  // cos(phase) turns negative, and so accelerates electrons, at 90 degrees.
  const Description launched = folder.read(deck, {"lattice.gun.off_zero_crossing=50deg"});
  CHECK_THAT((PhaseScan{launched, "gun"}.phase()), WithinAbs(140, 0.01));
  CHECK_THAT(tracked_energy(launched), WithinRel(4e6, 1e-5));
  CHECK_THAT(tracked_energy(folder.read(deck, {"lattice.gun.phase=120deg"})), WithinRel(4e6, 1e-5));
}

TEST_CASE("phasing: a slow beam in every kind of cavity", "[slow]") {
  const DeckFolder folder;
  std::string cavity = GENERATE(
      as<std::string>{}, "type: pillbox, length: 2 cm", "type: pillbox, length: 2 cm, bore_radius: 4 mm",
      "type: pillbox, length: 2 cm, rotation: {y: 170 deg}, offset: {x: 1 cm}",
      "type: standing_wave_cavity, cells: 3, cell_length: 6 cm",
      "type: travelling_wave_structure, length: 0.1 m, entrance_gamma: 1.2", "r z ez", "x y z ez");
  if (cavity.ends_with("z ez")) {
    write_gap_grid(folder, cavity,
                   cavity == "r z ez" ? Words{"0", "0.01"} : Words{"-1 -1", "-1 1", "1 -1", "1 1"});
    cavity = "type: field_map, file: gap.txt, offset: {z: -0.32}";
  }
  INFO(cavity);
  const Description buncher = folder.read(one_particle_deck(
      moving_at("100 keV"), "4 ns",
      "lattice:\n- {name: b, z: 0.2, frequency: 1.3 GHz, crest_gain: 30 keV, off_crest: -30 deg, " + cavity +
          "}"));
  const PhaseScan scan{buncher, "b"};
  CHECK_THAT(scan.off_crest(), WithinAbs(-30, 0.1));
  CHECK_THAT(scan.energy(scan.phase() + 30) - 100e3, WithinRel(30e3, 1e-4));
}

TEST_CASE("phasing: at its zero crossing a buncher keeps the energy, and speeds up the tail") {
  const DeckFolder folder;
  const Description buncher = folder.read(one_particle_deck(
      moving_at("30 keV"), "4 ns",
      "lattice: [{name: b, type: pillbox, z: 0.1, length: 2 cm, frequency: 1.3 GHz, peak: 0.6 MV/m, "
      "off_zero_crossing: 0}]"));
  CHECK_THAT(tracked_energy(buncher), WithinAbs(30e3, 1));  // 0.1 degree is 18 eV
  CHECK(tracked_energy(read_document(buncher.resolved, {"beam.distribution.t=1ps"}, single_rank())) >
        30e3 + 50);
}

TEST_CASE("phasing: a rigid beam has the phase and the transit-time factor of the closed form") {
  const DeckFolder folder;
  folder.write("beam.txt", "0 0 0.01 0 0 1e10 1e-12\n0 0 0.03 0 0 1e10 5e-12\n");
  const Description linac = folder.read(
      "beam: {charge: 1 pC, file: beam.txt}\ntracking: {stop: {time: 1 ps}}\n"
      "lattice: [{name: a, type: pillbox, z: 7, length: 0.1, frequency: 1 GHz, energy_gain: -1 MeV, "
      "off_crest: 120 deg}]");
  const double k = 2 * constants::pi * 1e9 / constants::c;
  const double crest = constants::pi - k * (7 - 0.02 + constants::c * 3e-12);
  CHECK_THAT(std::remainder((PhaseScan{linac, "a"}.phase()) - crest / rad_per_degree, 360),
             WithinAbs(120, 2e-3));
  CHECK_THAT(resolved_value(linac, "a", "peak"), WithinRel(2e6 / (2 / k * std::sin(k * 0.05)), 1e-4));
}

TEST_CASE("phasing: a chain is phased in the order in which the beam meets it", "[slow]") {
  const DeckFolder folder;
  const std::string species = GENERATE("proton", "{charge: -3 e, mass: 2 u}");
  const std::string gap =
      "type: pillbox, length: 2 cm, frequency: 200 MHz, off_crest: -25 deg, energy_gain: ";
  const Description chain = folder.read(one_particle_deck(
      "species: " + species + ", " + moving_at("1 MeV"), "90 ns",
      fmt::format("lattice:\n- {{name: c, z: 0.7, {0}0.4 MeV}}\n- {{name: a, z: 0.1, {0}0.2 MeV}}\n"
                  "- {{name: b, z: 0.4, {0}0.3 MeV}}",
                  gap)));
  CHECK_THAT(tracked_energy(chain) - 1e6, WithinRel(0.9e6, 1e-4));
  CHECK_THAT((PhaseScan{chain, "a", {"lattice.b.peak=0", "lattice.c.peak=0"}}.off_crest()),
             WithinAbs(-25, 0.1));
  CHECK_THAT((PhaseScan{chain, "b", {"lattice.c.peak=0"}}.off_crest()), WithinAbs(-25, 0.1));
  CHECK_THAT((PhaseScan{chain, "c"}.off_crest()), WithinAbs(-25, 0.1));
}

TEST_CASE("phasing: fields that overlap") {
  const DeckFolder folder;
  const std::string deck = one_particle_deck(
      moving_at("200 keV"), "3 ns",
      "lattice:\n- {name: dc, type: uniform_field, z: 0.2, length: 0.2, ez: -0.5 MV/m}\n"
      "- {name: a, type: pillbox, z: 0.2, length: 6 cm, frequency: 1 GHz, energy_gain: 150 keV}\n"
      "- {name: b, type: pillbox, z: 0.19, length: 2 cm, frequency: 3 GHz, energy_gain: 40 keV}");
  const Description both = folder.read(deck);
  CHECK_THAT(tracked_energy(both), WithinRel(200e3 + 100e3 + 150e3 + 40e3, 1e-5));
  CHECK_THAT((PhaseScan{both, "a", {"lattice.b.peak=0"}}.off_crest()), WithinAbs(0, 0.1));
  CHECK_THAT((PhaseScan{both, "b"}.off_crest()), WithinAbs(0, 0.1));

  const Description fixed =
      folder.read(deck, {"lattice.b.phase=1", "lattice.b.peak=3MV/m", "lattice.b.z=0.23"});
  CHECK_THAT((PhaseScan{fixed, "a"}.off_crest()), WithinAbs(0, 0.1));
}

TEST_CASE("phasing: a cavity beyond a bend") {
  const DeckFolder folder;
  const double field = std::sqrt(1e6 * (1e6 + 2 * constants::electron_rest_energy)) / constants::c / 0.1;
  const Description line = folder.read(one_particle_deck(
      moving_at("1 MeV"), "4 ns",
      fmt::format(
          "lattice:\n- {{name: bend, type: sector_bend, s: 0.3, radius: 0.1, angle: 150 deg, field: {}}}\n"
          "- {{name: a, type: standing_wave_cavity, s: 0.6, cells: 2, frequency: 1.5 GHz, energy_gain: 1 "
          "MeV}}",
          field)));
  CHECK_THAT(tracked_energy(line), WithinRel(2e6, 1e-5));
  CHECK_THAT((PhaseScan{line, "a"}.off_crest()), WithinAbs(0, 0.1));
}

TEST_CASE("phasing: the resolved deck repeats the run, and --set replaces a phase or an amplitude") {
  const DeckFolder folder;
  const std::string deck = one_particle_deck(
      moving_at("1 MeV"), "1 ns",
      "lattice: [{name: a, type: pillbox, z: 0.1, length: 4 cm, frequency: 3 GHz, energy_gain: 1 MeV, "
      "off_crest: 10 deg}]");
  const Description first = folder.read(deck);
  const Description again = folder.read(first.resolved_yaml);
  CHECK(again.phasing.empty());
  CHECK(tracked_energy(again) == tracked_energy(first));
  CHECK_THAT(first.notices.at(0), ContainsSubstring("gains 1 MeV, to 2 MeV"));
  CHECK_THAT(describe(first), ContainsSubstring(first.notices.at(0)));

  const Description plain = folder.read(deck, {"lattice.a.phase=2", "lattice.a.peak=5MV/m"});
  CHECK(plain.phasing.empty());
  CHECK(resolved_value(plain, "a", "phase") == 2);
  CHECK(resolved_value(plain, "a", "peak") == 5e6);
  CHECK(resolved_value(folder.read(deck, {"lattice.a.phase=2", "lattice.a.off_crest=10deg"}), "a", "phase") ==
        resolved_value(first, "a", "phase"));
  CHECK_THAT(tracked_energy(folder.read(first.resolved_yaml, {"lattice.a.energy_gain=2MeV"})),
             WithinRel(3e6, 1e-5));
  for (const char* off : {"lattice.a.energy_gain=0", "lattice.a.peak=0"}) {
    CHECK_THAT(tracked_energy(folder.read(deck, {off})), WithinRel(1e6, 1e-12));
  }
}

TEST_CASE("phasing: what cannot be done is refused") {
  const DeckFolder folder;
  write_gap_grid(folder, "x y z ex", {"-1 -1", "-1 1", "1 -1", "1 1"});
  const auto refusal = [&](const std::string& keys, const Words& words = {}, const std::string& more = "") {
    return folder.refusal(
        minimal_deck + "lattice:\n- {name: a, z: 1, frequency: 1 GHz, " + keys + "}\n" + more, words);
  };
  const std::string pillbox = "type: pillbox, length: 5 cm, ";
  const std::string on_crest = pillbox + "energy_gain: 1 MeV";
  const std::vector<std::pair<std::string, std::string>> cases{
      {refusal(on_crest + ", peak: 1"),
       "deck.yaml:4: lattice.a.energy_gain: cannot be given together with 'peak'"},
      {refusal(on_crest + ", crest_gain: 1"), "crest_gain: cannot be given together with 'energy_gain'"},
      {refusal(on_crest + ", phase: 0, off_crest: 0"), "off_crest: cannot be given together with 'phase'"},
      {refusal(pillbox + "off_crest: 0"), "the key 'peak' is missing"},
      {refusal(on_crest, {"lattice.a.z=-1"}), "deck.yaml:4: lattice.a: the reference particle never reaches"},
      {refusal(on_crest, {"beam.distribution.kinetic_energy=0"}), "it stalls at (0, 0, 0) m"},
      {refusal(on_crest, {}, "- {name: b, type: aperture, z: 0.5, radius: 1 mm, offset: {x: 1 cm}}"),
       "it is absorbed by 'b'"},
      {refusal(on_crest, {}, "- {name: b, type: uniform_field, z: 0, by: 1 T}"), "has not met it after"},
      {refusal(on_crest, {"cathode={}"}, "- {name: b, type: uniform_field, z: 0, ez: 9 MV/m}"),
       "falls back on the cathode"},
      {refusal(on_crest + ", off_crest: -90 deg"), "where the cavity leaves the energy as it is"},
      {refusal(on_crest + ", off_crest: 150 deg"), "where the cavity decelerates"},
      {refusal(pillbox + "energy_gain: -2 MeV, off_crest: 180 deg"), "the reference particle has only 1 MeV"},
      {refusal(on_crest, {"lattice.a.length=c / 1 GHz", "beam.distribution.kinetic_energy=100GeV"}),
       "a gain of 1 MeV cannot be reached: the nearest found is"},
      {refusal(on_crest + ", offset: {x: 1 m}"), "no accelerating field on the reference particle's path"},
      {refusal("type: field_map, file: gap.txt, off_crest: 0"), "no accelerating field"},
      {refusal("type: field_map, file: gap.txt, off_crest: 0", {"lattice.a.frequency=null"}),
       "lattice.a.off_crest: a static field cannot be phased"}};
  for (const auto& [message, expected] : cases) {
    CHECK_THAT(message, ContainsSubstring(expected));
  }
}

}  // namespace hornbeam
