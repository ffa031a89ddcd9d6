#include <algorithm>
#include <numbers>

#include "beam/statistics.hpp"
#include "core/kinematics.hpp"
#include "deck/astra/generator.hpp"
#include "deck/deck_reader.hpp"
#include "io/particles/particle_file.hpp"
#include "io/text/text_file.hpp"
#include "support/catch.hpp"
#include "support/reference_data.hpp"
#include "support/sample_moments.hpp"
#include "support/text_forms.hpp"

namespace hornbeam::sampled {
namespace {

constexpr double mc2 = constants::electron_rest_energy;

Simulation run_generator(const std::string& text) {
  Findings findings;
  const astra::Namelist list = astra::parse_namelists(text, "generator.in", findings).at(0);
  astra::Keys keys(astra::generator_keys(), list.where);
  for (const astra::Assignment& assignment : list.assignments) {
    keys.assign(assignment);
  }
  keys.refuse_unsupported(findings);
  const astra::GeneratedBeam generated = astra::translate_generator(keys, findings);
  findings.throw_faults();
  Node deck = parse_yaml("tracking: {stop: {time: 1 s}}", {});
  deck.set("beam", generated.beam);
  if (generated.cathode_z) {
    deck.set("cathode", make_map({}, {{"z", metres(*generated.cathode_z)}}));
  }
  return read_document(std::move(deck), {}, single_rank()).simulation;
}

Simulation generated_by(const std::string& keys) {
  return run_generator("&INPUT IPart=10000\n" + keys + "\n/");
}

Simulation generated_from_file(const std::string& name) {
  return run_generator(read_text_file(reference_data() / "astra" / name, 10000));
}

Statistics statistics_of(const Simulation& simulation) {
  return compute_statistics(simulation.beam, single_rank());
}

Column energies_of(const Bunch& bunch) {
  Column energies(bunch.size());
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    energies[i] = bunch.species.rest_energy * kinetic_factor(bunch.momentum.get(i));
  }
  return energies;
}

TEST_CASE("ASTRA's generator meets sizes, emittances and correlations in flight") {
  const Simulation simulation = generated_by(
      "Cathode=F Species=positrons Q_total=0.2 Ref_zpos=1.5 Ref_clock=2 Ref_Ekin=50 sig_clock=9\n"
      "sig_x=2 C_sig_x=1 x_off=3 Nemit_x=4 sig_px=1e6 C_sig_px=2 cor_px=-0.5\n"
      "Dist_y=u Ly=6 Dist_py=uniform sig_py=700 Dist_z=inverted sig_z=0.3 Dist_pz=g emit_z=6 cor_Ekin=40");
  const Bunch& b = simulation.beam;
  const Statistics s = statistics_of(simulation);
  const double momentum = std::sqrt(50e6 * (50e6 + 2 * mc2)) / mc2;
  const double cut_at_one =
      std::sqrt(1 - std::sqrt(2 / std::numbers::pi) * std::exp(-0.5) / std::erf(std::sqrt(0.5)));
  CHECK(b.species.name == "positron");
  CHECK_THAT(s.charge, WithinRel(0.2e-9, 1e-12));
  CHECK(b.time == Column(b.size(), 2e-9));
  CHECK(norm(s.mean_position - Vec3{3e-3, 0, 1.5}) < 1e-9);
  CHECK(norm(s.sigma_position - Vec3{2e-3 * cut_at_one, 6e-3 / std::sqrt(12.0), 0.3e-3}) < 1e-7);
  CHECK_THAT(s.norm_emit_x, WithinRel(4e-6, 1e-3));
  CHECK_THAT(slope(b.position.x, b.momentum.x) * s.sigma_position.x / momentum, WithinRel(-0.5e-3, 1e-3));
  CHECK_THAT(mc2 * rms(b.momentum.y), WithinRel(700, 1e-3));
  CHECK_THAT(slope(b.position.z, energies_of(b)) * 0.3e-3, WithinRel(40e3, 1e-3));
  CHECK_THAT(s.sigma_energy, WithinRel(std::hypot(40e3, 20e3), 1e-3));
  CHECK(simulation.reference->position == Vec3{0, 0, 1.5});
  CHECK(simulation.reference->time == 2e-9);
  CHECK_THAT(simulation.reference->momentum.z, WithinRel(momentum, 1e-14));
}

TEST_CASE("ASTRA's generator emits round beams and ellipsoids from a cathode") {
  const Simulation cut = generated_by(
      "Ref_zpos=0.02 Ref_clock=1 Dist_z=p Lt=0.02 rt=0.004 sig_z=9 Dist_pz=i LE=5.5e-4 Nemit_x=9\n"
      "Dist_x='2D-Gaussian' sig_x=1 C_sig_x=1 sig_y=7 y_off=2");
  const Statistics s = statistics_of(cut);
  CHECK(cut.cathode->z == 0.02);
  CHECK(cut.beam.position.z == Column(cut.beam.size(), 0.02));
  CHECK_THAT(s.mean_t, WithinRel(1e-9, 1e-9));
  CHECK_THAT(s.sigma_t, WithinRel(1e-12 * std::sqrt(400.0 / 12 + std::pow(std::numbers::pi, 2) / 3), 1e-3));
  CHECK_THAT(s.mean_position.y, WithinRel(2e-3, 1e-3));
  CHECK_THAT(s.sigma_position.y, WithinRel(1e-3 * std::sqrt(1 - 0.5 / std::expm1(0.5)), 1e-3));
  CHECK_THAT(s.norm_emit_y,
             WithinRel(1e-3 * std::sqrt(2 * 0.55 / (3 * mc2)), 1e-3));  // that of the uncut size

  const Statistics ellipsoid =
      statistics_of(generated_by("Dist_z='uniform ellipsoid' sig_x=1 sig_y=2 sig_clock=0.003 Nemit_y=1"));
  CHECK(norm(ellipsoid.sigma_position - Vec3{1e-3, 2e-3, 0}) < 2e-6);
  CHECK_THAT(ellipsoid.sigma_t, WithinRel(3e-12, 1e-3));
  CHECK_THAT(ellipsoid.norm_emit_y, WithinRel(1e-6, 1e-3));

  const auto mean_of_disc = [](const std::string& keys) {
    return std::abs(mean(generated_by("Dist_x=r sig_x=1 " + keys).beam.position.x));
  };
  CHECK(mean_of_disc("Noise_reduc=F") > 10 * mean_of_disc(""));
}

TEST_CASE("what ASTRA's generator would do otherwise is refused at its line") {
  const std::vector<std::pair<std::string, std::string>> cases{{"Dist_pz=FD_300", "Dist_pz"},
                                                               {"Dist_px=r sig_px=1", "Dist_px"},
                                                               {"Dist_y=r sig_y=1", "Dist_y"},
                                                               {"Species=hydrogen", "Species"},
                                                               {"Add=T N_add=2", "Add"},
                                                               {"R_Cathode=0.01", "r_cathode"},
                                                               {"Nemit_x=1", "Nemit_x"},
                                                               {"sig_x=-1", "sig_x"},
                                                               {"Lt=1 sig_clock=1", "Lt"},
                                                               {"Dist_z=p sig_clock=1", "Dist_z"},
                                                               {"cor_Ekin=1 sig_clock=1", "cor_Ekin"},
                                                               {"Type=ring Rad=1 sig_x=1", "sig_x"},
                                                               {"Dist_pz=i LE=1 cor_py=1", "cor_py"},
                                                               {"Ref_Ekin=0 sig_Ekin=1", "Ref_Ekin"}};
  for (const auto& [keys, blamed] : cases) {
    CHECK_THROWS_WITH(generated_by(keys), ContainsSubstring("generator.in:2: " + blamed));
  }
  CHECK_THROWS_WITH(generated_by("Species=x\nsig_y=-1\nDist_pz=f"), ContainsSubstring(":2: Species") &&
                                                                        ContainsSubstring(":3: sig_y") &&
                                                                        ContainsSubstring(":4: Dist_pz"));
}

TEST_CASE("any input of ASTRA's generator gives a beam or is refused at a line") {
  int accepted = 0;
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    Dice dice(seed);
    std::string text =
        std::string("&INPUT IPart=5 sig_x=1 sig_y=1 Ref_Ekin=1 Cathode=") + dice.pick({"T", "F"});
    for (int i = 0; i < 2; ++i) {
      text += std::string("\nDist_") + dice.pick({"x", "y", "z", "px", "pz"}) + "=" +
              dice.pick({"g", "u", "p", "i", "r", "'2'", "'u e'", "''"});
    }
    for (int i = 0; i < 4; ++i) {
      text +=
          std::string("\n") +
          dice.pick({"sig_x", "C_sig_x", "Lx", "rx", "sig_z", "sig_clock", "Lt", "rt", "Nemit_x", "C_sig_px",
                     "cor_px", "LE", "sig_Ekin", "emit_z", "cor_Ekin", "Ref_Ekin", "Ref_zpos", "Q_total"}) +
          "=" +
          (dice.one_in(4) ? dice.pick({"-1", "1e-320", "1e-170", "1e300"}) : dice.pick({"0", "0.5", "2"}));
    }
    CAPTURE(text);
    try {
      accepted += run_generator(text + "\n/").beam.size() == 5 ? 1 : 0;
    } catch (const InputError& error) {
      CHECK_THAT(error.what(), ContainsSubstring("generator.in:"));
    }
  }
  CHECK(accepted > 40);
}

