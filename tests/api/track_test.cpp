#include "hornbeam/api/track.hpp"

#include <cmath>
#include <numbers>

#include "core/constants.hpp"
#include "deck/deck_folder.hpp"
#include "hornbeam/deck/run.hpp"
#include "support/catch.hpp"

namespace hornbeam {
namespace {

constexpr double c = constants::speed_of_light;
constexpr double mc2 = constants::electron_rest_energy;
const Settings one_metre{{"tracking.stop.z", 1}, {"space_charge.method", "none"}};

Bunch electron_at(const Vec3& position, const Vec3& momentum) {
  Bunch bunch{.species = species_named("electron")};
  bunch.resize(1);
  bunch.position.set(0, position);
  bunch.momentum.set(0, momentum);
  bunch.weight[0] = 1e-15;
  return bunch;
}

Field no_field(const Vec3& /*position*/, double /*time*/) { return {}; }

Settings with(Settings settings, const Settings& more) {
  settings.insert(settings.end(), more.begin(), more.end());
  return settings;
}

}  // namespace

TEST_CASE("a long lens of one's own gives the betatron motion, also close to its axis and shifted") {
  const double offset = GENERATE(1e-5, 1e-9);
  const bool is_electric = GENERATE(false, true);
  const double u = GENERATE(0.002, 0.05, 20.0);
  const double wavenumber = 60;  // 1/m: about ten oscillations, in a field that is all but zero
  const double gradient = wavenumber * wavenumber * u * mc2 / c;
  const double speed = c * u / std::hypot(1.0, u);
  const auto lens = [&](const Vec3& at, double) {
    return is_electric ? Field{.electric = gradient * speed * Vec3{at.x, at.y, 0}}
                       : Field{.magnetic = gradient * Vec3{at.y, -at.x, 0}};
  };
  Lattice lattice;
  lattice.add("lens", {.length = 4, .feature_size = 4, .field = lens}, {{"z", 0.5}, {"offset.x", 1e-3}});
  const TrackingResult result = track(electron_at({1e-3 + offset, 0, 0}, {0, 0, u}), lattice, one_metre);
  CAPTURE(is_electric, u);
  CHECK_THAT((result.snapshots.back().particles.position.x[0] - 1e-3) / offset,
             WithinAbs(std::cos(wavenumber), 2e-3));
}

TEST_CASE("a turned RF gap of one's own gives the kick of its transit time") {
  constexpr double frequency = 3e9;
  constexpr double length = 0.23;
  constexpr double peak = 1e3;
  constexpr double omega = 2 * std::numbers::pi * frequency;
  const auto gap = [](const Vec3&, double time) {
    return Field{.electric = {peak * std::cos(omega * time), 0, 0}};
  };
  Lattice lattice;
  lattice.add("gap", {.length = length, .feature_size = length, .frequency = frequency, .field = gap},
              {{"z", 0.4}, {"rotation.z", "90 deg"}});
  const Vec3 momentum =
      track(electron_at({}, {0, 0, 10}), lattice, one_metre).snapshots.back().particles.momentum.get(0);
  const double speed = c * 10 / std::hypot(1.0, 10.0);
  const double kick =
      -peak * c / mc2 / omega *
      (std::sin(omega * (0.4 + length / 2) / speed) - std::sin(omega * (0.4 - length / 2) / speed));
  CHECK_THAT(momentum.y, WithinRel(kick, 1e-3));
  CHECK_THAT(momentum.x, WithinAbs(0, 1e-12));
}

TEST_CASE("a well of one's own holds a cold sphere against its space charge") {
  constexpr double radius = 1e-3;
  constexpr double slope = constants::coulomb_constant * 1e-12 / (radius * radius * radius);  // Gauss's law
  const Bunch beam =
      make_beam({{"charge", "1 pC"}, {"count", 2000}, {"distribution.ellipsoid.radius", radius}});
  const auto well = [](const Vec3& at, double) { return Field{.electric = slope * at}; };
  Lattice lattice;
  lattice.add("well", {.length = HUGE_VAL, .feature_size = radius, .field = well}, {{"z", 0}});
  std::vector<double> sizes;
  const auto keep_size = [&](const Snapshot& step) { sizes.push_back(step.statistics.sigma_position.x); };
  const Settings stop{{"tracking.stop.time", "3 ns"}};  // over a period of the breathing mode
  const TrackingResult held = track(beam, lattice, stop, keep_size);
  CHECK(sizes.size() == held.steps + 1);
  CHECK(held.space_charge_solves >= held.steps);
  for (const double size : sizes) {
    // The macroparticles' own size softens the edge, by a few per cent at this count.
    CHECK_THAT(size, WithinRel(radius / std::sqrt(5.0), 0.04));
  }
  CHECK(track(beam, {}, stop).snapshots.back().statistics.sigma_position.x > radius);
}

TEST_CASE("a program gets the particles of the deck that says the same") {
  const DeckFolder folder;
  folder.write("[gun]: a.yaml",
               "variables: {field: -5 MV/m}\nlattice: [{name: gun, type: uniform_field, z: 5 cm, length: 10 "
               "cm, ez: field}]");
  folder.write("deck.yaml", R"(
beam: {charge: 1 pC, count: 100, distribution: {r: {type: uniform, max: 1 mm}, t: {type: uniform, width: 5 ps}}}
cathode: {image_charge: false}
lattice:
  - {include: "[gun]: a.yaml"}
  - {name: cavity, type: pillbox, z: 0.2, length: 2 cm, frequency: 3 GHz, energy_gain: 100 keV}
  - {name: iris, type: aperture, z: 0.25, radius: 0.8 mm}
tracking: {stop: {z: 0.3}}
output: {snapshots: [0.2 ns], screens: [{name: yag, z: 0.28}]}
)");
  const auto results =
      run_deck(folder.path() / "deck.yaml", {.overrides = {"field=-6MV/m"}, .folder = folder.path() / "out"});

  Lattice lattice;
  lattice.include(folder.path() / "[gun]: a.yaml")
      .add("cavity", "pillbox",
           {{"z", 0.2}, {"length", "2 cm"}, {"frequency", 3e9}, {"energy_gain", "100 keV"}})
      .add("iris", "aperture", {{"z", 0.25}, {"radius", 1}});
  const TrackingResult result = track(make_beam({{"charge", "1 pC"},
                                                 {"count", 100},
                                                 {"distribution.r", "{type: uniform, max: 1 mm}"},
                                                 {"distribution.t.type", "uniform"},
                                                 {"distribution.t.width", "5 ps"}}),
                                      lattice,
                                      {{"cathode.image_charge", false},
                                       {"field", "-6 MV/m"},
                                       {"lattice.iris.radius", "0.8 mm"},
                                       {"tracking.stop.z", 0.3},
                                       {"output.snapshots", "[0.2 ns]"},
                                       {"output.screens", "[{name: yag, z: 0.28}]"}});

  REQUIRE(result.snapshots.size() == 2);
  CHECK_THAT(result.snapshots.front().time, WithinRel(0.2e-9, 1e-15));
  const ScreenRecord& yag = result.screens.at(0);
  CHECK(yag.name == "yag");
  CHECK_THAT(yag.statistics.mean_kinetic_energy, WithinRel(700e3, 1e-3));
  CHECK(yag.particles.size() + result.losses.at("aperture iris").count == 100);
  CHECK_THAT(result.notices.back(), ContainsSubstring("cavity: phase"));
  write_beam(folder.path() / "yag.h5", yag.particles);
  const Bunch own = make_beam({{"file", folder.path() / "yag.h5"}});
  const Bunch of_deck = make_beam({{"file", results / "screens/yag.h5"}});
  CHECK(own.position.x == of_deck.position.x);
  CHECK(own.momentum.z == of_deck.momentum.z);
  CHECK(own.id == of_deck.id);
  CHECK_THAT(compute_statistics(own).norm_emit_x, WithinRel(yag.statistics.norm_emit_x, 1e-9));
}

TEST_CASE("a program's own exceptions reach it from the threads and from the observer") {
  struct OwnFailure {};
  const Bunch beam =
      make_beam({{"charge", "1 pC"}, {"count", 1000}, {"distribution.kinetic_energy", "1 MeV"}});
  const auto failing = [](const Vec3&, double) -> Field { throw OwnFailure(); };
  CHECK_THROWS_AS(track(beam, Lattice().add("a", {1e-2, 1e-2, 0, failing}, {{"z", 0.5}}), one_metre),
                  OwnFailure);
  CHECK_THROWS_AS(track(beam, {}, one_metre, [](const Snapshot&) { throw OwnFailure(); }), OwnFailure);
  const auto endless = [](const Vec3&, double) { return Field{.electric = {HUGE_VAL, 0, 0}}; };
  CHECK_THROWS_WITH(track(beam, Lattice().add("wild", {1e-2, 1e-2, 0, endless}, {{"z", 0.5}}), one_metre),
                    ContainsSubstring("not finite") && ContainsSubstring("'wild'"));
}

TEST_CASE("a program's faulty lattice or setting is refused with its key") {
  const auto refusal = [](const Lattice& lattice, const Settings& settings) -> std::string {
    try {
      return track(electron_at({}, {0, 0, 1}), lattice, settings).stop_reason;
    } catch (const InputError& error) {
      return error.what();
    }
  };
  const auto of_element = [&](const auto& element, const Settings& settings) {
    return refusal(Lattice().add("a", CustomElement(element), settings), one_metre);
  };
  CHECK_THAT(of_element(CustomElement{0, 1, 0, no_field}, {{"z", 0}}),
             ContainsSubstring("lattice.a: the element's length"));
  CHECK_THAT(of_element(CustomElement{1, 0, 0, no_field}, {{"z", 0}}), ContainsSubstring("feature_size"));
  CHECK_THAT(of_element(CustomElement{1, 1, -1, no_field}, {{"z", 0}}), ContainsSubstring("frequency"));
  CHECK_THAT(of_element(CustomElement{1, 1}, {{"z", 0}}), ContainsSubstring("field is not set"));
  CHECK_THAT(of_element(CustomElement{1, 1, 0, no_field}, {}), ContainsSubstring("'z' is missing"));
  CHECK_THAT(refusal(Lattice().add("q", "quadrupol", {}), one_metre), ContainsSubstring("quadrupole"));
  CHECK_THAT(refusal(Lattice().add("q", "aperture", {{"z", "1 s"}, {"radius", 1}}), one_metre),
             ContainsSubstring("lattice.q.z: '1 s' is a time"));
  CHECK_THROWS_WITH(Lattice().add("q", "aperture", {{"name", "p"}}), ContainsSubstring("twice"));
  CHECK_THAT(refusal({}, {}), ContainsSubstring("'stop' is missing"));
  for (const auto& [setting, message] :
       std::vector<std::pair<Setting, std::string>>{{{"tracking.acuracy", 1e-4}, "accuracy"},
                                                    {{"tracking..step", 1}, "not a key"},
                                                    {{"", 1}, "not a key"},
                                                    {{"tracking.step", std::nan("")}, "tracking.step"},
                                                    {{"tracking.step", 1e-17}, "the limit is 10000000"},
                                                    {{"output.screens", "[1 m"}, "output.screens"},
                                                    {{"output.gdf", true}, "writes no file"},
                                                    {{"beam.charge", 1}, "as arguments"},
                                                    {{"lattice.b.z", 1}, "lattice.b.z"},
                                                    {{"cathode.z", 0.5}, "behind the cathode"}}) {
    CHECK_THAT(refusal({}, with(one_metre, {setting})), ContainsSubstring(message));
  }
}

TEST_CASE("a program's faulty bunch is refused") {
  const auto refuse = [](const std::function<void(Bunch&)>& spoil, const std::string& message) {
    Bunch bunch = electron_at({}, {0, 0, 1});
    spoil(bunch);
    CHECK_THROWS_WITH(track(bunch, {}, one_metre), ContainsSubstring(message));
  };
  refuse([](Bunch& bunch) { bunch.species = {}; }, "species");
  refuse([](Bunch& bunch) { bunch.species.rest_energy *= 2; }, "its own charge and mass");
  refuse([](Bunch& bunch) { bunch.time.clear(); }, "time has 0 values for 1 particles");
  refuse([](Bunch& bunch) { bunch.momentum.y[0] = std::nan(""); }, "momentum/y is not finite");
  refuse([](Bunch& bunch) { bunch.weight[0] = -1; }, "negative");
  refuse([](Bunch& bunch) { bunch.resize(0); }, "no particle");
  refuse(
      [](Bunch& bunch) {
        bunch.resize(2);
        bunch.id = {7, 7};
      },
      "two particles have the id 7");
  CHECK_THROWS_WITH(species_named("electorn"), ContainsSubstring("electron"));
  CHECK_THROWS_WITH(make_beam({{"count", 10}}), ContainsSubstring("beam: the key"));
}

}  // namespace hornbeam
