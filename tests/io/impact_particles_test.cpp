#include <fmt/format.h>

#include "beam/species.hpp"
#include "io/particles/particle_file.hpp"
#include "scratch_file.hpp"
#include "support/catch.hpp"
#include "support/text_forms.hpp"

namespace hornbeam {
namespace {

ParticleFile read_as_impact(const std::string& text, const std::optional<Species>& species = {}) {
  return read_particle_file(ScratchFile(text).path(), species, {}, single_rank(), ParticleConvention::impact);
}

TEST_CASE("IMPACT-T's particles read the same however they are saved") {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    Dice dice(seed);
    const std::size_t count = 1 + dice.below(4);
    const bool is_long = dice.one_in(2);
    const std::string separator = dice.pick({" ", "\t", ", "});
    std::string text = dice.one_in(2) ? fmt::format("  {}\n", count) : "";
    std::vector<std::pair<Vec3, Vec3>> drawn(count);
    for (std::size_t id = 10; auto& [r, u] : drawn) {
      r = {dice.between(-1, 1), dice.between(-1, 1), dice.between(-1, 1)};
      u = {dice.between(-1, 1), dice.between(-1, 1), dice.between(-1, 1)};
      text += fmt::format("{1}{0}{2}{0}{3}{0}{4}{0}{5}{0}{6}", separator, r.x, u.x, r.y, u.y, r.z, u.z);
      text += is_long ? fmt::format("{0}1.0658D-9{0}2d-15{0}{1}.0\n", separator, id++) : "\n";
    }
    CAPTURE(seed, text);
    const ParticleFile file = read_as_impact(save_somehow(text, dice));
    REQUIRE(file.bunch.size() == count);
    CHECK(file.bunch.position.get(count - 1) == drawn.back().first);
    CHECK(file.bunch.momentum.get(0) == drawn.front().second);
    CHECK(file.has_weights == is_long);
    CHECK(file.bunch.species.name == (is_long ? "proton" : "electron"));
    CHECK(file.bunch.id[0] == (is_long ? 10 : 1));
    CHECK(file.bunch.weight[0] == (is_long ? 2e-15 : 1));
  }
}

TEST_CASE("IMPACT-T's particles must fit their count and their species") {
  const std::string row = "0 0 0 0 0 1\n";
  const ParticleFile longer = read_as_impact("1\n" + row + row);
  CHECK(longer.bunch.size() == 1);
  CHECK(longer.notices.size() == 1);
  CHECK_THROWS_WITH(read_as_impact("3\n" + row), ContainsSubstring(":1: the file holds 1 particles, but"));
  CHECK_THROWS_WITH(read_as_impact("0.5\n" + row), ContainsSubstring(":1: 0.5 is not a count"));
  CHECK_THROWS_WITH(read_as_impact(row + "0 0 0 0 0\n"), ContainsSubstring(":2: the row has 5 columns"));
  CHECK_THROWS_WITH(read_as_impact("\n"), ContainsSubstring("holds 0 particles"));
  CHECK_THROWS_WITH(read_as_impact("0 0 0 0 0 1 -1.957e-6 1 1\n", find_species("proton")),
                    ContainsSubstring(":1: the charge over the mass"));
}

}  // namespace
}  // namespace hornbeam
