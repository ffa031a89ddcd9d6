#include <string>
#include <utility>
#include <vector>

#include "core/constants.hpp"
#include "io/particles/particle_file.hpp"
#include "io/text/column_table.hpp"
#include "io/text/text_file.hpp"
#include "scratch_file.hpp"
#include "support/catch.hpp"

namespace hornbeam {
namespace {

using Cases = std::vector<std::pair<std::string, std::string>>;

std::string utf16(const std::u16string& text, bool little) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(little ? unit : unit >> 8U);
    bytes += static_cast<char>(little ? unit >> 8U : unit);
  }
  return bytes;
}

ColumnTable table_from(const std::string& text) { return read_column_table(ScratchFile(text).path()); }
ParticleFile particles_from(const std::string& text) {
  return read_particle_file(ScratchFile(text).path(), {}, {}, single_rank());
}

}  // namespace

TEST_CASE("a table reads the same in every ordinary form") {
  const std::vector<std::string> forms{
      "0.001 -1500\n0.0025 2\n",
      "\uFEFF0.001\t-1500\r\n0.0025\t2",
      "0.001 -1500\r0.0025 2\r\x1A",
      utf16(u"\uFEFFz [\u00B5m]\tEz\r\n1000\t-1500\r\n2500\t2\r\n", true),
      utf16(u"0.001 -1500\n0.0025 2\n", false),
      "z [\xB5m] Ez\n1000 -1500\n2500 2\n",
      "1.0D-03 -.15d+4\n+2.5-003 2.\n",
      "0.001, \u22121500,\n0.0025, 2,\n",
      "Gun field;\n;\nz;Ez\n0,001;-1500\n;\n0,0025;2\n",
      "0,001\t-1500\n0,0025\t2\n",
      "\"z\",\"Ez\"\n\"0,001\",\"-1500\"\n\"0,0025\",\"2\"\n",
      "1.3 GHz gun, as measured\n\n# Gun field (measured)\n0.001 -1500 # cathode\n% remark\n0.0025 2\n",
      "0.0025 2\n0.001 -1500\n",
      "# z [mm]  Ez amplitude [kV/m]\n1 -1.5\n2.5 0.002\n",
      "# z [mm] Ez amplitude [kV/m]\n1 -1.5\n2.5 0.002\n",
      "EZ (MV/M),Z (MM)\n-0.0015,1\n2e-6,2.5\n",
      "# z in cm, Ez in V/m\n0.1 -1500\n0.25 2\n",
      "z_mm Ez/kV/m\n1 -1.5\n2.5 0.002\n",
      "z Ez\nmm kV/m\n1 -1.5\n2.5 0.002\n",
      "# z [mm] Ez [V/m]\n# z axis\n1 -1500\n2.5 2\n",
      "z [\xE6m] Ez\n1000 -1500\n2500 2\n",
      "z_\x83\xCAm Ez\n1000 -1500\n2500 2\n",
      "# \xCF\xEE\xEB\xE5\n0.001 \2261500\n0.0025 2\n",
      "z\u00A0[mm]\u00A0Ez\n1\u00A0-1500\n\uFF12.\uFF15\u30002\n",
      "z_microns Ez\n1000 -1500\n2500 2\n",
      "Length / Millimeters;Ez (KV/MM)\n1;-0,0015\n2,5;2E-6\n",
      "Ez,z\n,mm\n-1500,1\n2,2.5\n",
      "# columns: z Ez\n# units: mm kV/m\n1 -1.5\n2.5 0.002\n",
      "# peak field (kV/m): 1.5, over a length of 1.5 mm\n0.001 -1500\n0.0025 2\n",
      "sep=;\nz;Ez\n0,001;-1500\n0,0025;2\n",
      "z/mm f(z)\n1 -1500\n2.5 2\n"};
  for (const std::string& form : forms) {
    INFO(form);
    const ColumnTable table = table_from(form);
    REQUIRE(table.argument.size() == 2);
    CHECK_THAT(table.argument[0], WithinRel(0.001, 1e-15));
    CHECK_THAT(table.argument[1], WithinRel(0.0025, 1e-15));
    CHECK_THAT(table.value[0], WithinRel(-1500, 1e-15));
    CHECK_THAT(table.value[1], WithinRel(2, 1e-15));
  }
}

TEST_CASE("a table has dimensions only where its header gives units") {
  const ColumnTable field = table_from("# z [m]  Bz [mT]\n0 1\n1 2\n");
  CHECK(field.argument_dimension == dimension::length);
  CHECK(field.value_dimension == dimension::magnetic_field);
  const ColumnTable pulse = table_from("t [ps], I(t)\n0, 1\n1, 2\n");
  CHECK(pulse.argument_dimension == dimension::time);
  CHECK(!pulse.value_dimension);
  CHECK(!table_from("0 1\n1 2\n").argument_dimension);
}