TEST_CASE("the generator gives the bunch that ASTRA printed for gun_travelling_wave", "[.reference]") {
  const Simulation simulation = generated_from_file("cases/gun_travelling_wave/generator.in");
  const Statistics s = statistics_of(simulation);
  // ASTRA's own 1000 particles miss the sizes that it was asked for by up to 0.8 %.
  CHECK_THAT(s.sigma_position.x, WithinRel(0.5185e-3, 0.01));
  CHECK_THAT(s.sigma_t, WithinRel(1.9926e-12, 0.01));
  CHECK_THAT(s.norm_emit_x, WithinRel(18.69e-6, 0.01));
  CHECK_THAT(s.mean_kinetic_energy, WithinRel(999.97, 1e-4));
  CHECK_THAT(mc2 * simulation.reference->momentum.z, WithinRel(16038, 0.01));
}

TEST_CASE("the generator gives the moments of a file that ASTRA's wrote", "[.reference]") {
  const Bunch ours = generated_from_file("decks/dc_gun/generator.in").beam;
  const Bunch theirs =
      read_particle_file(reference_data() / "astra/decks/dc_gun/generator.part", {}, {}, single_rank()).bunch;
  REQUIRE(ours.size() == theirs.size());
  CHECK_THAT(ours.weight[0], WithinRel(theirs.weight[0], 1e-12));
  CHECK_THAT(rms(ours.position.y), WithinRel(rms(theirs.position.y), 0.002));
  CHECK_THAT(rms(ours.momentum.x), WithinRel(rms(theirs.momentum.x), 0.005));
  CHECK_THAT(rms(ours.time), WithinRel(rms(theirs.time), 0.01));  // ASTRA's times pass the input's cut
  CHECK_THAT(mean(ours.momentum.z), WithinRel(mean(theirs.momentum.z), 0.01));
  CHECK_THAT(mean(energies_of(ours)), WithinRel(mean(energies_of(theirs)), 0.01));
  CHECK_THAT(rms(energies_of(ours)), WithinRel(rms(energies_of(theirs)), 0.01));
  const auto at_rest = [](const Bunch& b) {
    return static_cast<double>(std::ranges::count(b.momentum.z, 0.0));
  };
  CHECK_THAT(at_rest(ours), WithinAbs(at_rest(theirs), std::sqrt(at_rest(theirs))));
}

