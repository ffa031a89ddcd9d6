#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "deck_folder.hpp"
#include "support/catch.hpp"
#include "support/text_forms.hpp"

namespace hornbeam {
namespace {

const std::string astra_beam = "&INPUT IPart=4 Cathode=F Ref_Ekin=5 /\n";

/// Fills in `=` and `,` in any of their forms, `+` with a true value and `^` with an exponent's letter, and
/// changes the case of letters.
std::string type_namelists(std::string_view pattern, Dice& dice) {
  std::string text;
  for (const char c : pattern) {
    text += c == '='         ? dice.pick({"=", " = ", "\t=\n "})
            : c == ','       ? dice.pick({", ", " ", "\n", " ,\n", " ! d\xE9j\xE0 = 'vu / &x\n"})
            : c == '+'       ? dice.pick({"T", ".T", ".t.", "True", ".TRUE."})
            : c == '^'       ? dice.pick({"e", "E", "D", "d"})
            : c == '/'       ? dice.pick({"/\n", "\n / free text\n", "\n", "\n&END\n"})
            : dice.one_in(2) ? std::string(1, c)
                             : std::string(1, static_cast<char>(std::toupper(c)));
  }
  return save_somehow(text, dice);
}

}  // namespace

TEST_CASE("ASTRA's deck reads the same however it is typed and saved") {
  const DeckFolder folder;
  folder.write("lens.dat", "0 0\n0.1 1\n0.2 3\n0.3 1\n0.4 0\n");
  std::string first;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    CAPTURE(seed);
    Dice dice(seed);
    const std::string pattern = fmt::format(
        "a title\n&input ipart=4.0,cathode=f,ref_ekin=.5^1,/&newrun zstop=9,zstop=2.,head={},/"
        "&solenoid lbfield=+,file_bfield{},maxb(1)=25^-3,/&wake lwake=f,wk_filename='gone',/"
        "&quadrupole lquad=+,{},q_pos=0.5,1.5,q_grad(2)=-3,/",
        dice.pick({"trial", "'it''s &x'", "two words"}),
        dice.pick({"(1)='lens.dat  '", "=lens.dat", "( 1 )=\".\\lens.dat\""}),
        dice.pick({"q_length=2*0.1", "q_length(1:2)=0.1,0.1", "q_length(2)=0.1,q_length(1)=1^-1"}));
    const Description description = folder.read(type_namelists(pattern, dice));
    first = seed == 0 ? description.resolved_yaml : first;
    REQUIRE(description.resolved_yaml == first);
    REQUIRE(description.simulation.lattice.size() == 3);
    CHECK(description.simulation.lattice[2].frame.origin.z == 1.5);
    CHECK(description.resolved.find("lattice")->children[2].find("gradient")->text == "3 T/m");
    CHECK(description.simulation.stop.z == 2);
  }
}

