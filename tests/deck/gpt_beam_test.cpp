#include <algorithm>
#include <cmath>

#include "beam/statistics.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "deck_folder.hpp"
#include "io/gdf.hpp"
#include "support/catch.hpp"

namespace hornbeam {
namespace {

Bunch beam_of(const std::string& statements, int count = 4000) {
  const std::string start = "setparticles(\"b\", " + std::to_string(count) + ", me, qe, -1e-12);\n";
  return DeckFolder().read_gpt(start + statements + "tout(1);").simulation.beam;
}

double mean_power(const std::vector<double>& values, int power) {
  double sum = 0;
  for (const double value : values) {
    sum += std::pow(value, power);
  }
  return sum / static_cast<double>(values.size());
}

}  // namespace

TEST_CASE("GPT's sampling is even, then a radical inverse in each prime base") {
  const Bunch beam = beam_of(R"(setxdist("b","u",0.5,1); setydist("b","u",0.5,1); setzdist("b","u",0.5,1);
                                settdist("b","u",0.5,1); setGBxdist("b","-u",0.5,1);)",
                             4);
  const std::vector<std::vector<double>> expected{{1. / 8, 1. / 2, 1. / 3, 1. / 5, 7. / 8},
                                                  {3. / 8, 1. / 4, 2. / 3, 2. / 5, 5. / 8},
                                                  {5. / 8, 3. / 4, 1. / 9, 3. / 5, 3. / 8},
                                                  {7. / 8, 1. / 8, 4. / 9, 4. / 5, 1. / 8}};
  for (std::size_t i = 0; i < expected.size(); ++i) {
    const std::vector found{beam.position.x[i], beam.position.y[i], beam.position.z[i], beam.time[i],
                            beam.momentum.x[i]};
    for (std::size_t k = 0; k < found.size(); ++k) {
      CHECK_THAT(found[k], WithinAbs(expected[i][k], 1e-15));
    }
    CHECK(beam.id[i] == static_cast<std::int64_t>(i) + 1);
    CHECK_THAT(beam.weight[i], WithinRel(0.25e-12, 1e-14));
  }
}

TEST_CASE("GPT's Gaussian is the exact quantile, with its median at the centre") {
  const Bunch beam = beam_of(R"(setxdist("b","g",0,1,9,9); setydist("b","g",7,1,3,3);)", 20);
  CHECK_THAT(beam.position.x[19], WithinAbs(1.959963984540054, 1e-13));  // the 97.5 % point
  CHECK_THAT(beam.position.y[0], WithinAbs(7, 1e-14));
}

TEST_CASE("GPT's distributions have their closed-form moments") {
  struct Case {
    std::string statement;
    int power;
    double moment;
  };
  const double pi = constants::pi;
  const std::vector<Case> cases{{R"(setxdist("b","g",0,1,0,9);)", 1, std::sqrt(2 / pi)},
                                {R"(setxdist("b","l",0.5,1,0,3);)", 1, 2. / 3},
                                {R"(setxdist("b","q",0,2);)", 2, 1. / 5},
                                {R"(setxdist("b","c",0,pi,pi);)", 2, pi * pi / 4 - 2},
                                {R"(setxdist("b","*u",0,2);)", 2, 1. / 3},
                                {R"(setrxydist("b","u",0.5,1);)", 2, 1. / 2},
                                {R"(setrxydist("b","g",0,1,0,9);)", 2, 2},
                                {R"(setrxydist("b","s",0,1);)", 2, 2. / 5},
                                {R"(setrxydist("b","u",0.5,1); setphidist("b","u",0,2*pi);)", 2, 1. / 4}};
  for (const auto& [statement, power, moment] : cases) {
    CAPTURE(statement);
    CHECK_THAT(mean_power(beam_of(statement).position.x, power), WithinRel(moment, 1e-3));
  }
  CHECK_THAT(mean_power(beam_of(R"(setxdist("b","~u",0,2);)").position.x, 2),
             WithinAbs(1. / 3, 0.02));  // 4 sigma

  const Bunch hemisphere = beam_of(R"(setGBzdist("b","u",2,0); setGBthetadist("b","+u",pi/4,pi/2);
                                      setGBphidist("b","u",0,2*pi);)");
  CHECK_THAT(mean_power(hemisphere.momentum.z, 1), WithinRel(1, 1e-3));
  CHECK_THAT(mean_power(hemisphere.momentum.y, 2), WithinRel(4. / 3, 3e-3));
}

