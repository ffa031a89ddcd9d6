#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "core/constants.hpp"
#include "deck/gpt/statements.hpp"
#include "deck_folder.hpp"
#include "io/gdf.hpp"
#include "support/catch.hpp"
#include "support/reference_data.hpp"
#include "tracking/track.hpp"

namespace hornbeam {
namespace {

/// One line: an electron of gamma beta 10 along z.
const std::string electron = "setstartpar(\"b\", 0,0,0, 0,0,10, me,qe,1);\n";

struct Recording final : Observer {
  void on_snapshot(double /*time*/, const Bunch& bunch) override { last = bunch; }
  void on_screen(const Screen& /*screen*/, const Bunch& crossings) override { screens.push_back(crossings); }

  Bunch last;
  std::vector<Bunch> screens;
};

Recording run_gpt(const std::string& text, const DeckFolder& folder = {}) {
  Recording recording;
  track(folder.read_gpt("accuracy(7);" + text).simulation, recording);
  return recording;
}

std::string gpt_refusal(const std::string& text, const std::vector<std::string>& overrides = {}) {
  try {
    return "accepted:\n" + DeckFolder().read_gpt(text, overrides).resolved_yaml;
  } catch (const InputError& error) {
    return error.what();
  }
}

}  // namespace

TEST_CASE("GPT's sector magnet leads an electron onto the next system's axis, in any plane") {
  const double tilt = GENERATE(0.0, 1.0, constants::pi / 2, constants::pi, -2.0);
  const Recording run = run_gpt(electron + "t = " + std::to_string(tilt) + R"(;
      a = 2; R = 0.3; side = R*(1 - cos(a));
      ccs("wcs", side*cos(t), side*sin(t), 1 + R*sin(a),  cos(a)*cos(t), cos(a)*sin(t), -sin(a),  -sin(t), cos(t), 0, "arm 1");
      sectormagnet("wcs", "arm 1", R, 10*me*c/|qe|/R);
      erect("wcs", "z", 0.5, 9, 9, 0.1, 0);
      screen("arm 1", "z", 1, 0.5);)");
  const Bunch& screen = run.screens.at(0);
  REQUIRE(screen.size() == 1);
  CHECK_THAT(norm(screen.position.get(0) - Vec3{0, 0, 0.5}), WithinAbs(0, 5e-6));
  CHECK_THAT(screen.time[0] * constants::speed_of_light * 10 / std::sqrt(101),
             WithinAbs(1 + 0.6 + 1.5, 5e-6));
}

TEST_CASE("a GPT particle feels only the elements of its own system") {
  const std::string line = R"(ccs("wcs", "z", 1, "next"); screen("next", "I", 1);
      ecyl("wcs", "z", 1.5, 1, 0.1, -1e6); ecyl("next", "z", 0.5, 1, 0.1, -2e6);)";
  const auto gain = [&](const std::string& start) {
    const Vec3 u = run_gpt(electron + line + start).last.momentum.get(0);
    return (std::sqrt(1 + dot(u, u)) - std::sqrt(101)) * constants::electron_rest_energy;
  };
  CHECK_THAT(gain(""), WithinRel(1e5, 1e-5));
  CHECK_THAT(gain(R"(ccsflip("wcs", "z", 1, "next");)"), WithinRel(2e5, 1e-5));
  CHECK_THAT(gain(R"(settransform("next", "I", "b");)"), WithinRel(2e5, 1e-5));
}

TEST_CASE("GPT's magnets and linac have their stated strengths") {
  const double rigidity = 10 * constants::electron_rest_energy / constants::speed_of_light;
  const auto after = [](const std::string& elements) {
    return run_gpt(electron + elements + R"(screen("wcs", "I", 4);)").screens.at(0);
  };
  CHECK_THAT(after(R"(rectmagnet("wcs", "z", 1, 0.5, 0.1, 1e-3, 0, 200, 0);)").momentum.x.at(0),
             WithinRel(10 * 1e-4 / rigidity, 1e-5));

  // A solenoid turns the plane of an orbit by mu0 N I / (2 rigidity).
  const Bunch turned =
      after(R"(setoffset("b", 1e-5,0,0, 0,0,0); bzsolenoid("wcs", "z", 2, 0.01, 0.1, 1e4);)");
  CHECK_THAT(turned.position.y.at(0) / turned.position.x.at(0),
             WithinRel(std::tan(constants::vacuum_permeability * 1e3 / (2 * rigidity)), 1e-4));

  // 1 MV/m over 1 m, for the design particle on crest.
  const Vec3 u = after(R"(w = 2*pi*3e9; G = sqrt(101);
      trwlinac("wcs", "z", 1.5, 0.5, 1e6, 1e6, 1e6, G, 0, 1.5*pi - w*G/10/c, w, 1);)")
                     .momentum.get(0);
  CHECK_THAT((std::sqrt(1 + dot(u, u)) - std::sqrt(101)) * constants::electron_rest_energy,
             WithinRel(1e6, 1e-3));
}