TEST_CASE("what would change the physics of ASTRA's deck, or may be misread, is refused at its line") {
  const auto [lists, cause] = GENERATE(table<std::string, std::string>({
      {"&NEWRUN\n debunch=3 /", "debunch = 3 is not supported"},
      {"&NEWRUN\n Track_All=F /", "track_all = F is not supported"},
      {"&NEWRUN Nloop=3\n Loop=T /", "loops are not supported"},
      {"&NEWRUN\n ZSTOP=1,5 /", "'5' is one value too many"},
      {"&NEWRUN\n ZSTOP=1 EmitS T /", "'EmitS' is one value too many"},
      {"&NEWRUN\n ZSTOP=1/2 /", "'1/2' is not a number"},
      {"&NEWRUN\n Head='open /", "a string is not closed"},
      {"&NEWRUN\n Screen(10001)=1 /", "from 1 to 10000"},
      {"&NEWRUN /\n&NEWRUN /", "is also on line 2"},
      {"&CHARGE\n LSPC=T /", "Did you mean 'LSPCH'?"},
      {"&CHARGE\n LSPCH=yes /", "is not a logical value"},
      {"&CAVITY LEfield=T\n MaxE(1)=1,5 /", "decimal point"},
      {"&CAVITY LEfield=T\n MaxE(2)=5 /", "there is no File_Efield(2)"},
      {"&CAVITY LEfield=T\n File_Efield='maps/TE_1.dat' /", "TE mode"},
      {"&QUADRUPOLE Lquad=T\n Q_mult_b(3,1)=0.1 /", "is not supported"},
      {"&ERROR LError=T\n Err_MaxE(1)=0.1 /", "hornbeam scan --error"},
      {"&SCAN\n LScan=T /", "hornbeam scan"},
      {"& SOLENOID LBfield=T\n File_Bfield=/gone/a.dat MaxB=1 /", "there is no file '/gone/a.dat'"},
      {"&WAKE LWake=T Wk_Type=Taylor_Method_F Wk_filename=w\n Wk_z=0.3 /", "at an end of the run"},
      {"\n&LASER /", "&laser is not supported"},
  }));
  const std::string refusal = DeckFolder().refusal(astra_beam + lists);
  CHECK_THAT(refusal, ContainsSubstring("deck.yaml:3: ") && ContainsSubstring(cause));
  CHECK_THAT(refusal, !ContainsSubstring("faults"));
}

TEST_CASE("ASTRA's deck may hold a million values") {
  std::string deck = "&NEWRUN\n";
  for (int line = 0; line < 101; ++line) {
    deck += "Version=10000*0\n";
  }
  CHECK_THAT(DeckFolder().refusal(deck), ContainsSubstring("deck.yaml:102: the deck has more than 1000000"));
}

TEST_CASE("ASTRA's deck gets the solver that it asks for") {
  const auto [keys, solver] = GENERATE(table<std::string, std::string>({
      {"LSPCH3D=T", "{method: none"},
      {"LSPCH=T", "{method: rings"},
      {"LSPCH=T LSPCH3D=T", "{method: mesh"},
      {"LSPCH=T L2D_3D=T z_trans=0.02", "mesh_from: 20 mm"},
  }));
  const DeckFolder folder;
  const std::string deck = "&INPUT Dist_pz=i LE=1E-3 /\n&NEWRUN /\n&CHARGE " + keys + " /";
  const Description description = folder.read(deck);
  CHECK_THAT(description.resolved_yaml, ContainsSubstring(solver));
  CHECK(description.simulation.cathode->image_charge == (solver != "{method: mesh"));
  CHECK(folder.read(deck, {"space_charge.method=tree"}).simulation.space_charge->method ==
        SolverOptions{}.method);
}

TEST_CASE("all the faults of a deck are listed at once") {
  const auto [deck, count] = GENERATE(table<std::string, int>({
      {"&NEWRUN Distribution=gone\n ZSTOP=far\n Tau=1 /\n&SOLENOID LBfield=T File_Bfield=lost MaxB=1 /\n"
       "&QUADRUPOLE Lquad=T Q_length=-1 /\n",
       5},
      {"variables: {a: 1 m + 1 s}\nbeam: {file: gone}\nspace_charge: {method: magic}\ncsrr: {}\n"
       "tracking: {stop: {z: a}}\nlattice:\n"
       "- {name: b, type: sector_bend, s: 1 m, radius: 1 s,\n   angle: 1 m, field: 1 T}\n"
       "- {name: q, type: quadrupole, frame: b, z: 1 m, length: 1 m, gradient: 1 T/m}\n"
       "- {name: cell, line: l, repeat: 50, spacing: 1 m}\nlines: {l: [{name: m, type: magnet}]}\n",
       7},
  }));
  CHECK_THAT(DeckFolder().refusal(deck), ContainsSubstring(fmt::format("the deck has {} faults", count)));
}

}  // namespace hornbeam
