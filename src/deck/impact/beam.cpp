#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <initializer_list>

#include "beam/species.hpp"
#include "core/constants.hpp"
#include "deck/data_file.hpp"
#include "deck/impact/translation.hpp"
#include "io/text/number_rows.hpp"

namespace hornbeam::impact {
namespace {

/// One of the header's lines 6 to 8.
struct Plane {
  Plane(const Header& header, const std::string& name)
      : axis(name),
        where(header.where("sig" + name)),
        size(header["sig" + name]),
        spread(rounded(header["sigp" + name] * header["Bmass"])),
        mu(header[mu_name()]),
        scale(header[name + "scale"]),
        momentum_scale(header["p" + name + "scale"]),
        offset(header[name + "mu1"]),
        momentum(rounded(header[name + "mu2"] * header["Bmass"], momentum_digits)) {}

  [[nodiscard]] std::string mu_name() const { return "mu" + axis + "p" + axis; }

  std::string axis;
  SourceLocation where;
  double size;    ///< m
  double spread;  ///< eV/c
  double mu;
  double scale;
  double momentum_scale;
  double offset;    ///< m
  double momentum;  ///< eV/c
};

std::array<Plane, 3> planes_of(const Header& header) {
  return {{{header, "x"}, {header, "y"}, {header, "z"}}};
}

void set_constant(Node& map, const std::string& key, double value, std::string_view unit,
                  const SourceLocation& where) {
  if (value != 0) {
    map.set(key, Node::scalar(with_unit(value, unit), where));
  }
}

/// A Gaussian, or a uniform profile of that rms. Without a spread it is a constant.
void set_profile(Node& shape, const std::string& key, bool is_uniform, double centre, double rms,
                 std::string_view unit, const SourceLocation& where) {
  if (rms == 0) {
    set_constant(shape, key, centre, unit, where);
    return;
  }
  const Entries entries =
      is_uniform
          ? Entries{{"type", "uniform"}, {"width", with_unit(rounded(std::sqrt(12.0) * std::abs(rms)), unit)}}
          : Entries{{"type", "gaussian"}, {"sigma", with_unit(rounded(std::abs(rms)), unit)}};
  set_constant(shape.set(key, make_map(where, entries)), "centre", centre, unit, where);
}

enum SimpleShape { uniform = 1, gaussian = 2, waterbag = 3, ellipsoid = 4 };

void write_simple_shape(const Header& header, int kind, Node& shape) {
  Entries semi_axes;
  for (const Plane& plane : planes_of(header)) {
    if (!(std::abs(plane.mu) < 1)) {
      header.fail(plane.mu_name(), "this is no correlation", "Give a number between -1 and 1.");
    }
    const double root = std::sqrt(1 - plane.mu * plane.mu);
    const double size = plane.size * plane.scale;
    const double spread = plane.spread * plane.momentum_scale;
    const double widening = kind == uniform ? 1 - plane.mu / root : size == 0 ? 1 / root : 1;
    semi_axes.emplace_back(plane.axis, with_unit(rounded(std::sqrt(5.0) * std::abs(size) / root), "m"));
    set_profile(shape, plane.axis, kind == uniform, plane.offset, kind == ellipsoid ? 0 : size / root, "m",
                plane.where);
    set_profile(shape, "p" + plane.axis, kind == uniform, plane.momentum, widening * spread, "eV/c",
                plane.where);
    if (kind != uniform && size != 0) {
      set_constant(shape, fmt::format("dp{0}_d{0}", plane.axis), rounded(-plane.mu * spread / size), "eV/c/m",
                   plane.where);
    }
  }
  if (kind == waterbag) {
    shape.set("joint", Node::scalar("waterbag", shape.where));
  } else if (kind == ellipsoid) {
    shape.set("ellipsoid", make_map(header.where("sigx"), semi_axes));
  }
}

void write_cross_section(const Header& header, bool is_uniform, Node& shape) {
  const auto [x, y, z] = planes_of(header);
  if (x.size != 0 || y.size != 0) {
    const std::string size = with_unit(header.positive("sigx"), "m");
    shape.set("r",
              make_map(x.where, is_uniform ? Entries{{"type", "uniform"}, {"max", size}}
                                           : Entries{{"type", "gaussian"},
                                                     {"sigma", size},
                                                     {"cut", with_unit(header.positive("xscale"), "")}}));
    if (header.positive("sigy") != x.size) {
      set_constant(shape, "aspect", rounded(y.size / x.size), "", y.where);
    }
  }
  for (const Plane& plane : {x, y}) {
    set_constant(shape, plane.axis, plane.offset, "m", plane.where);
    set_profile(shape, "p" + plane.axis, false, plane.momentum, plane.spread, "eV/c", plane.where);
  }
}

/// The first and the last of the three digits. write_pulse takes the second.
void write_combined_shape(const Header& header, int digits, Node& shape) {
  write_cross_section(header, digits / 100 == 1, shape);
  const Plane z(header, "z");
  if (digits % 10 == 2 && z.spread != 0) {
    shape.set("pz", make_map(z.where, {{"type", "rayleigh"},
                                       {"min", with_unit(z.momentum, "eV/c")},
                                       {"scale", with_unit(z.spread, "eV/c")}}));
  } else {
    set_profile(shape, "pz", false, z.momentum, z.spread, "eV/c", z.where);
  }
}

/// A flat top as the coordinate `key`, in which a metre of the header is `per_metre` of `unit`.
void write_pulse(const Header& header, const std::string& key, double centre, double per_metre,
                 std::string_view unit, Node& shape) {
  const Plane z(header, "z");
  if (z.size == 0 && z.scale == 0) {
    set_constant(shape, key, centre, unit, z.where);
    return;
  }
  const std::string edge = with_unit(rounded(z.scale * per_metre), unit);
  Entries pulse{{"type", "flat_top"},
                {"centre", with_unit(centre, unit)},
                {"flat", with_unit(rounded(z.size * per_metre), unit)},
                {"rise", edge},
                {"fall", edge}};
  if (static_cast<int>(header["Flagdist"]) / 10 % 10 == 1) {
    pulse.emplace_back("edges", "linear");
  }
  shape.set(key, make_map(z.where, pulse));
}

bool is_one_of(double value, std::initializer_list<double> choices) {
  return std::ranges::count(choices, value) > 0;
}

bool is_combined(const Header& header) {
  return is_one_of(header["Flagdist"], {111, 112, 141, 142, 211, 212, 241, 242});
}

Start write_distribution(const Header& header, Node& beam, Node& shape) {
  constexpr double widest_sigmas = 6;
  const double kind = header["Flagdist"];
  if (!is_combined(header) && !is_one_of(kind, {uniform, gaussian, waterbag, ellipsoid})) {
    header.fail("Flagdist", "this distribution is not supported",
                "Hornbeam has 1 to 4, 16, 166, and ijk with i = 1 or 2, j = 1 or 4 and k = 1 or 2. For "
                "another, copy IMPACT-T's "
                "fort.40 to partcl.data, put the count above it, and give 16 with offsets of 0.");
  }
  beam.set("count", Node::scalar(with_unit(header["Np"], ""), header.where("Np")));
  Start start{header["zmu1"], header["zmu2"],
              header["zmu2"] < widest_sigmas * std::abs(header["sigpz"] * header["pzscale"])};
  if (is_combined(header)) {
    start.z -= header["sigz"] / 2 + header["zscale"];
    write_combined_shape(header, static_cast<int>(kind), shape);
  } else {
    write_simple_shape(header, static_cast<int>(kind), shape);
  }
  return start;
}

/// Holds the file against the header, as the reader of particles cannot. That reports the file's own faults.
Start survey_particles(const Header& header, const std::filesystem::path& path) {
  constexpr std::size_t z_column = 4;
  constexpr std::size_t charge_column = 7;
  Start start;
  double count = 0;
  double charge = 0;
  double heaviest = 0;
  try {
    NumberRows rows(path);
    for (const auto* row = &rows.next(); !row->empty(); row = &rows.next()) {
      if (row->size() > z_column + 1) {
        ++count;
        start.z += ((*row)[z_column] - start.z) / count;
        start.momentum += ((*row)[z_column + 1] - start.momentum) / count;
        start.has_backward_particles =
            start.has_backward_particles || (*row)[z_column + 1] + header["zmu2"] < 0;
        const double own = row->size() > charge_column ? std::abs((*row)[charge_column]) : 0;
        charge += own;
        heaviest = std::max(heaviest, own);
      }
    }
  } catch (const InputError&) {
    return {};
  }
  const std::string name = path.filename().string();
  if (count != header["Np"]) {
    header.fail("Np", fmt::format("{} has {} particles", name, count), "Give that number.");
  }
  constexpr double printed_digits = 1e-4;
  const double wanted = header["Bcurr"] / header["Bfreq"];
  if (header["Flagdist"] == 16 && heaviest * count > (1 + printed_digits) * charge) {
    header.fail("Flagdist",
                fmt::format("the particles in {} differ in charge, which this would ignore", name),
                "Give 166, or keep only the first six columns.");
  }
  if (header["Flagdist"] == 166 && wanted > 0 && std::abs(charge - wanted) > printed_digits * wanted) {
    header.fail("Bcurr",
                fmt::format("the charges in {} add up to {:.6g} C, and not to Bcurr / Bfreq", name, charge),
                "Make them agree, or give Flagdist 16.");
  }
  start.z += header["zmu1"];
  start.momentum += header["zmu2"];
  return start;
}

Start write_file(const Header& header, const std::string& name, Findings& findings, Node& beam,
                 Node& offset) {
  const SourceLocation where = beam.where;
  beam.set("file", make_path(where, name, findings));
  beam.set("format", Node::scalar("impact", where));
  for (const Plane& plane : planes_of(header)) {
    set_constant(offset, plane.axis, plane.offset, "m", plane.where);
    set_constant(offset, "p" + plane.axis, plane.momentum, "eV/c", plane.where);
  }
  const auto path = find_data_file(where, name, findings);
  return path ? survey_particles(header, *path) : Start{};
}

/// A mass such as 511005 eV stands for a named species, which other programs know. The same momenta in eV/c
/// then give the same energy. Those of a file are over the mass, so a bunch in flight needs that as it is.
Node species_of(const Header& header, bool needs_own_mass) {
  const double mass = header.positive("Bmass");
  for (const Species& species : named_species()) {
    if (species.charge == header["Bcharge"] &&
        std::abs(mass / species.rest_energy - 1) < (needs_own_mass ? 1e-6 : 1e-4)) {
      return Node::scalar(species.name, header.where("Bmass"));
    }
  }
  return make_map(header.where("Bmass"),
                  {{"charge", with_unit(header["Bcharge"], "e")}, {"mass", with_unit(mass, "eV")}});
}

/// Without a current, each macroparticle is one particle.
std::string charge_of(const Header& header) {
  if (header["Bcurr"] < 0) {
    header.fail("Bcurr", "the current is negative", "Give its magnitude; Bcharge has the sign.");
  }
  if (header["Bcharge"] == 0) {
    header.fail("Bcharge", "the particles have no charge", "Give it in units of e, such as -1.");
  }
  return header["Bcurr"] > 0 ? with_unit(rounded(header["Bcurr"] / header.positive("Bfreq")), "C")
                             : with_unit(header.positive("Np") * std::abs(header["Bcharge"]), "e");
}

/// IMPACT-T begins to accelerate a particle at the end of the step in which it crosses the cathode. A pulse
/// that starts from rest is therefore late by half a step, and the deck's phases allow for that.
double starting_time(const Translation& deck, const Start& start) {
  constexpr double fastest_at_rest = 0.05;  // gamma beta
  const Header& header = deck.header;
  const bool is_late = deck.has_cathode() && start.z <= 0 && start.momentum < fastest_at_rest;
  return header["Tini"] + (is_late ? header["Temission"] / header["Nemission"] / 2 : 0);
}

/// When the particles appear, and the pulse of a combined shape.
void write_timing(const Translation& deck, const Header& header, const Start& start, Node& beam,
                  Node& coordinates) {
  const double time = starting_time(deck, start);
  const double excess = deck.has_cathode() ? header.positive("Bkenergy") / header["Bmass"] : 0;
  const double speed = constants::speed_of_light * std::sqrt(excess * (excess + 2)) / (1 + excess);
  if (is_combined(header) && deck.has_cathode() && header["zmu1"] <= 0) {
    write_pulse(header, "t", time + rounded(-start.z / speed), 1 / speed, "s", coordinates);
    return;
  }
  if (is_combined(header)) {
    write_pulse(header, "z", start.z, 1, "m", coordinates);
  }
  set_constant(coordinates, "t", time, "s", header.where("Tini"));
  set_constant(beam, "emission_speed", rounded(speed), "m/s", header.where("Bkenergy"));
}

/// `suffix` is the number in the names of a later bunch's files.
Start write_bunch(Translation& deck, const Header& header, const std::string& suffix, Node& beam) {
  const bool is_file = is_one_of(header["Flagdist"], {16, 166});
  deck.has_current = deck.has_current || header["Bcurr"] != 0;
  Findings faults;
  faults.attempt([&] { beam.set("species", species_of(header, is_file && !deck.has_cathode())); });
  faults.attempt([&] { beam.set("charge", Node::scalar(charge_of(header), header.where("Bcurr"))); });
  Node coordinates = make_map(header.where("Flagdist"), {});
  Start start;
  faults.attempt([&] {
    start = is_file
                ? write_file(header, fmt::format("partcl{}.data", suffix), deck.findings, beam, coordinates)
                : write_distribution(header, beam, coordinates);
  });
  faults.throw_faults();
  write_timing(deck, header, start, beam, coordinates);
  if (!is_file || !coordinates.children.empty()) {
    beam.set(is_file ? "offset" : "distribution", std::move(coordinates));
  }
  start.z = deck.has_cathode() ? std::max(start.z, 0.0) : start.z;
  return start;
}

Node later_bunch(Translation& deck, int number) {
  const std::string name = fmt::format("ImpactT{}.in", number);
  const auto path = find_data_file(deck.document.where, name, deck.findings);
  if (!path) {
    deck.header.fail("Nbunch", fmt::format("there is no file {}", name), "Put it beside the deck.");
  }
  const Header header = read_header(*path, deck.findings);
  Node beam =
      make_map({path->string(), header.where("Flagdist").line}, {{"name", fmt::format("bunch{}", number)}});
  if (!header.is_complete()) {
    deck.header.fail("Nbunch", fmt::format("the header of {} is at fault", name), "");
  }
  if (header["Tini"] != deck.header["Tini"] || (header["Nemission"] > 0) != deck.has_cathode()) {
    throw InputError(header.where("Tini"), "Tini or Nemission differs from that of the first bunch",
                     "All bunches share one clock and cathode, so give the same.");
  }
  write_bunch(deck, header, std::to_string(number), beam);
  return beam;
}

void write_cathode(Translation& deck) {
  const Header& header = deck.header;
  const bool has_image = deck.has_current && header["Flagimg"] == 1 && header["Zimage"] > 0;
  Entries cathode{{"z", "0 m"}, {"image_charge", has_image ? "true" : "false"}, {"close_gaps", "false"}};
  if (has_image) {
    cathode.emplace_back("image_until", with_unit(header["Zimage"], "m"));
  }
  deck.document.set("cathode", make_map(header.where("Nemission"), cathode));
}

}  // namespace

void write_beams(Translation& deck) {
  constexpr double most_bunches = 64;
  const Header& header = deck.header;
  const SourceLocation where{deck.document.where.file, header.where("Flagdist").line};
  const double count = header["Nbunch"];
  Node first = make_map(where, count > 1 ? Entries{{"name", "bunch1"}} : Entries{});
  if (!deck.findings.attempt([&] { deck.start = write_bunch(deck, header, "", first); })) {
    return;
  }
  std::vector<Node> beams{first};
  if (!is_whole(count) || count < 1 || count > most_bunches) {
    deck.findings.attempt([&] {
      header.fail("Nbunch", "this is out of range", fmt::format("Give from 1 to {}.", most_bunches));
    });
  } else {
    for (int number = 2; number <= count; ++number) {
      deck.findings.attempt([&] { beams.push_back(later_bunch(deck, number)); });
    }
  }
  deck.document.set("beam", count > 1 ? make_list(where, std::move(beams)) : first);
  if (deck.has_cathode()) {
    write_cathode(deck);
  }
}

}  // namespace hornbeam::impact