TEST_CASE("GPT's 3D maps have their stated time factors and units") {
  const DeckFolder folder;
  folder.write("empty", "");
  write_gdf_columns(folder.path() / "m.gdf", {{"x", {-1, 1, -1, 1, -1, 1, -1, 1}},
                                              {"y", {-1, -1, 1, 1, -1, -1, 1, 1}},
                                              {"z", {1, 1, 1, 1, 2, 2, 2, 2}},
                                              {"0", std::vector(8, 0.0)},
                                              {"1", std::vector(8, 1.0)}});
  const auto run = [&](const std::string& name, const std::string& rest) {
    return run_gpt(electron + name + R"(("wcs", "I", "m.gdf", "x","y","z", )" + rest +
                       R"(); screen("wcs", "I", 3);)",
                   folder)
        .screens.at(0);
  };
  const double per_tesla = constants::speed_of_light / constants::electron_rest_energy;
  const double per_volt = -std::sqrt(101) / 10 / constants::electron_rest_energy;
  const auto kick = [&](const std::string& name, const std::string& rest) {
    return run(name, rest).momentum.x.at(0);
  };
  CHECK_THAT(kick("map3D_E", R"("1","0","0", 1)"), WithinRel(per_volt, 1e-6));
  CHECK_THAT(kick("map3D_B", R"("0","1","0", 1e-8)"), WithinRel(1e-8 * per_tesla, 1e-6));
  CHECK_THAT(kick("map3D_TM", R"("0","0","0", "0","1","0", 1e-8, 1, 0)"),
             WithinRel(-std::sin(1) * 1e-8 * per_tesla, 1e-6));
  CHECK_THAT(kick("map3D_Ecomplex", R"("0","0","0", "1","0","0", 1, 1, 0)"),
             WithinRel(-std::sin(1) * per_volt, 1e-6));
  CHECK_THAT(kick("map3D_Hcomplex", R"("0","1","0", "0","0","0", 1, 1, 0)"),
             WithinRel(std::cos(1) * constants::vacuum_permeability * per_tesla, 1e-6));
  CHECK(run("map3D_remove", R"("1")").size() == 0);

  write_gdf_columns(folder.path() / "flat.gdf",
                    {{"x", {-1, 1, -1, 1}}, {"z", {1, 1, 2, 2}}, {"Ex", {0, 2, 0, 2}}, {"Ez", {0, 0, 0, 0}}});
  const Bunch planar = run_gpt(electron + R"(setstartpar("b", 0,0.3,0, 0,0,10); screen("wcs", "I", 3);
      map2Dr_E("wcs", "I", "flat.gdf", "x", "z", "Ex", "Ez", 0.5, 2);)",
                               folder)
                           .screens.at(0);
  CHECK_THAT(planar.momentum.x.at(0), WithinRel(2 * per_volt, 1e-5));
  CHECK(planar.momentum.x.at(1) == 0);
}