TEST_CASE("a doubtful table is refused with its line and cause") {
  const Cases cases{
      {"", "no row of numbers"},
      {"0 1\n", ":1: the table has only one row"},
      {"0 1 2\n1 2 3\n", ":1: the table has 3 columns"},
      {"0 1\n\n1\n", ":3: the row has 1 columns, but line 1 has 2"},
      {"0 1.O\n1 2\n2 3\n", ":1: '0 1.O' is not a complete row"},
      {"0 1\n1 nan\n", ":2: 'nan' in column 2"},
      {"0 1\n1 1e999\n", ":2: '1e999'"},
      {"0 1\n1 2-3\n", ":2: '2-3'"},
      {"0,1\n#N/A,2\n3,4\n", ":2: '#N/A'"},
      {"0.5;1\n1;2,5\n", ":2: the numbers use both"},
      {"0\t1,234\n1\t2,345\n", ":1: the commas could be"},
      {"0 1\n# gap\n2 1\n1 1\n", ":4: the table changes direction"},
      {"0 1\n1 1\n1 2\n", ":3: the table repeats"},
      {"z [furlong] Ez\n0 1\n1 2\n", ":1: 'furlong' is not a known unit"},
      {"# the gun, with z [mm] and then the field\n0 1\n1 2\n", ":1: this line speaks of columns"},
      {"# all lengths in mm\n0 1\n1 2\n", ":1: this line speaks of columns"},
      {"Z coordinate (mm),Field\n0,1\n1,2\n", ":1: this line speaks of columns"},
      {"# units: mm, T, as measured\n0 1\n1 2\n", ":1: this line speaks of columns"},
      {"% Length unit: cm\n% z  Ez (V/m)\n0 1\n1 2\n", ":1: this line speaks of columns"},
      {"% Length unit: mil\n% z  Ez (V/m)\n0 1\n1 2\n", ":1: this line speaks of columns"},
      {"# z Ez\n# length unit: mm\n0 1\n1 2\n", ":2: this line speaks of columns"},
      {"# z [mm] Bz\n# the field is in gauss\n0 1\n1 2\n", ":2: this line speaks of columns"},
      {"0 1\n1 1/3\n", ":2: '1/3'"},
      {"0 1\n1 1 / 3\n", ":2: the row has 4 columns"},
      {"mm MV/m\n0 1\n1 2\n", ":1: this line speaks of columns"},
      {"0 mm,1 MV/m\n1,2\n2,3\n", ":1: '0 mm,1 MV/m' is not a complete row"},
      {"\u20141 \u20142\n1 2\n2 3\n", "is not a complete row"},
      {"0 1\n1\u00A0000 2\n", ":2: '1\u00A0000' in column 1"},
      {"z [km] Ez\n0 1\n1e308 2\n", ":1: a number in km is too large"},
      {utf16(std::u16string(u"0 1\n1 2") + char16_t{0xD800} + u"3\n", true), ":2: '2\uFFFD3'"},
      {"0 1\n1 \x1B[31m\n", ":2: '?[31m'"},
      {"\x1F\x8B\x08", "packed by gzip"},
      {"PK\3\4", "a spreadsheet"},
      {std::string("\xFF\xFE\0\0", 4), "UTF-32"},
      {std::string("0 1\n1 \0 2\n", 10), ":2: the file is not text"},
      {std::string(2'000'000, '1'), ":1: the line is longer"}};
  for (const auto& [text, message] : cases) {
    CHECK_THROWS_WITH(table_from(text), ContainsSubstring(message));
  }
  CHECK_THROWS_WITH(read_column_table("no/such/file"), ContainsSubstring("cannot open"));
  CHECK_THROWS_WITH(read_column_table("."), ContainsSubstring("folder"));
}

TEST_CASE("lines survive wherever the reader's pieces end") {
  // Lines of three bytes put a boundary between CR and LF within any three pieces.
  std::string text;
  std::string expected;
  for (int i = 0; i < 400'000; ++i) {
    text += std::to_string(i % 10) + "\r\n";
    expected += std::to_string(i % 10) + "\n";
  }
  CHECK((read_text_file(ScratchFile(text).path(), text.size()) == expected));
  CHECK(
      (read_text_file(ScratchFile(utf16({text.begin(), text.end()}, true)).path(), text.size()) == expected));
  CHECK(read_text_file(ScratchFile(utf16(u"\uFEFF\U0001D6FE", true)).path(), 9) == "\xF0\x9D\x9B\xBE\n");
  CHECK_THROWS_WITH(read_text_file(ScratchFile(text).path(), 1000), ContainsSubstring("larger than"));
}

