#include "io/particles/openpmd.hpp"

#include <chrono>
#include <numeric>
#include <thread>

#include "beam/species.hpp"
#include "beam/statistics.hpp"
#include "hornbeam/core/error.hpp"
#include "io/output_file.hpp"
#include "scratch_file.hpp"
#include "support/reference_data.hpp"

namespace hornbeam {
namespace {

Bunch two_particles(const Species& species) {
  return {species,      {{1, 2}, {3, 4}, {5, 6}}, {{0.1, 0.2}, {0.3, 0.4}, {50, 60}},
          {1e-9, 2e-9}, {1e-12, 3e-12},           {9, (1LL << 60) + 1}};
}

}  // namespace

TEST_CASE("a bunch of any species survives an openPMD file") {
  for (const Species& species : {*find_species("H2+"), Species{"../C6+", 6, 11.17e9}}) {
    const Bunch bunch = two_particles(species);
    const ScratchFile file;
    write_openpmd(file.path(), bunch, single_rank());
    const Bunch read = read_particle_file(file.path(), {}, {}, single_rank()).bunch;
    CHECK(read.species.name == species.name);
    CHECK(read.species.charge == species.charge);
    CHECK(read.species.rest_energy == species.rest_energy);
    CHECK(read.position.get(1) == bunch.position.get(1));
    CHECK(norm(read.momentum.get(1) - bunch.momentum.get(1)) < 1e-13);
    CHECK(read.time == bunch.time);
    CHECK(read.weight == bunch.weight);
    CHECK(read.id == bunch.id);
  }
}

TEST_CASE("a file's species must be the one asked for, to rounding") {
  const ScratchFile file;
  write_openpmd(file.path(), two_particles(*find_species("electron")), single_rank());
  CHECK_THROWS_WITH(read_particle_file(file.path(), find_species("positron"), {}, single_rank()),
                    ContainsSubstring("holds 'electron'"));
  CHECK(read_particle_file(file.path(), Species{"mine", -1, 511e3}, {}, single_rank()).bunch.species.name ==
        "mine");
}

TEST_CASE("the same bunch gives the same bytes at another time") {
  const ScratchFile first;
  const ScratchFile second;
  write_openpmd(first.path(), two_particles(*find_species("electron")), single_rank());
  std::this_thread::sleep_for(std::chrono::milliseconds(1100));  // HDF5's time stamps count seconds
  write_openpmd(second.path(), two_particles(*find_species("electron")), single_rank());
  CHECK((first.content() == second.content()));
}

TEST_CASE("an openPMD file that is cut short or empty is bad input") {
  const ScratchFile file;
  write_openpmd(file.path(), two_particles(*find_species("electron")), single_rank());
  const std::string bytes = file.content();
  for (std::size_t length = 0; length < bytes.size(); length += 499) {
    CHECK_THROWS_AS(read_particle_file(ScratchFile(bytes.substr(0, length)).path(), {}, {}, single_rank()),
                    InputError);
  }
  Bunch empty = two_particles(*find_species("electron"));
  empty.resize(0);
  write_openpmd(file.path(), empty, single_rank());
  CHECK_THROWS_WITH(read_particle_file(file.path(), {}, {}, single_rank()),
                    ContainsSubstring("no living particle"));
}

TEST_CASE("unfinished output leaves the old file as it was") {
  const ScratchFile file("old");
  {
    TextOutput output(file.path());
    output.write("new");
  }
  CHECK(file.content() == "old");
  CHECK(!std::filesystem::exists(file.path().string() + ".partial"));
  write_text_file(file.path(), "new");
  CHECK(file.content() == "new");
  CHECK_THROWS_AS(write_openpmd(file.path() / "below_a_file.h5", {}, single_rank()), RunError);
}

// The figures are those that openPMD-beamphysics gives for its example files.
TEST_CASE("openPMD files of distgen and Bmad give their known moments", "[.reference]") {
  const auto samples = reference_data() / "samples";
  const Statistics distgen = compute_statistics(
      read_particle_file(samples / "openpmd_particles_distgen.h5", {}, {}, single_rank()).bunch,
      single_rank());
  CHECK(distgen.n_alive == 10000);
  CHECK_THAT(distgen.charge, WithinRel(10e-12, 1e-6));
  CHECK_THAT(distgen.sigma_position.x, WithinRel(2.007659e-3, 1e-6));
  CHECK_THAT(distgen.sigma_t, WithinRel(1.160471e-12, 1e-6));

  const Bunch bunch = read_particle_file(samples / "openpmd_particles_bmad.h5", {}, {}, single_rank()).bunch;
  const Statistics bmad = compute_statistics(bunch, single_rank());
  CHECK_THAT(bmad.charge, WithinRel(77e-12, 1e-6));
  CHECK_THAT(bmad.sigma_position.x, WithinRel(60.5510e-6, 1e-6));
  CHECK_THAT(bmad.mean_t, WithinRel(1.4844703e-9, 1e-7));
  const double sum = std::accumulate(bunch.momentum.z.begin(), bunch.momentum.z.end(), 0.0);
  CHECK_THAT(sum / 10000 * constants::electron_rest_energy, WithinRel(41.996652e6, 1e-7));
}

}  // namespace hornbeam