TEST_CASE("GPT's removal statements take the particles that they should") {
  // Parallel particles at x = 0.5, 1.5, ... 9.5 mm.
  const std::string row =
      R"(setparticles("b", 10, me, qe, 0); setxdist("b", "u", 5e-3, 1e-2); setGdist("b", "u", 2, 0);
                             forwardscatter("wcs", "I", "wall", 0); screen("wcs", "I", 1);)";
  const std::vector<std::pair<std::string, std::size_t>> cases{
      {"", 10},
      {R"(rmax("wcs", "I", 3e-3);)", 3},
      {R"(rmax("wcs", "z", 2, 3e-3, 0.1);)", 10},
      {R"(drift("wcs", "z", 0.5, 0.1, 4e-3);)", 4},
      {R"(zminmax("wcs", "I", -1, 0.9);)", 0},
      {R"(scatteriris("wcs", "z", 0.5, 2e-3, 5e-3) scatter="wall";)", 7},
      {R"(addxdiv("b", 0, 1.7); scatterpipe("wcs", "I", 0, 0.9, 1e-2) scatter="wall";)", 5},
      {R"(xymax("wcs", "I", 8e-3, 1);)", 4},
      {R"(xymax("wcs", "zZ", 0.5, pi/2, 1, 6e-3, 1e-3);)", 3},
      {R"(xymax("wcs", "z", 2, 1e-3, 1e-3, 0.1);)", 10},
      {R"(setGdist("b", "+u", 3, 2); Gminmax("wcs", "z", 0.5, 1e-6, 2.2, 3.4);)", 6},
      {R"(Gminmax("wcs", "z", 2, 1, 5, 6);)", 10},
      {R"(setGBzdist("b", "+u", 10, 10); GBzmin("wcs", "I", 1e-9, 8);)", 7},
      {R"(GBzmin("wcs", "I", 1e-8, 8);)", 10},
      {"stdxyzmax(1.55, 0, 0);", 8}};
  for (const auto& [statement, survivors] : cases) {
    CAPTURE(statement);
    CHECK(run_gpt(row + statement).screens.at(0).size() == survivors);
  }
}

TEST_CASE("a limit on the momentum catches a particle that turns back only for a moment") {
  // The first field stops the electron after 0.26 m. The second sends it forward again before any output.
  const std::string deck = R"(setstartpar("b", 0,0,0, 0,0,1); tout(2e-8);
      ecyl("wcs", "z", 0.5, 1, 0.8, 1.3e6); ecyl("wcs", "z", -0.5, 1, 0.8, -1.3e6);)";
  CHECK(run_gpt(deck).last.size() == 1);
  CHECK(run_gpt(deck + R"(GBzmin("wcs", "I", 0, 0);)").last.size() == 0);
  CHECK(run_gpt(deck + R"(GBzmin("wcs", "Y", pi, 0, -1.1);)").last.size() == 1);
}

TEST_CASE("GPT's multipoles and current loop have their stated fields") {
  constexpr double x = 0.01;
  const double per_tesla_metre = constants::speed_of_light / constants::electron_rest_energy;
  const auto after = [](const std::string& element) {
    return run_gpt(electron + R"(setoffset("b", 0.01,0,0, 0,0,0); screen("wcs", "I", 40);)" + element)
        .screens.at(0);
  };
  const auto integral = [&](const std::string& element) {
    return after(element).momentum.x.at(0) / per_tesla_metre;
  };
  CHECK_THAT(integral(R"(sextupole("wcs", "z", 1, 0.1, 1e-3);)"), WithinRel(0.1 * 1e-3 * x * x, 1e-4));
  CHECK_THAT(integral(R"(Bmultipole("wcs", "z", 1, 0.1, 1e-8,0,0, 2e-6,0.01,50, 0,0,0, 3e-2,-0.01,0);)"),
             WithinRel(0.1 * 1e-8 + 0.12 * 2e-6 * x + 0.08 * 3e-2 * x * x * x, 1e-4));
  // By Ampere's law a loop turns the plane of an orbit by mu0 I / (2 rigidity).
  const Bunch turned = after(R"(solenoid("wcs", "z", 20, 0.2, 10);)");
  CHECK_THAT(turned.position.y.at(0) / turned.position.x.at(0),
             WithinRel(constants::vacuum_permeability * 10 * per_tesla_metre / 20, 1e-3));
}

TEST_CASE("a placement in letters turns about x, then y, then z") {
  const auto frame_of = [](const std::string& placement) {
    return DeckFolder()
        .read_gpt(electron + "tout(1); rmax(\"wcs\", " + placement + ", 1);")
        .simulation.lattice.at(0)
        .frame;
  };
  CHECK(frame_of(R"("xz", 1, 3)").origin == Vec3{1, 0, 3});
  const Frame turned = frame_of(R"("yXYZ", 2, pi/2, pi/2, pi/2)");
  CHECK(turned.origin == Vec3{0, 2, 0});
  CHECK_THAT(norm(turned.x_axis - Vec3{0, 0, -1}) + norm(turned.y_axis - Vec3{0, 1, 0}), WithinAbs(0, 1e-12));
}

