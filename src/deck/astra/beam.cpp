#include <fmt/format.h>

#include <cmath>

#include "deck/astra/generator.hpp"
#include "deck/astra/translation.hpp"
#include "deck/data_file.hpp"
#include "io/particles/astra_particles.hpp"

namespace hornbeam::astra {
namespace {

struct BeamKey {
  std::string_view key;
  const char* coordinate;
  std::string_view unit;
};

// XYrms comes last, since it wins.
constexpr auto rms_keys = std::to_array<BeamKey>({{"Xrms", "x", "mm"},
                                                  {"Yrms", "y", "mm"},
                                                  {"Zrms", "z", "mm"},
                                                  {"Trms", "t", "ns"},
                                                  {"XYrms", "x", "mm"},
                                                  {"XYrms", "y", "mm"}});
constexpr auto offset_keys = std::to_array<BeamKey>(
    {{"Xoff", "x", "mm"}, {"Yoff", "y", "mm"}, {"Zoff", "z", "m"}, {"Toff", "t", "ns"}});

void add_coordinate(const Keys& run, const BeamKey& row, const char* name, Node& beam) {
  Node* map = beam.find(name);
  (map != nullptr ? *map : beam.set(name, make_map(run.where(row.key), {})))
      .set(row.coordinate, run.quantity(row.key, row.unit));
}

void add_changes(const Keys& run, GeneratedBeam& source, Findings& findings) {
  if (const double charge = run.number("Qbunch"); charge != 0) {
    source.beam.set("charge", Node::scalar(with_unit(std::abs(charge), "nC"), run.where("Qbunch")));
  }
  for (const BeamKey& row : rms_keys) {
    if (run.number(row.key) > 0 && row.key == (source.cathode_z ? "Zrms" : "Trms")) {
      findings.add_notice(fmt::format("{} has no effect on a beam that {} from a cathode", row.key,
                                      source.cathode_z ? "starts" : "does not start"));
    } else if (run.number(row.key) > 0) {
      add_coordinate(run, row, "rms", source.beam);
    }
  }
  for (const BeamKey& row : offset_keys) {
    if (run.number(row.key) != 0) {
      add_coordinate(run, row, "offset", source.beam);
    }
  }
}

GeneratedBeam beam_from_file(const Keys& run, Findings& findings) {
  const SourceLocation& where = run.where("Distribution");
  if (run.text("Distribution").empty()) {
    throw InputError(where, "the deck names no particles", "Give their file as Distribution in &NEWRUN.");
  }
  const auto file = find_data_file(where, run.text("Distribution"), findings);
  if (!file) {
    run.fail("Distribution", fmt::format("the file '{:.400}' is missing", run.text("Distribution")),
             "Put it beside the deck, or else the generator's input, as generator.in.");
  }
  return {make_map(where, {{"file", std::filesystem::absolute(*file).string()}, {"reference", "first_row"}}),
          astra_cathode_z(*file)};
}

}  // namespace

void write_beam(const Lists& deck, const Keys* generator, Node& document, Findings& findings) {
  const Keys& run = deck["newrun"];
  Findings own;
  GeneratedBeam source;
  own.attempt([&] {
    source = generator != nullptr ? translate_generator(*generator, own) : beam_from_file(run, own);
  });
  for (const std::string& notice : own.notices()) {
    findings.add_notice(notice);
  }
  if (!findings.attempt([&] { own.throw_faults(); })) {
    document.set("beam", stand_in_beam());
    return;
  }
  add_changes(run, source, findings);
  document.set("beam", std::move(source.beam));
  if (source.cathode_z) {
    const double start = *source.cathode_z + run.number("Zoff");
    const bool has_mirror = deck.is_on("charge") && deck["charge"].flag("Lmirror", true);
    const double z = has_mirror ? run.number("Z_Cathode", start) : start;
    document.set("cathode", make_map(run.where("Z_Cathode"), {{"z", with_unit(z, "m")}}));
  }
}

void write_space_charge(const Lists& deck, Node& document, Findings& findings) {
  const Keys& charge = deck["charge"];
  const SourceLocation& where = charge.where("LSPCH");
  if (!deck.is_on("charge")) {
    document.set("space_charge", make_map(where, {{"method", "none"}}));
    return;
  }
  const bool changes = charge.flag("L2D_3D");
  const bool is_mesh = charge.flag("LSPCH3D") && !changes;
  Node solver = make_map(where, {{"method", is_mesh ? "mesh" : "rings"}, {"one_rest_frame", "true"}});
  if (changes) {
    findings.attempt([&] {
      if (!charge.has("z_trans")) {
        charge.fail("L2D_3D", "nothing says where the mesh takes over", "Give z_trans.");
      }
      solver.set("mesh_from", charge.quantity("z_trans", "m"));
    });
  }
  if (Node* cathode = document.find("cathode")) {
    const bool has_mirror = charge.flag("Lmirror", true);
    if (has_mirror && is_mesh) {
      findings.add_notice(
          "with LSPCH3D there is no image charge, as in ASTRA; --set cathode.image_charge=true adds it");
    }
    if (!has_mirror || is_mesh) {
      cathode->set("image_charge", Node::scalar("false", where));
    } else if (changes) {
      cathode->set("image_until", charge.quantity("z_trans", "m"));
    }
  }
  document.set("space_charge", std::move(solver));
}

}  // namespace hornbeam::astra