TEST_CASE("a particle file's header orders its columns and gives their units") {
  const std::vector<std::string> forms{
      "1e-3 2e-3 3e-3 510998.95 0 1021997.9 4e-12\n",
      "# 1 electrons of equal weight, total charge -1e-10 C\n1e-3 2e-3 3e-3 510998.95 0 1021997.9 4e-12\n",
      "# x y z px py pz t\n1e-3 2e-3 3e-3 510998.95 0 1021997.9 4e-12\n",
      "T [PS];X [MM];PX [MEV/C];Y [MM];Z [MM];PZ [KEV/C]\n4;1;0,51099895;2;3;1021,9979\n",
      "# columns: x y z GBx GBy GBz t\n1e-3 2e-3 3e-3 1 0 2 4e-12\n",
      "x y z p_x p_y p_z time\n[mm] [mm] [mm] [mc] [mc] [mc] [ps]\n1 2 3 1 0 2 4\n",
      ",x_mm,y_mm,z_mm,GBx,GBz,t_ps\n0,1,2,3,1,2,4\n"};
  for (const std::string& form : forms) {
    INFO(form);
    const ParticleFile file = particles_from(form);
    REQUIRE(file.bunch.size() == 1);
    CHECK(norm(file.bunch.position.get(0) - Vec3{1e-3, 2e-3, 3e-3}) < 1e-17);
    CHECK(norm(file.bunch.momentum.get(0) - Vec3{1, 0, 2}) < 1e-14);
    CHECK_THAT(file.bunch.time[0], WithinRel(4e-12, 1e-15));
    CHECK(!file.has_weights);
    CHECK(file.bunch.weight[0] == 1);
  }
}

TEST_CASE("a particle file may give species, weights and ids") {
  const ParticleFile file =
      particles_from("# species: proton\nx y z pz q[pC] id\n0 0 0 1e6 -1 7\n0 0 1 0 -3 5\n");
  CHECK(file.bunch.species.name == "proton");
  CHECK_THAT(file.bunch.momentum.z[0], WithinRel(1e6 / constants::proton_rest_energy, 1e-15));
  CHECK(file.has_weights);
  CHECK_THAT(file.bunch.weight[1], WithinRel(3e-12, 1e-15));
  CHECK(file.bunch.id == std::vector<std::int64_t>{7, 5});

  const ScratchFile mixed("x y z weight\n0 0 0 1\n0 0 1 -2\n");
  CHECK(read_signed_particle_file(mixed.path(), {}, {}, single_rank()).bunch.weight ==
        std::vector<double>{1, -2});
  CHECK_THROWS_WITH(read_particle_file(mixed.path(), {}, {}, single_rank()), ContainsSubstring("both signs"));
}

TEST_CASE("a doubtful particle file is refused") {
  const Cases cases{{"1 2 3 4 5 6 7 8\n", ":1: the file has 8 columns and no header"},
                    {"# x y z px py pz energy\n1 2 3 4 5 6 7\n", ":1: the column 'energy' is not known"},
                    {"a b c d e f g\n1 2 3 4 5 6 7\n", ":1: the header's column names are not known"},
                    {"# x px y py z pz\n1 2 3 4 5 6 7\n", ":1: this line speaks of columns"},
                    {"x y z x\n1 2 3 4\n", "repeats"},
                    {"# x y z [mm]\n1 2 3\n", ":1: z is in mm, but x has no unit"},
                    {"x[ps] y z\n1 2 3\n", ":1: 'ps' is not a unit for the column x"},
                    {"x z px\n1 2 3\n", "a position column is missing"},
                    {"x y z id\n1 2 3 4\n1 2 3 4.5\n", ":3: the id 4.5"},
                    {"x y z id\n1 2 3 4\n1 2 3 4\n", "two particles have the id 4"},
                    {"# species: tachyon\n1 2 3 4 5 6 7\n", ":1: the species 'tachyon'"},
                    {"1 2 3 1e300 5 6 7\n", "particle 1 has a value that is not finite"}};
  for (const auto& [text, message] : cases) {
    CHECK_THROWS_WITH(particles_from(text), ContainsSubstring(message));
  }
}

TEST_CASE("a remark that leaves no unit in doubt is passed over") {
  for (const char* text :
       {"# positions in mm\n# z [mm] Ez\n0 1\n2 3\n", "% Length unit: m\n% z Ez (V/m)\n0 1\n0.002 3\n",
        "z Ez\nmm\n0 1\n2 3\n", "0 1 / z and then the field\n0.002 3 /\n"}) {
    CAPTURE(text);
    CHECK(read_column_table(ScratchFile(text).path()).argument == std::vector{0.0, 0.002});
  }
}

}  // namespace hornbeam
