#include "support/text_forms.hpp"

#include <fmt/format.h>

#include <string_view>

#include "core/memory.hpp"
#include "deck_folder.hpp"
#include "support/catch.hpp"

namespace hornbeam {
namespace {

/// Fills in `~` with a blank, `>` with indentation, `@` with the micro sign and `$` with an exponent's
/// letter.
std::string type_somehow(std::string_view pattern, Dice& dice) {
  const std::string indentation = dice.pick({"  ", "    ", "\t", "\xA0\xA0"});
  std::string text;
  for (const char c : pattern) {
    text += c == '~'    ? dice.pick({" ", "  ", "\xA0"})
            : c == '>'  ? indentation
            : c == '@'  ? dice.pick({"u", "\xB5"})
            : c == '$'  ? dice.pick({"e", "E", "D", "d"})
            : c == '\n' ? dice.pick({"\n", " \n", "\n\n", "\t# r\xE9sum\xE9\n", "\n \t\n"})
                        : std::string(1, c);
  }
  return save_somehow(text, dice);
}

void check_typed_deck(const Description& description) {
  const Simulation& simulation = description.simulation;
  REQUIRE(simulation.beam.size() == 1);
  CHECK_THAT(simulation.beam.position.x[0], WithinRel(250e-6, 1e-15));
  CHECK_THAT(*simulation.stop.time, WithinRel(1.5e-9, 1e-15));
  REQUIRE(simulation.screens.size() == 1);
  CHECK_THAT(simulation.screens[0].position, WithinRel(0.25, 1e-15));
}

std::string repeated(const std::string& text, int count) {
  std::string whole;
  for (int i = 0; i < count; ++i) {
    whole += fmt::format(fmt::runtime(text), i);
  }
  return whole;
}

}  // namespace

TEST_CASE("a deck reads the same however it is typed and saved") {
  const DeckFolder folder;
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    CAPTURE(seed);
    Dice dice(seed);
    check_typed_deck(folder.read(
        type_somehow("beam:\n>charge:~1~pC\n>count:~1\n>distribution:\n>>x:~250~@m\n>>kinetic_energy:~1~MeV\n"
                     "tracking:~{stop:~{time:~1.5$-09~s}}\n"
                     "output:\n>screens:\n>>-~{name:~yag,~z:~2.5$+2~mm}\n",
                     dice)));
    check_typed_deck(
        folder.read_gpt(type_somehow("x~=~2.5$-4;\n>setstartpar(\"beam\",~x,~0,~0,~0,~0,~1);\nscreen(\"wcs\","
                                     "~\"I\",~.25$0);\ntmax~=~1.5$-09;\n",
                                     dice)));
  }
}

TEST_CASE("a typeset blank within a file's name is kept") {
  const DeckFolder folder;
  folder.write("gun\u3000one.txt", "0 0 0 0 0 1e6\n");
  CHECK(folder.read("beam: {charge: 1 pC, file: gun\u3000one.txt}\ntracking: {stop: {z: 1}}")
            .simulation.beam.size() == 1);
}

TEST_CASE("a deck past a stated limit is refused with that limit") {
  const DeckFolder folder;
  CHECK_THAT(folder.refusal("a: " + std::string(41, '[') + std::string(41, ']')),
             ContainsSubstring("nested more than 40 deep"));
  CHECK_THAT(folder.refusal(std::string(1'000'001, '[')),
             ContainsSubstring("over 1000000 commas and brackets"));
  CHECK_THAT(folder.refusal(minimal_deck, {"beam.count=3e9"}), ContainsSubstring("the limit is 2000000000"));
  for (int level = 0; level < 40; ++level) {
    folder.write(fmt::format("{}.yaml", level), fmt::format("- include: {}.yaml", level + 1));
  }
  CHECK_THAT(folder.refusal(minimal_deck + "lattice: 0.yaml"), ContainsSubstring("nested more than 32 deep"));

  const std::string one = "setstartpar(\"a\", 0, 0, 0, 0, 0, 1);\n";
  CHECK_THROWS_WITH(folder.read_gpt("x = 0,5;"), ContainsSubstring("decimal point"));
  CHECK_THROWS_WITH(folder.read_gpt(repeated(std::string(1000, ';') + "\n", 2001)),
                    ContainsSubstring("more than 2000000 words"));
  CHECK_THROWS_WITH(folder.read_gpt(one + repeated("setxdist(\"a\", \"u\", 0, 1);\n", 1001)),
                    ContainsSubstring("more than 1000 distributions"));

  const AssumedMemory memory(1e6);
  CHECK_THAT(folder.refusal(minimal_deck, {"beam.count=10000"}),
             ContainsSubstring("beam.count: 10000 particles are too many: they need over"));
  CHECK_THROWS_WITH(folder.read_gpt(repeated("setparticles(\"set{}\", 2000, me, qe, 0);\n", 2)),
                    ContainsSubstring("gpt.in:2: setparticles: 4000 particles are too many"));
}

TEST_CASE("a flag has YAML's three spellings") {
  for (const std::string word : {"true", "True", "TRUE", "false", "False", "FALSE"}) {
    CHECK(DeckFolder().read(minimal_deck, {"output.gdf=" + word}).writes_gdf == (word.size() == 4));
  }
}

}  // namespace hornbeam