TEST_CASE("the other public inputs of the generator give what they ask for", "[.reference]") {
  const auto public_beam = [](const std::string& name) {
    return statistics_of(generated_from_file("decks/generators/" + name + ".in"));
  };
  for (const char* name : {"uniform", "gauss", "carpet"}) {
    CHECK_THAT(public_beam(name).sigma_position.x, WithinRel(0.01, 0.01));
  }
  CHECK_THAT(public_beam("carpet").sigma_position.z, WithinRel(0.005, 1e-3));
  const Statistics ring = public_beam("ring");
  CHECK_THAT(ring.sigma_position.y, WithinRel(1e-3 / std::sqrt(2.0), 1e-9));
  CHECK_THAT(ring.sigma_energy, WithinRel(300e3, 1e-3));
  CHECK_THAT(public_beam("generatorG").norm_emit_x, WithinRel(1e-3 * std::sqrt(2 * 0.55 / (3 * mc2)), 1e-3));
  const Statistics srf = statistics_of(generated_from_file("decks/srf_gun/srfgun_generator.in"));
  CHECK_THAT(srf.sigma_t, WithinRel(1e-12 * std::hypot(26.8293, std::numbers::pi) / std::sqrt(12.0), 1e-3));
  CHECK_THAT(srf.sigma_position.y, WithinRel(0.200228e-3, 1e-3));
}

}  // namespace
}  // namespace hornbeam::sampled
