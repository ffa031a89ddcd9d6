#include <iterator>
#include <map>
#include <sstream>

#include "deck/deck_folder.hpp"
#include "hornbeam/deck/run.hpp"
#include "io/checksum.hpp"
#include "support/catch.hpp"

namespace hornbeam {
namespace {

struct StopRequest {};

/// The record is taken only as far as its timings.
std::map<std::string, std::string> files_of_run(const std::filesystem::path& folder) {
  std::map<std::string, std::string> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file()) {
      std::ostringstream bytes;
      bytes << std::ifstream(entry.path(), std::ios::binary).rdbuf();
      files[entry.path().lexically_relative(folder).string()] = bytes.str();
    }
  }
  files["run.yaml"].erase(files["run.yaml"].find("timings:"));
  return files;
}

}  // namespace

TEST_CASE("a run that is ended by an exception after every step gives the bytes of an unbroken one") {
  const DeckFolder folder;
  folder.write("map.txt", "r z bz\n0 0 0.01\n0 0.002 0.01\n1e-4 0 0.01\n1e-4 0.002 0.01\n");
  folder.write("deck.yaml", R"(
beam:
  charge: 450 e
  count: 450
  sampling: random
  distribution: {r: {type: gaussian, sigma: 50 um}, t: {type: gaussian, sigma: 1 ps}, mean_transverse_energy: 1 eV}
cathode: {z: 0 m}
lattice:
  - {name: gun, type: uniform_field, z: 2 mm, length: 4 mm, ez: -10 MV/m}
  - {name: narrow, type: field_map, z: 1 mm, file: map.txt}
  - {name: iris, type: aperture, z: 5 mm, radius: 0.15 mm}
space_charge: {model: mean_field}
tracking: {stop: {z: 10 mm}, accuracy: 0.01}
output: {snapshots: [1 ps, 50 ps], screens: [1 mm, 8 mm], gdf: true}
)");
  const std::vector<std::string> model{
      GENERATE("space_charge.model=mean_field", "space_charge.model=point_to_point",
               "space_charge={method: rings, pauses: {from: 1 mm, to: 7 mm}}")};
  const auto deck = folder.path() / "deck.yaml";
  std::size_t states = 0;
  const auto expected = files_of_run(run_deck(deck, {.overrides = model,
                                                     .folder = folder.path() / "whole",
                                                     .on_progress = [&](const auto&) { ++states; }}));
  CHECK_THAT(expected.at("run.yaml"),
             ContainsSubstring("aperture iris") && ContainsSubstring("left it sideways"));

  RunOptions options{.overrides = model, .folder = folder.path() / "pieces", .resume = true};
  options.on_progress = [](const RunProgress&) { throw StopRequest(); };
  for (std::size_t i = 0; i < states; ++i) {
    REQUIRE_THROWS_AS(run_deck(deck, options), StopRequest);
  }
  const auto found = files_of_run(run_deck(deck, options));
  CHECK(found.size() == expected.size());
  for (const auto& [name, bytes] : expected) {
    INFO(name);
    CHECK((found.at(name) == bytes));
  }
}

TEST_CASE("a seal covers every block of a large file") {
  const DeckFolder folder;
  const auto path = folder.path() / "data";
  folder.write("data", "123456789");
  CHECK(file_checksum(path) == 0xCBF43926);  // the standard's check value
  constexpr std::streamoff block = 4 << 20;
  folder.write("data", std::string(2 * block + 5, 'a'));
  CHECK_FALSE(is_sealed(path));
  REQUIRE(seal_file(path));
  for (const std::streamoff at : {block - 1, block, 2 * block + 4}) {
    for (const char byte : {'b', 'a'}) {
      std::fstream(path, std::ios::in | std::ios::out | std::ios::binary).seekp(at).put(byte);
      CHECK(is_sealed(path) == (byte == 'a'));
    }
  }
}

}  // namespace hornbeam