TEST_CASE("GPT's wakefield gives a witness the wake of a driver, however the structure is cut up") {
  const DeckFolder folder;
  folder.write("empty", "");
  write_gdf_columns(folder.path() / "w.gdf",
                    {{"z", {0, 4e-3}}, {"Wx", {0, 8e15}}, {"Wy", {0, 4e15}}, {"Wz", {4e14, 0}}});
  const int cells = GENERATE(1, 90);
  std::string deck = R"(setparticles("d", 200, me, qe, -1e-10); setzdist("d", "u", 0, 1e-5);
      setoffset("d", 1e-4,2e-4,1e-3, 0,0,2e4); setstartpar("w", 0,0,0, 0,0,2e4, me,qe,1); screen("wcs", "I", 5);)";
  for (int i = 0; i < cells; ++i) {
    deck += fmt::format(
        R"(wakefield("wcs", "z", {:.5f}, 3/{}, 90, "w.gdf", "z", "Wx", "Wy", "Wz", "FieldFactorWy", 3, "MeshNfac", 2);)",
        1 + 3 * (i + 0.5) / cells, cells);
  }
  CHECK(folder.read_gpt(deck).simulation.lattice.size() == 1);
  const Bunch screen = run_gpt(deck, folder).screens.at(0);
  const Vec3 kick =
      constants::electron_rest_energy *
      (screen.momentum.get(std::ranges::max_element(screen.id) - screen.id.begin()) - Vec3{0, 0, 2e4});
  CHECK_THAT(kick.x, WithinRel(1e-10 * 3 * 2e15 * 1e-4, 2e-3));
  CHECK_THAT(kick.y, WithinRel(1e-10 * 3 * 3e15 * 2e-4, 2e-3));
  CHECK_THAT(kick.z, WithinRel(-1e-10 * 3 * 3e14, 2e-3));

  for (const char* apart : {R"("z", 4.6)", R"("xz", 1e-5, 4.5)"}) {
    const std::string more = fmt::format(
        R"(wakefield("wcs", {}, 1, 90, "w.gdf", "z", "Wx", "Wy", "Wz", "FieldFactorWy", 3);)", apart);
    CHECK(folder.read_gpt(deck + more).simulation.lattice.size() == 2);
  }
}

TEST_CASE("GPT's sets of several species become a list of beams") {
  const Simulation simulation = DeckFolder()
                                    .read_gpt(R"(setparticles("beam", 3, me, qe, -1e-12);
      m = mp; q = -qe; setstartline("H+ ions", 2, 0,0,0, 0,0,1); setparticles("halo", 4, me, qe, -2e-12);
      settotalcharge("H+ ions", 5e-12); addzdiv("H+ ions", 0, 1e3); spacecharge3Dmesh(); tout(1e-9);)")
                                    .simulation;
  CHECK(simulation.beam.size() == 7);
  const Companion& ions = simulation.companions.at(0);
  CHECK(ions.name == "H__ions");
  CHECK(ions.bunch.species.name == "proton");
  CHECK_THAT(ions.bunch.weight.at(1), WithinRel(2.5e-12, 1e-12));
  CHECK_THAT(ions.bunch.momentum.z.at(1), WithinRel(std::sqrt(2e3 / 938.272e6), 1e-6));
}

TEST_CASE("a GPT run without tmax waits for the slowest particle, but not for one that flies away") {
  const Recording run =
      run_gpt(electron + R"(setstartpar("b", 0,0,0, 0,0,0.01); setstartpar("b", 0,0,0, 0,0,-1);
      ccs("wcs", 1e-3,0,-5, 1,0,0, 0,1,0, "shifted"); screen("wcs", "I", 2, 1, -1, "shifted");)");
  REQUIRE(run.screens.size() == 2);
  REQUIRE(run.screens[1].size() == 2);
  CHECK_THAT(norm(run.screens[1].position.get(1) - Vec3{-1e-3, 0, 7}), WithinAbs(0, 1e-12));
  CHECK_THROWS_AS(run_gpt(R"(setparticles("b", 1, me, qe, 0); screen("wcs", "I", 1);)"), RunError);
}