TEST_CASE("GPT's modifiers set the emittance, divergence, chirp and charge") {
  const std::string spread = R"(setxdist("b","u",0,1e-3); setGBxdist("b","u",0,1); setzdist("b","u",0,1e-3);
                                setGBxemittance("b",2e-6); setGdist("b","u",10,0);)";
  const Bunch plain = beam_of(spread);
  CHECK_THAT(compute_statistics(plain, single_rank()).norm_emit_x, WithinRel(2e-6, 1e-10));

  const Bunch changed =
      beam_of(spread + R"(addxdiv("b",1e-3,50); addzdiv("b",0,1e6,1e9); settotalcharge("b",-3e-9);)");
  const double z = plain.position.z[5];
  CHECK_THAT(changed.momentum.x[5] - plain.momentum.x[5],
             WithinRel(50 * (plain.position.x[5] - 1e-3), 1e-12));
  CHECK_THAT((lorentz_factor(changed.momentum.get(5)) - 10) * constants::electron_rest_energy,
             WithinRel(1e6 * z + 1e9 * z * z, 1e-9));
  CHECK_THAT(compute_statistics(changed, single_rank()).charge, WithinRel(3e-9, 1e-12));
}

TEST_CASE("GPT's sets join, move through named systems, and start at the deck's time") {
  const DeckFolder folder;
  const Description description = folder.read_gpt(R"(
      m = mp; q = -qe; time = 2e-9; tout(3e-9);
      setstartpar("a", 0,0,0, 0,0,1);
      setstartpar("b", 0,0,1, 0,0,2);
      ccs("wcs", 1,0,0, 0,0,-1, 0,1,0, "side");
      settransform("side", "I", "a"); settransform("side", "z", 3, "b");
      m = me;)");
  for (const Bunch& beam :
       {description.simulation.beam, folder.read(description.resolved_yaml).simulation.beam}) {
    CHECK(beam.species.name == "proton");
    CHECK(beam.id == std::vector<std::int64_t>{1, 2});
    CHECK(beam.time == std::vector{2e-9, 2e-9});
    CHECK(beam.position.get(1) == Vec3{5, 0, 0});
    CHECK(beam.momentum.get(1) == Vec3{2, 0, 0});
  }
}

TEST_CASE("GPT's data files are read, also from beside the deck in place of a foreign path") {
  const DeckFolder folder;
  folder.write("data/empty", "");
  const std::vector<double> zero{0, 0};
  write_gdf_columns(folder.path() / "data/beam.gdf", {{"x", zero},
                                                      {"y", zero},
                                                      {"z", zero},
                                                      {"GBx", zero},
                                                      {"GBy", zero},
                                                      {"GBz", {1, 1}},
                                                      {"nmacro", {1, 3}}});
  write_gdf_columns(folder.path() / "ramp.gdf", {{"s", {1, 0}}, {"f", {1, 0}}});
  const Description plain = folder.read_gpt(R"(setfile("b", "C:\runs\data\beam.gdf"); tout(1);)");
  CHECK_THAT(plain.notices.at(0), ContainsSubstring("is missing, so"));
  CHECK(plain.resolved.find("beam")->find("file") != nullptr);

  const Bunch beam = folder
                         .read_gpt(R"(m = mp; q = -qe; setfile("b", "data/beam.gdf"); tout(1);
                                        setxdist("b", "F", "/gone/ramp.gdf", "s", "f", 2, 10);)")
                         .simulation.beam;
  CHECK(beam.species.name == "proton");
  CHECK_THAT(beam.weight[1], WithinRel(3 * constants::elementary_charge, 1e-14));
  CHECK_THAT(beam.position.x[0], WithinRel(10 + 2 * std::sqrt(0.25), 1e-12));
}

TEST_CASE("setcharge2Dcircle makes evenly spaced radii a uniform disc") {
  const Bunch beam = beam_of(
      R"(setxdist("b", "u", 1, 2); setphidist("b", "u", 0, 2*pi); setcharge2Dcircle("b", -3e-12);)", 100);
  for (std::size_t i = 0; i < beam.size(); ++i) {  // the radii add up to 100
    CHECK_THAT(beam.weight[i],
               WithinRel(3e-12 * std::hypot(beam.position.x[i], beam.position.y[i]) / 100, 1e-12));
  }
  CHECK_THROWS_WITH(beam_of(R"(setcharge2Dcircle("b", -1e-12);)", 3), ContainsSubstring("on the axis"));
}

