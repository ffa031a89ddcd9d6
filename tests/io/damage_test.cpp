#include <csignal>
#include <cstdlib>
#include <new>

#include "beam/species.hpp"
#include "core/memory.hpp"
#include "io/hdf5/child_reader.hpp"
#include "io/particles/gdf_particles.hpp"
#include "io/particles/openpmd.hpp"
#include "io/text/text_table.hpp"
#include "scratch_file.hpp"
#include "support/catch.hpp"
#include "support/text_forms.hpp"

namespace hornbeam {
namespace {

Bunch drawn_bunch(std::size_t count) {
  Dice dice(count);
  Bunch bunch{*find_species("proton")};
  bunch.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    bunch.position.set(i, {dice.between(-1, 1), dice.between(-1, 1), dice.between(-1, 1)});
    bunch.momentum.set(i, {dice.between(-1, 1), dice.between(-1, 1), dice.between(-1, 1)});
    bunch.time[i] = dice.between(0, 1);
    bunch.weight[i] = dice.between(1, 2);
    bunch.id[i] = static_cast<std::int64_t>(2 * i);
  }
  return bunch;
}

bool same_particles(const Bunch& a, const Bunch& b) {
  return a.species.rest_energy == b.species.rest_energy && a.position.x == b.position.x &&
         a.position.y == b.position.y && a.position.z == b.position.z && a.momentum.x == b.momentum.x &&
         a.momentum.y == b.momentum.y && a.momentum.z == b.momentum.z && a.time == b.time &&
         a.weight == b.weight && a.id == b.id;
}

}  // namespace

TEST_CASE("a child that crashes, spins or runs out of memory means a damaged file") {
  const auto failing = [](void (*fault)()) {
    return read_in_child({"a.h5"}, [fault] {
      fault();
      return Parcel{};
    });
  };
  const std::string damaged = "a.h5: the file is damaged: the library that reads it ";
  CHECK_THROWS_WITH(failing([] { std::raise(SIGSEGV); }), ContainsSubstring(damaged + "crashed"));
  CHECK_THROWS_WITH(failing([] { std::abort(); }), ContainsSubstring(damaged + "crashed"));
  CHECK_THROWS_WITH(failing([] { throw std::bad_alloc(); }),
                    ContainsSubstring(damaged + "ran out of memory"));
  CHECK_THROWS_WITH(failing([] {
                      for (const volatile bool spins = true; spins;) {
                      }
                    }),
                    ContainsSubstring(damaged + "did not come to an end"));
  CHECK_THROWS_WITH(failing([] { throw InputError({"b", 2}, "cause", "remedy"); }), "b:2: cause\n  remedy");
}

TEST_CASE("a bunch of several chunks survives an openPMD file") {
  const Bunch bunch = drawn_bunch(140'001);
  const ScratchFile file;
  write_openpmd(file.path(), bunch, single_rank());
  const Bunch read = read_particle_file(file.path(), {}, {}, single_rank()).bunch;
  CHECK((read.position.x == bunch.position.x));
  CHECK((read.id == bunch.id));
}

TEST_CASE("no changed byte changes the particles of an openPMD file that Hornbeam wrote") {
  const ScratchFile file;
  write_openpmd(file.path(), drawn_bunch(50), single_rank());
  const Bunch sound = read_particle_file(file.path(), {}, {}, single_rank()).bunch;
  const std::string bytes = file.content();
  int refused = 0;
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    Dice dice(seed);
    std::string damaged = bytes;
    std::size_t at = 0;
    do {  // most zeros are unused space
      at = dice.below(bytes.size());
    } while (bytes[at] == 0 && !dice.one_in(8));
    damaged[at] = static_cast<char>(damaged[at] ^ static_cast<char>(1 + dice.below(255)));
    CAPTURE(seed, at);
    try {
      const bool is_same =
          same_particles(read_particle_file(ScratchFile(damaged).path(), {}, {}, single_rank()).bunch, sound);
      CHECK(is_same);
    } catch (const InputError&) {
      ++refused;
    }
  }
  CHECK(refused > 0);
}

TEST_CASE("a GDF result is refused wherever it is cut") {
  const ScratchFile file;
  GdfWriter writer(file.path());
  write_gdf_group(writer, {"time", 1}, drawn_bunch(2));
  writer.commit();
  REQUIRE(read_particle_file(file.path(), {}, {}, single_rank()).bunch.size() == 2);
  const std::string bytes = file.content();
  for (std::size_t length = 0; length < bytes.size(); ++length) {
    CAPTURE(length);
    CHECK_THROWS_AS(read_particle_file(ScratchFile(bytes.substr(0, length)).path(), {}, {}, single_rank()),
                    InputError);
  }
}

TEST_CASE("a file with more particles than fit in memory is refused in every format") {
  const Bunch bunch = drawn_bunch(10'000);
  const ScratchFile gdf;
  const ScratchFile openpmd;
  write_gdf_particles(gdf.path(), bunch);
  write_openpmd(openpmd.path(), bunch, single_rank());
  std::string rows = "x y z\n";
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    rows += "1 2 3\n";
  }
  const ScratchFile text(rows);
  for (const ScratchFile* file : {&gdf, &openpmd, &text}) {
    CHECK(read_particle_file(file->path(), {}, {}, single_rank()).bunch.size() == bunch.size());
    const AssumedMemory memory(1e6);
    CHECK_THROWS_WITH(read_particle_file(file->path(), {}, {}, single_rank()),
                      ContainsSubstring("10000 particles are too many: they need over"));
  }

  const AssumedMemory memory(1e5);
  CHECK_THROWS_WITH(read_gdf_columns(gdf.path()), ContainsSubstring("columns are too long"));
  // The spoilt last row is never reached.
  CHECK_THROWS_WITH(read_text_table(ScratchFile(rows + "?").path(), single_rank()),
                    ContainsSubstring("too many rows"));
}

}  // namespace hornbeam