TEST_CASE("GPT's solvers, accuracy and limits become Hornbeam's") {
  const auto read = [](const std::string& text, const std::vector<std::string>& overrides = {}) {
    return DeckFolder().read_gpt(electron + "tout(1e-9);" + text, overrides).simulation;
  };
  CHECK_FALSE(read("").space_charge);

  const Simulation mesh = read(R"(spacecharge3Dmesh("MeshNtotal", 9,9,9, "Cathode"); accuracy(12);)");
  CHECK(mesh.space_charge->model == ParticleModel::mean_field);
  CHECK(mesh.cathode->image_charge);
  CHECK(mesh.stepping.accuracy == 1e-4);

  const std::string many = R"(setparticles("b", 2000, me, qe, -1e-12); setellipse("b", 1e-3, 1e-3, 1e-3);)";
  const std::string grid =
      R"(spacecharge3Dmesh("MeshNtotal", "BeamScale", 0.1, 10, "SolverMethod", "MGCG", "BoundaryOpen");)";
  CHECK(read(many + grid).space_charge->method == SolverMethod::tree);
  CHECK(read(many + "spacecharge2Dcircle();").space_charge->method == SolverMethod::tree);
  CHECK(read("csr1d();").csr);
  CHECK(read("tcontinue(3e-9);").stop.time == 3e-9);
  CHECK(read(R"(tcontinue(1e-10); writefloorplan("plan.gdf"); dtmaxt(0, 1, 1e-15);)").stop.time == 1e-9);

  const std::string tree = R"(setrmacrodist("b", "u", 1e-6, 0); spacecharge3Dtree(1);)";
  CHECK_FALSE(read(tree).cathode);
  const Simulation trio =
      read(tree + R"(spacecharge3Dmesh("Cathode"); spacecharge3Dmesh("FieldFactor", -1);)");
  CHECK(trio.space_charge->model == ParticleModel::point_to_point);
  CHECK(trio.space_charge->softening == 1e-6);
  CHECK(trio.cathode->image_charge);

  const Simulation limited =
      read("accuracy(6, 6); dtmax = 1e-11; tmax = 1;", {"tmax=5e-10", "tracking.integrator=higuera_cary"});
  CHECK(limited.stepping.accuracy == 1e-5);
  CHECK(limited.stepping.max_step == 1e-11);
  CHECK(limited.stepping.integrator == Integrator::higuera_cary);
  CHECK(limited.stop.time == 5e-10);
}

TEST_CASE("a GPT deck's missing files, unset variables and unsupported statements are listed together") {
  const std::string faults = gpt_refusal(
      "setfile(\"b\", \"beam.gdf\");\nsettdist(\"b\", \"u\", 0, 1);\n"
      "map1D_B(\"wcs\", \"z\", place, \"coil.gdf\", \"z\", \"Bz\", 1);\nwiggler(1);\nrun(\"ls\");");
  for (const char* part :
       {"the deck has 5 faults", "gpt.in:1: the data file 'beam.gdf' is missing",
        "gpt.in:3: the variable 'place' is not set", "gpt.in:3: the data file 'coil.gdf' is missing",
        "gpt.in:4: wiggler: this statement is not supported", "gpt.in:5: run: "}) {
    CHECK_THAT(faults, ContainsSubstring(part));
  }
}

TEST_CASE("a fault in a GPT deck hides none that is independent of it") {
  const std::string faults = gpt_refusal(R"(setfile("b", "lost.gdf");
      setxdist("b", "k", 1);
      ccs("wcs", "z", unset, "arm");
      quadrupole("arm", "I", 1, unset, 1, 1);
      screen("arm", "I", 0, unset, 1, "Group", "a", "Output", "wcs");
      spacecharge3Dmesh("MeshNfac", unset, "BoundaryXYpipe", 2, 2, "Other");
      rmax("amr", "I", 1);
      map1D_B("wcs", "xw", 0, 1, "coil.gdf", "z", "Bz", 1);)");
  for (const char* part :
       {"the deck has 11 faults", ":2: setxdist: unknown distribution", ":4: quadrupole: 6 arguments",
        ":5: screen: the option \"Group\"", ":5: screen: the option \"Output\"", "\"BoundaryXYpipe\"",
        "\"Other\"", ":7: rmax: no coordinate system", ":8: map1D_B: the placement", ":8: the data file"}) {
    CHECK_THAT(faults, ContainsSubstring(part));
  }
}