TEST_CASE("GPT's random() draws from any distribution") {
  std::string statements;
  constexpr int count = 400;
  for (int i = 0; i < count; ++i) {
    statements +=
        R"(setstartpar("b", random("u", 5, 2), random("G", 0, 3, 9, 9), random("~q", 1, 0), 0,0,1);)";
  }
  const Bunch beam = DeckFolder().read_gpt(statements + "tout(1);").simulation.beam;
  CHECK(std::ranges::min(beam.position.x) > 4);
  CHECK(std::ranges::max(beam.position.x) < 6);
  // Four standard errors.
  CHECK_THAT(mean_power(beam.position.x, 1), WithinAbs(5, 4 / std::sqrt(3 * count)));
  CHECK_THAT(mean_power(beam.position.y, 2), WithinRel(9, 4 * std::sqrt(2.0 / count)));
  CHECK(beam.position.z == std::vector(count, 1.0));
}

TEST_CASE("setellipse fills an ellipsoid evenly") {
  const Bunch beam = beam_of(R"(setellipse("b", 1, 2, 3);)");
  for (const auto& [values, half] :
       {std::pair{&beam.position.x, 1.0}, {&beam.position.y, 2.0}, {&beam.position.z, 3.0}}) {
    CHECK_THAT(mean_power(*values, 2), WithinRel(std::pow(half, 2) / 5, 3e-3));
    CHECK_THAT(mean_power(*values, 4), WithinRel(3 * std::pow(half, 4) / 35, 1e-2));
  }
}

TEST_CASE("setxydistbmp draws from a bitmap at its own resolution or a given one") {
  // Two rows of two pixels, from the bottom up: the lower left has 1 part of the light, the upper right 3.
  std::string file = "BM";
  for (const unsigned word : {0U, 0U, 54U, 40U, 2U, 2U, 1U | 24U << 16U, 0U, 0U, 1000U, 500U, 0U, 0U,
                              0x404040U, 0U, 0xc0000000U, 0xc0c0U}) {
    for (const unsigned shift : {0U, 8U, 16U, 24U}) {
      file.push_back(static_cast<char>(word >> shift));
    }
  }
  const DeckFolder folder;
  folder.write("spot.bmp", file);
  for (const auto& [resolution, width, height] : {std::tuple{"", 1e-3, 2e-3}, {", 10, 20", 0.1, 0.05}}) {
    const Bunch beam =
        folder
            .read_gpt(
                std::string(R"(setparticles("b", 1000, me, qe, 0); tout(1); setxydistbmp("b", "spot.bmp")") +
                resolution + ");")
            .simulation.beam;
    CHECK_THAT(mean_power(beam.position.x, 1), WithinRel(width / 4, 1e-2));
    CHECK_THAT(mean_power(beam.position.y, 1), WithinRel(height / 4, 1e-2));
    CHECK_THAT(mean_power(beam.position.y, 2), WithinRel(height * height / 3, 1e-2));
  }
}

TEST_CASE("setreduce keeps a fair sample with the whole charge") {
  const Bunch beam = beam_of(R"(setxdist("b", "u", 0, 1); setreduce("b", 1000); setreduce("b", 2000);)");
  REQUIRE(beam.size() == 1000);
  CHECK_THAT(mean_power(beam.weight, 1), WithinRel(1e-15, 1e-12));
  CHECK_THAT(mean_power(beam.position.x, 1), WithinAbs(0, 4 / std::sqrt(12 * 1000.0)));
}

TEST_CASE("GPT's lines, copies and factors put particles where they should") {
  const Bunch beam = DeckFolder()
                         .read_gpt(R"(time = 5; setstartline("b", 3, 0,0,0, 2,4,6, 0,0,1, me,qe,2);
      setydist("b", "d", 7); setscale("b", 2,1,1, 1,1,3); setcopy("b", 2, -10); settcopy("b", 3, 0.5); tout(9);)")
                         .simulation.beam;
  REQUIRE(beam.size() == 18);
  CHECK(beam.position.get(1) == Vec3{2, 7, 3});
  CHECK(beam.position.get(17) == Vec3{4, 7, -4});
  CHECK(beam.momentum.get(17) == Vec3{0, 0, 3});
  CHECK(beam.time[5] == 5);
  CHECK(beam.time[17] == 6);
  CHECK(beam.id[17] == 18);
}

}  // namespace hornbeam
