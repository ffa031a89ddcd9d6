#include <algorithm>
#include <numbers>

#include "core/constants.hpp"
#include "deck_folder.hpp"
#include "io/particles/astra_particles.hpp"
#include "support/catch.hpp"
#include "support/sample_moments.hpp"
#include "support/thread_ranks.hpp"

namespace hornbeam::sampled {
namespace {

constexpr double electron_mass = constants::electron_rest_energy;

std::string deck_with_beam(const std::string& beam, const std::string& rest = "") {
  return "beam: {" + beam + "}\ntracking: {stop: {time: 9 ns}}\n" + rest;
}

Bunch drawn_from(const std::string& distribution) {
  const std::string beam = "charge: 1 pC, count: 10000, distribution: {" + distribution + "}";
  return DeckFolder().read(deck_with_beam(beam)).simulation.beam;
}

TEST_CASE("linear edges, plateaus, parabolas and Rayleigh profiles have their closed-form moments") {
  const auto profile = [](const std::string& keys) { return drawn_from("x: {" + keys + "}").position.x; };
  // A trapezium is the sum of two uniform numbers, and a plateau that of a uniform and a logistic one.
  CHECK_THAT(rms(profile("type: flat_top, flat: 2, rise: 3, fall: 3, edges: linear")),
             WithinRel(std::sqrt((25.0 + 9) / 12), 1e-4));
  CHECK_THAT(mean(profile("type: flat_top, flat: 0, rise: 0, fall: 3, edges: linear")), WithinRel(1, 1e-4));
  const Column plateau = profile("type: plateau, centre: 7, width: 20, rise: 4");
  CHECK_THAT(mean(plateau), WithinRel(7, 1e-9));
  CHECK_THAT(rms(plateau), WithinRel(std::sqrt(400.0 / 12 + std::pow(std::numbers::pi, 2) / 3), 1e-4));
  CHECK_THAT(rms(profile("type: plateau, width: 1, rise: 1e-30")), WithinRel(1 / std::sqrt(12.0), 1e-4));
  CHECK_THAT(rms(profile("type: parabola, width: 2")), WithinRel(1 / std::sqrt(5.0), 1e-4));
  const Column rayleigh = profile("type: rayleigh, min: 1, scale: 2");
  CHECK_THAT(mean(rayleigh), WithinRel(1 + std::sqrt(std::numbers::pi), 1e-4));
  CHECK_THAT(rms(rayleigh), WithinRel(std::sqrt(4 - std::numbers::pi), 1e-3));
}

TEST_CASE("a waterbag fills a ball in six dimensions, and slopes shear it about its centre") {
  const Bunch b = drawn_from(
      "joint: waterbag, x: {type: gaussian, sigma: 1, centre: 5}, y: {type: gaussian, sigma: 2},"
      "z: {type: gaussian, sigma: 3, centre: -4}, px: {type: gaussian, sigma: 4}, py: {type: gaussian, "
      "sigma: 5},"
      "pz: {type: gaussian, sigma: 6, centre: 90}, dpx_dx: 2 eV/c/m, dpy_dy: -3, dpz_dz: 7");
  std::vector<Column> unit(6, Column(b.size()));
  Column volumes(b.size());
  for (std::size_t i = 0; i < b.size(); ++i) {
    const Vec3 r = b.position.get(i) - Vec3{5, 0, -4};
    const Vec3 p = electron_mass * b.momentum.get(i) - Vec3{2 * r.x, -3 * r.y, 90 + 7 * r.z};
    double squared = 0;
    for (std::size_t k = 0; const double value : {r.x, r.y / 2, r.z / 3, p.x / 4, p.y / 5, p.z / 6}) {
      unit[k++][i] = value;
      squared += value * value;
    }
    volumes[i] = std::pow(squared / 8, 3);
  }
  double worst = 0;
  for (std::size_t j = 0; j < 6; ++j) {
    worst = std::max(worst, std::abs(mean(unit[j])));
    for (std::size_t k = 0; k <= j; ++k) {
      worst = std::max(worst, std::abs(covariance(unit[j], unit[k]) - (j == k ? 1 : 0)));
    }
  }
  CHECK(worst < 0.005);  // half the noise of random points
  // The share of the ball that lies further in is uniform.
  CHECK(std::ranges::max(volumes) < 1.0001);
  CHECK_THAT(mean(volumes), WithinAbs(0.5, 0.001));
  CHECK_THAT(rms(volumes), WithinAbs(1 / std::sqrt(12.0), 0.001));
}

TEST_CASE("aspect makes an ellipse of a disc or a ring") {
  const Bunch disc = drawn_from("r: {type: uniform, max: 2}, aspect: 3, y: 1");
  CHECK_THAT(rms(disc.position.x), WithinRel(1, 1e-3));
  CHECK_THAT(rms(disc.position.y), WithinRel(3, 1e-3));
  CHECK_THAT(mean(disc.position.y), WithinRel(1, 1e-3));
  const Bunch ring = drawn_from("r: {type: uniform, min: 2, max: 2}, aspect: 3");
  CHECK_THAT(std::hypot(ring.position.x[7], ring.position.y[7] / 3), WithinRel(2, 1e-14));
}

// Line 1 has no charge, and the last particle is passive.
const std::string astra_cathode_rows =
    "2e-3 0 0.1 0 0 900 1 0 1 -1\n"
    "0 0 0 0 0 100 -0.003 -3 1 -1\n"
    "4e-3 0 0 0 0 -100 0.001 -1 1 -3\n"
    "9e-3 0 0 0 0 0 0.5 -1 1 -5\n";

TEST_CASE("rms and offset move a file's particles and its reference, before the train is made") {
  const DeckFolder folder;
  folder.write("in", astra_cathode_rows);
  const Simulation simulation =
      folder
          .read(deck_with_beam("file: in, reference: first_row, train: {count: 2, spacing: 1 ns},"
                               "rms: {x: 2 * sqrt(3) * 1 mm, t: sqrt(3) * 1 ps / 2},"
                               "offset: {z: 0.2, t: 3 ns, px: 7 eV/c}",
                               "cathode: {z: 0.3}"))
          .simulation;
  // By charge, x has the mean 1 mm and the rms sqrt(3) mm, and t has 998 ps and sqrt(3) ps.
  const Bunch& beam = simulation.beam;
  REQUIRE(beam.size() == 6);
  CHECK_THAT(beam.position.x[0], WithinRel(-1e-3, 1e-12));
  CHECK_THAT(beam.position.x[5], WithinRel(17e-3, 1e-12));
  CHECK_THAT(beam.time[1], WithinRel(3999.5e-12, 1e-12));
  CHECK_THAT(beam.time[4], WithinRel(4999.5e-12, 1e-12));
  CHECK(beam.position.z == Column(6, 0.3));  // which 0.1 + 0.2 is not
  const ParticleRow reference = simulation.reference.value();
  CHECK(reference.position.z == 0.3);
  CHECK_THAT(reference.position.x, WithinRel(3e-3, 1e-12));
  CHECK_THAT(reference.time, WithinRel(3999e-12, 1e-12));
  CHECK(norm(electron_mass * reference.momentum - Vec3{7, 0, 900}) < 1e-9);
}

TEST_CASE("a reference is the first row in the file's frame, or has stated coordinates") {
  const DeckFolder folder;
  folder.write("in", "# x y z px py pz\n1 0 0 0 0 5\n2 0 0 0 0 6\n");
  folder.write("astra", "1 0 0 0 0 5 0 0 1 5\n2 0 0 0 0 1 0 1 1 5\n");
  const auto reference = [&](const std::string& keys) {
    return folder.read(deck_with_beam("charge: 1 pC, " + keys, "frames: {side: {offset: {x: 10}}}"))
        .simulation.reference;
  };
  CHECK(!reference("file: in"));
  CHECK(reference("file: in, frame: side, reference: first_row")->position.x == 11);
  CHECK(reference("file: astra, frame: side, reference: first_row")->position.x == 11);
  const Vec3 momentum = reference("file: in, reference: {px: 1 MeV/c, kinetic_energy: 2 MeV}")->momentum;
  CHECK_THAT(electron_mass * momentum.x, WithinRel(1e6, 1e-14));
  CHECK_THAT(electron_mass * (std::hypot(1, norm(momentum)) - 1), WithinRel(2e6, 1e-14));
}

TEST_CASE(
    "only particles that wait make an ASTRA file a cathode's, and the others start with the reference") {
  const DeckFolder folder;
  folder.write("cathode", astra_cathode_rows + "0 0 -0.05 0 0 0 0 -1 1 -15\n0 0 -0.05 0 0 0 0 -1 1 5\n");
  CHECK(astra_cathode_z(folder.path() / "cathode") == 0.1);
  folder.write("flying", "0 0 0 0 0 900 1 -1 1 5\n0 0 0 0 0 0 0.5 -1 1 5\n");
  folder.write("table", "0 0 0 0 0 1\n");
  for (const char* name : {"flying", "table", "missing"}) {
    CHECK(!astra_cathode_z(folder.path() / name));
  }
  CHECK(folder.read(deck_with_beam("file: flying, reference: first_row")).simulation.beam.time ==
        Column(2, 1e-9));
}

TEST_CASE("particles behind the cathode appear on it when they would have reached it") {
  const DeckFolder folder;
  folder.write("partcl.data", "2\n1 0.1 2 0.2 -3e-6 0.3\n0 0 0 0 2e-6 0\n");
  const Bunch beam = folder
                         .read(deck_with_beam("file: partcl.data, format: impact, charge: 2 pC,"
                                              "offset: {z: -1 um, t: 1 ps}, emission_speed: 2e6 m/s",
                                              "cathode: {z: 0}"))
                         .simulation.beam;
  CHECK(beam.position.get(0) == Vec3{1, 2, 0});
  CHECK(beam.momentum.get(0) == Vec3{0.1, 0.2, 0.3});
  CHECK_THAT(beam.time[0], WithinRel(3e-12, 1e-14));
  CHECK_THAT(beam.position.z[1], WithinRel(1e-6, 1e-14));
  CHECK_THAT(beam.time[1], WithinRel(1e-12, 1e-14));
}

TEST_CASE("ranks adjust their shares and the reference as one rank does, even if a share is empty") {
  const DeckFolder folder;
  folder.write("astra", astra_cathode_rows);
  folder.write("impact", "1 0 0 0 -3e-6 0.3\n4 0 0 0 -1e-6 0\n2 0 0 0 -2e-6 0\n");
  for (const std::string file : {"astra", "impact, format: impact"}) {
    const Simulation alone =
        folder
            .read(
                deck_with_beam("file: " + file +
                                   ", charge: 1 pC, reference: first_row, rms: {x: 1 mm},"
                                   "offset: {y: 1 mm}, emission_speed: 1e6, train: {count: 2, spacing: 1 ns}",
                               "cathode: {z: 0}"))
            .simulation;
    std::vector<Simulation> shares(4, alone);
    testing::run_on_ranks(shares.size(), [&](Communicator& ranks) {
      shares[ranks.rank()] = read_description(folder.path() / "deck.yaml", {}, ranks).simulation;
    });
    const auto is_same = [](const ParticleRow& a, const ParticleRow& b) {
      return a.position == b.position && a.momentum == b.momentum && a.time == b.time;
    };
    std::size_t matches = 0;
    for (const Simulation& share : shares) {
      CHECK(is_same(share.reference.value(), alone.reference.value()));
      for (std::size_t i = 0; i < share.beam.size(); ++i) {
        const auto place = static_cast<std::size_t>(share.beam.id[i] - 1);
        matches += is_same(row_of(share.beam, i), row_of(alone.beam, place)) ? 1 : 0;
      }
    }
    CHECK(matches == 6);
  }
}

TEST_CASE("keys that cannot act on a beam are refused") {
  const DeckFolder folder;
  const std::string second = "{name: b, charge: 1 pC, count: 1, distribution: {}, reference: {pz: 1}}";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"beam.rms={x: 1 mm}", "spread in x is zero"},
      {"beam.emission_speed=1e6", "no cathode"},
      {"beam.format=impact", "cannot be given together"},
      {"beam.reference=first_row", "only a file"},
      {"beam.reference=mean", "unknown value"},
      {"beam.reference={px: 1 MeV/c, kinetic_energy: 1 eV}", "less than px and py need"},
      {"beam.distribution.aspect=2", "'r', which is missing"},
      {"beam.distribution.dpz_dz=2", "cannot be given together"},
      {"beam.distribution={joint: waterbag, x: {type: gaussian, sigma: 1, cut: 2}}", "without limits"},
      {"beam=[{name: a, charge: 1 pC, count: 1, distribution: {}}, " + second + "]", "first beam only"}};
  for (const auto& [change, message] : cases) {
    CHECK_THAT(folder.refusal(minimal_deck, {change}), ContainsSubstring(message));
  }
  CHECK_THAT(folder.refusal(minimal_deck + "cathode: {z: 0}", {"beam.reference={z: -1 mm}"}),
             ContainsSubstring("1 mm behind the cathode"));
}

}  // namespace
}  // namespace hornbeam::sampled