TEST_CASE("the faults of a GPT deck's statements are listed with those of its values and its maps") {
  const DeckFolder folder;
  folder.write("broken.gdf", "");
  folder.write("gpt.in", R"(setfile("b", "lost.gdf");
      rmax("wcs", "I", -1);
      map1D_B("wcs", "I", "broken.gdf", "z", "Bz", 1);
      zminmax("wcs", "I", unset, 0);
      spacecharge3Dmesh("FieldFactor", 2);)");
  CHECK_THROWS_WITH(read_description(folder.path() / "gpt.in", {}, single_rank()),
                    ContainsSubstring("the deck has 6 faults") &&
                        ContainsSubstring(":2: lattice.rmax.radius") && ContainsSubstring("broken.gdf") &&
                        ContainsSubstring(":5: space charge") &&
                        ContainsSubstring("nothing says when to stop"));
}

TEST_CASE("a fault in a GPT deck causes no others") {
  const std::string faults = gpt_refusal(R"(setparticles("b", 9, me, qe, unset);
      setstartpar("c", 0,0,0, 0,0,1, unset, qe, 1); setstartpar("d", 0,0,0, 0,0,1);
      setGBxemittance("b", 1e-6); settotalcharge("b", -1e-12); setcharge2Dcircle("b", -1e-12);
      setxdist("d", "g", 0, unset, 3, 3); setGdist("d", "u", unset, 1); setGBxemittance("d", 1e-6);
      ccs("wcs", unset,0,1, 0,0,-1, 0,1,0, "arm"); sectormagnet("wcs", "arm", 1, 1);
      forwardscatter("wcs", "I", "wall", unset); scatteriris("arm", "I", 0, 1) scatter="wall";
      tout(0, unset, 1e-9, "arm"); tout(1); screen("wcs", unset, 1, 2); screen("arm", "I", 1, "wcs");)");
  CHECK_THAT(faults, ContainsSubstring("'unset' is not set"));
  CHECK_THAT(faults, !ContainsSubstring("faults"));
}

TEST_CASE("trwlinac is a sine whose design phase counts from the crest") {
  // 2 MV/m over 1 m. The electron starts a wavelength before the entrance, and is too fast to slip.
  const double degrees = GENERATE(0.0, 90.0, 200.0, 270.0);
  const Recording run =
      run_gpt("phi = " + std::to_string(degrees) + R"(/deg; setstartpar("b", 0,0,0, 0,0,2000);
      trwlinac("wcs", "z", 0.7, 0.5, 1e6, 4e6, 4e6, 2000, 0, phi, 2*pi*c/0.2, 1); screen("wcs", "I", 1.5);)");
  CHECK_THAT((run.screens.at(0).momentum.z.at(0) - 2000) * constants::electron_rest_energy,
             WithinAbs(-2e6 * std::sin(degrees * constants::pi / 180), 2e3));

  const Description slow = DeckFolder().read_gpt(
      electron + R"(trwlinac("wcs", "z", 2, 0.5, 1e6, 4e6, 1e6, 3, pi/3, 0, 1e10, 2); tout(1);)");
  CHECK_THAT(std::stod(slow.resolved.find("lattice")->children.at(0).find("exit_gamma")->text),
             WithinRel(3 + 2e6 / constants::electron_rest_energy, 1e-12));
}

TEST_CASE("a GPT iris whose radii are in the wrong order absorbs nothing") {
  const std::string deck =
      R"(setstartpar("b", 0.02,0,0, 0,0,1); forwardscatter("wcs", "I", "wall", 0); screen("wcs", "I", 2);)";
  const std::string swapped = deck + R"(scatteriris("wcs", "z", 1, 0.03, 0.01) scatter="wall";)";
  CHECK(run_gpt(deck + R"(scatteriris("wcs", "z", 1, 0.01, 0.03) scatter="wall";)").screens.at(0).size() ==
        0);
  CHECK(run_gpt(swapped).screens.at(0).size() == 1);
  CHECK_THAT(DeckFolder().read_gpt(swapped).notices.at(0), ContainsSubstring("absorbs nothing"));
}

