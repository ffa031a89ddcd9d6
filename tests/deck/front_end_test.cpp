#include "deck/front_end.hpp"

#include "deck/deck_folder.hpp"
#include "support/catch.hpp"

namespace hornbeam {

TEST_CASE("a deck's language is told by its content") {
  const std::string name = GENERATE("deck.in", "deck.yaml", "deck.txt", "deck");
  const DeckFolder folder;
  const auto count_in = [&](const std::string& text) {
    folder.write(name, text);
    return read_description(folder.path() / name, {}, single_rank()).simulation.beam.size();
  };
  CHECK(count_in("# f(x) = 1;\n\n" + minimal_deck + "variables: {a: (1 + 2)} # as in b = 3;\n") == 10);
  CHECK(count_in("# note: a\n{\nN\n= 1 ? 7 : 2; }\nsetparticles(\"beam\", N, me, qe, qe); tout(1e-9);") == 7);
}

TEST_CASE("a # in a string does not hide a GPT deck, and a broken one keeps its line") {
  const DeckFolder folder;
  folder.write("deck", "setparticles(\"#1\", 3, me, qe, qe); tout(1e-9);");
  CHECK(read_description(folder.path() / "deck", {}, single_rank()).simulation.beam.size() == 3);
  CHECK_THROWS_WITH(folder.read_gpt(GENERATE("// note: a\nN = 1;", "My deck: a\nN = 1;", "tout(1e-9)")),
                    ContainsSubstring("gpt.in:1: "));
}

TEST_CASE("the decks of other programs are not taken for GPT's") {
  const auto [text, language] = GENERATE(table<std::string, std::string>({
      {"&NEWRUN\n Head='a gun; 1 nC'\n/\n", "ASTRA"},
      {"A gun (1 nC)\n &newrun RUN=1\n/\n", "ASTRA"},
      {"! Input file: (col, row);\n1 1\n5e-13 1000 1\n", "IMPACT-T"},
      {"beam:\n  &input {file: a}\n", "YAML"},
  }));
  const DeckFolder folder;
  folder.write("deck.in", text);
  CHECK(front_end_for(folder.path() / "deck.in").name == language);
  CHECK_THROWS_WITH(folder.read_gpt("&run_setup\n lattice = 'a.lte';\n&end\n"),
                    ContainsSubstring("gpt.in: this is not a deck in a language that Hornbeam reads"));
}

}  // namespace hornbeam