TEST_CASE("a GPT statement that cannot be honoured is refused with its line") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {R"(quadrupole("wcs", "I", 1);)",
       "quadrupole: 3 arguments are too few\n  Write quadrupole(ECS, L, G [, b1])."},
      {R"(quadrupole("wcs", "I", 1, 1, 1, 1);)", "6 arguments are too many"},
      {R"(quadrupole("wcs", "I", 1, 1/0);)", "argument 4 is inf"},
      {R"(quadrupol("wcs", "I", 1, 1);)", "Did you mean 'quadrupole'?"},
      {R"(rmax("wsc", "I", 1);)", "no coordinate system is named \"wsc\""},
      {R"(rmax("wcs", "I", -1);)", "lattice.rmax.radius"},
      {R"(rmax("wcs", 0,0,0, 1,0,0, 2,0,0, 1);)", "zero or parallel"},
      {R"(rmax("wcs", "LxyzXYZ", 0,0,0, 1,1,0, 1);)", "more than one angle"},
      {R"(ccs("wcs", "z", 1, "a"); sectormagnet("wcs", "a", 1, 1);)", "do not intersect"},
      {R"(forwardscatter("wcs", "I", "m", 1); scatteriris("wcs", "I", 1, 2) scatter="m";)", "reflects"},
      {R"(spacecharge3Dmesh("FieldFactor", 0.5);)", "0.5 times the bunch's field"},
      {"spacecharge3Dmesh(); spacecharge3D();", "2 times the bunch's field"},
      {R"(spacecharge3Dmesh("Boundaries", "DDDDNN");)", "Neumann"},
      {R"(setparticles("b", 1, mp, -qe, 0);)", "a second species in one set"},
      {R"(copperscatter("wcs", "I", "m", 1, 2); scatteriris("wcs", "I", 1, 2) scatter="m";)", "scatters"},
      {R"(rmax("wcs", "zz", 1, 1, 1);)", "the placement"},
      {R"(csr1d("MinCurvature", 1);)", "not documented"},
      {R"(Gminmax("wcs", "I", 1, 3, 2);)", "the range is empty"},
      {R"(setstartline("b", 1, 0,0,0, 1,1,1);)", "too few"},
      {R"(setcopy("b", 1e15, 1);)", "too many"},
      {R"(setparticles("b", 1e15, me, qe, 0);)", "too many"},
      {R"(setGdist("b", "u", 0.5, 0);)", "less energy"},
      {R"(setxdist("b", "k", 0, 1);)", "unknown distribution"},
      {"tout(0, 1, 0);", "too many"},
      {"tmax = \"soon\";", "GPT reads this variable back"}};
  for (const auto& [statement, message] : cases) {
    CHECK_THAT(gpt_refusal(electron + statement + "\ntout(1e-9);"),
               ContainsSubstring("gpt.in:2: ") && ContainsSubstring(message));
  }
  CHECK_THAT(gpt_refusal(electron), ContainsSubstring("nothing says when to stop"));
  CHECK_THAT(gpt_refusal("tout(1);"), ContainsSubstring("no particles"));
  CHECK_THAT(gpt_refusal(electron + "late = 1; tout(late);", {"lat=2"}),
             ContainsSubstring("Did you mean 'late'?"));
}

TEST_CASE("the GPT statements in docs/gpt.md are current (HORNBEAM_UPDATE_DOCS=1 rewrites them)") {
  const auto path = source_folder() / "docs/gpt.md";
  std::ifstream file(path);
  const std::string page(std::istreambuf_iterator<char>(file), {});
  const std::string marker = "<!-- The rest is generated from the table of statements. -->\n";
  REQUIRE_THAT(page, ContainsSubstring(marker));
  const std::string expected = page.substr(0, page.find(marker)) + marker + gpt::statement_reference();
  if (std::getenv("HORNBEAM_UPDATE_DOCS") != nullptr) {
    std::ofstream(path) << expected;
  }
  CHECK(page == expected);
}

}  // namespace hornbeam
