#include "deck/distribution.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>
#include <stdexcept>

#include "core/units.hpp"
#include "deck/spot.hpp"
#include "io/text/column_table.hpp"

namespace hornbeam {
namespace {

constexpr Dimension energy_per_length{.length = -1, .energy = 1};
constexpr Dimension energy_per_time{.time = -1, .energy = 1};
constexpr double infinity = std::numeric_limits<double>::infinity();

Profile read_uniform(const Section& section, bool is_radial) {
  section.exclude("width", {"min", "max"});
  section.exclude("centre", {"min", "max"});
  if (const auto width = section.optional_number("width")) {
    const double centre = section.number_or("centre", 0);
    return Profile::uniform(centre - *width / 2, centre + *width / 2);
  }
  if (!section.has("max") || !(section.has("min") || is_radial)) {
    section.whole().fail("the extent is missing",
                         is_radial ? "Give the radius as 'max'." : "Give 'width', or 'min' and 'max'.");
  }
  const double min = section.optional_number("min").value_or(0);
  const bool is_ring = is_radial && min > 0 && min == section.number("max");
  return is_ring ? Profile(min) : Profile::uniform(min, section.number("max"));
}

Profile read_gaussian(const Section& section) {
  const double centre = section.number_or("centre", 0);
  const double reach = section.number("sigma") * section.optional_number("cut").value_or(infinity);
  return Profile::gaussian(centre, section.number("sigma"),
                           std::max(centre - reach, section.optional_number("min").value_or(-infinity)),
                           std::min(centre + reach, section.optional_number("max").value_or(infinity)));
}

Profile read_table(const Value& file, const Dimension& unit) {
  ColumnTable table = read_column_table(file.file());
  if (table.argument_dimension.value_or(unit) != unit) {
    file.fail("the table's first column is " + describe_dimension(*table.argument_dimension),
              fmt::format("It must be {}.", describe_dimension(unit)));
  }
  if (const auto negative = std::ranges::find_if(table.value, [](double v) { return v < 0; });
      negative != table.value.end()) {
    file.fail(
        fmt::format("the density is negative in row {} of the table", negative - table.value.begin() + 1),
        "Clip the noise of a measured profile at zero.");
  }
  return {std::move(table.argument), std::move(table.value)};
}

Profile read_shape(const Value& value, const Dimension& unit, bool is_radial) {
  const std::string type = value["type"].choice(profile_types());
  const Section section(value, profile_keys(type, unit));
  if (type == "uniform") {
    return read_uniform(section, is_radial);
  }
  if (type == "gaussian") {
    return read_gaussian(section);
  }
  if (type == "flat_top") {
    const bool is_linear = section.has("edges") && section.word("edges") == "linear";
    return Profile::flat_top(section.number_or("centre", 0), section.number("flat"), section.number("rise"),
                             section.number("fall"),
                             is_linear ? Profile::Edges::linear : Profile::Edges::cosine);
  }
  if (type == "plateau") {
    return Profile::plateau(section.number_or("centre", 0), section.number("width"), section.number("rise"));
  }
  if (type == "parabola") {
    return Profile::parabola(section.number_or("centre", 0), section.number("width"));
  }
  if (type == "rayleigh") {
    return Profile::rayleigh(section.number_or("min", 0), section.number("scale"));
  }
  return read_table(section["file"], unit);
}

Profile read_profile(const Section& parent, std::string_view key, const Dimension& unit,
                     double otherwise = 0) {
  if (!parent.has(key)) {
    parent.whole().note(key, {otherwise});
    return Profile(otherwise);
  }
  const Value value = parent[key];
  const bool is_radial = key == "r";
  if (value.node.kind != Node::Kind::map && !is_radial) {
    return Profile(value.quantity({unit}).value);
  }
  if (value.node.find("type") == nullptr) {
    value.fail("a profile needs a 'type'",
               fmt::format("Write, for example, {{type: gaussian, sigma: 1 mm}}. The types are {}.",
                           fmt::join(profile_types(), ", ")));
  }
  try {
    const Profile profile = read_shape(value, unit, is_radial);
    return is_radial ? profile.radial() : profile;
  } catch (const std::domain_error& error) {
    value.fail(error.what(), "Check that its limits are in order and enclose some density.");
  }
}

Ellipsoid read_ellipsoid(const Value& value) {
  const Section section(value, ellipsoid_keys);
  section.exclude("z", {"t"});
  const auto semi_axis = [&](const std::string& key) {
    if (!section.has(key) && !section.has("radius")) {
      value.fail(fmt::format("the semi-axis '{}' is missing", key), "Give it, or 'radius'.");
    }
    return section.number(section.has(key) ? key : "radius");
  };
  return {{semi_axis("x"), semi_axis("y"), section.has("t") ? 0 : semi_axis("z")},
          section.optional_number("t").value_or(0)};
}

std::optional<Twiss> read_twiss(const Section& parent, std::string_view key, const Distribution& shape) {
  if (!parent.has(key)) {
    return std::nullopt;
  }
  const Section section(parent[key], twiss_keys);
  if (!(shape.kinetic_energy.value_or(shape.pz).mean() > 0)) {
    parent[key].fail("Twiss parameters need a moving beam", "Give 'kinetic_energy' or 'pz' above zero.");
  }
  return Twiss{section.number("beta"), section.number("alpha"), section.number("norm_emit")};
}

TwissShape read_twiss_shape(const Section& section) {
  if (!section.has("twiss_shape") || section.word("twiss_shape") == "gaussian") {
    return TwissShape::gaussian;
  }
  if (!section.has("twiss_x") || !section.has("twiss_y")) {
    section["twiss_shape"].fail("this shape joins the two planes", "Give both 'twiss_x' and 'twiss_y'.");
  }
  return section.word("twiss_shape") == "kv" ? TwissShape::kv : TwissShape::waterbag;
}

void read_chirp(const Section& section, Distribution& shape) {
  const Value chirp = section["chirp"];
  const auto unit = section.values().written_dimensions.find("chirp");
  if (!shape.kinetic_energy) {
    chirp.fail("a chirp needs 'kinetic_energy'", "Give the mean energy with that key.");
  }
  if (section.number("chirp") == 0) {
    return;
  }
  if (unit == section.values().written_dimensions.end()) {
    chirp.fail("a bare number could be a slope along z or along t", "Give a unit, such as keV/mm or keV/ps.");
  }
  const bool along_z = unit->second == energy_per_length;
  const Ellipsoid ellipsoid = shape.ellipsoid.value_or(Ellipsoid{});
  if (along_z ? !shape.z.has_spread() && ellipsoid.size.z == 0
              : !shape.t.has_spread() && ellipsoid.duration == 0) {
    chirp.fail(fmt::format("the beam has no spread in {}", along_z ? "z" : "t"),
               "Use keV/mm for a beam given along z, and keV/ps for one given along t.");
  }
  (along_z ? shape.chirp_z : shape.chirp_t) = section.number("chirp");
}

void check_waterbag(const Section& section) {
  section.exclude("joint", {"r", "image", "ellipsoid", "twiss_x", "twiss_y", "kinetic_energy",
                            "mean_transverse_energy", "isotropic_energy"});
  for (const char* key : {"x", "y", "z", "px", "py", "pz"}) {
    if (!section.has(key) || section[key].node.kind != Node::Kind::map) {
      continue;
    }
    const Value profile = section[key];
    const auto has = [&](const char* limit) { return profile.node.find(limit) != nullptr; };
    if (profile["type"].text() != "gaussian" || has("cut") || has("min") || has("max")) {
      profile.fail("a waterbag takes only a centre and a sigma from each coordinate",
                   "Give a constant, or a gaussian without limits.");
    }
  }
}

/// The keys that alter what others give.
void read_modifiers(const Section& section, Distribution& shape) {
  for (const auto& [key, altered] : {std::pair{"aspect", "r"}, {"clip_pz", "kinetic_energy"}}) {
    if (section.has(key) && !section.has(altered)) {
      section[key].fail(fmt::format("this acts on '{}', which is missing", altered), "Give both or neither.");
    }
  }
  section.exclude("kinetic_energy", {"dpz_dz"});
  shape.aspect = section.number_or("aspect", 1);
  shape.clips_pz = section.flag("clip_pz");
  shape.momentum_slope = {section.number_or("dpx_dx", 0), section.number_or("dpy_dy", 0),
                          section.number_or("dpz_dz", 0)};
  shape.is_waterbag = section.has("joint") && section.word("joint") == "waterbag";
  if (shape.is_waterbag) {
    check_waterbag(section);
  }
}

/// A constant shifts a coordinate, but only one key may give it a spread.
void check_single_spreads(const Section& section, const Distribution& shape) {
  section.exclude("ellipsoid", {"r", "twiss_x", "twiss_y"});
  section.exclude("image", {"ellipsoid", "r", "twiss_x", "twiss_y"});
  section.exclude("isotropic_energy", {"mean_transverse_energy", "kinetic_energy", "pz"});
  section.exclude("r", {"twiss_x", "twiss_y"});
  section.exclude("mean_transverse_energy", {"twiss_x", "twiss_y"});
  section.exclude("kinetic_energy", {"pz"});
  const auto check = [&](std::string_view key, const Profile& profile,
                         const std::vector<std::string_view>& others) {
    if (profile.has_spread()) {
      section.exclude(key, others);
    }
  };
  check("x", shape.x, {"r", "image", "ellipsoid", "twiss_x"});
  check("y", shape.y, {"r", "image", "ellipsoid", "twiss_y"});
  check("px", shape.px, {"mean_transverse_energy", "isotropic_energy", "twiss_x"});
  check("py", shape.py, {"mean_transverse_energy", "isotropic_energy", "twiss_y"});
  if (shape.ellipsoid && shape.ellipsoid->duration > 0) {
    check("t", shape.t, {"ellipsoid"});
  } else {
    check("z", shape.z, {"ellipsoid"});
  }
}

}  // namespace

const KeyTable distribution_keys{
    .parameters =
        {optional_quantity("mean_transverse_energy", "gives thermal momenta", dimension::energy,
                           Range::non_negative),
         optional_quantity("isotropic_energy", "the one kinetic energy of emission into a half sphere",
                           dimension::energy, Range::non_negative),
         choice_without_default("twiss_shape", "what fills the Twiss ellipses; gaussian if left out",
                                {"gaussian", "kv", "waterbag"}),
         choice_without_default(
             "joint", "how the profiles of the positions and momenta combine; independent if left out",
             {"independent", "waterbag"}),
         optional_quantity("aspect", "stretches the beam of r along y", dimension::none, Range::positive),
         optional_quantity("dpx_dx", "a slope of px along x, about the centre", energy_per_length),
         optional_quantity("dpy_dy", "a slope of py along y, about the centre", energy_per_length),
         optional_quantity("dpz_dz", "a slope of pz along z, about the centre", energy_per_length),
         optional_flag("clip_pz", "whether pz is zero where px and py need more than kinetic_energy"),
         {"chirp",
          "the slope of the kinetic energy along z or t",
          ParameterKind::quantity,
          {energy_per_length, energy_per_time},
          Presence::optional}},
    .parts = {{"x", "a constant or a profile"},
              {"y", "a constant or a profile"},
              {"z", "a constant or a profile"},
              {"t", "when particles appear: a constant or a profile"},
              {"r", "the density per area of a round beam, as a profile"},
              {"image", "the density in x and y, from an image file"},
              {"px", "a constant or a profile"},
              {"py", "a constant or a profile"},
              {"pz", "a constant or a profile"},
              {"kinetic_energy", "a constant or a profile, in place of pz"},
              {"ellipsoid", "the semi-axes of a uniformly filled ellipsoid"},
              {"twiss_x", "the rms ellipse of x and px"},
              {"twiss_y", "the rms ellipse of y and py"}}};

const KeyTable twiss_keys{
    .parameters = {
        required_quantity("beta", "the beta function", dimension::length, Range::positive),
        optional_quantity("alpha", "positive for a converging beam", dimension::none, Range::any, 0.0),
        required_quantity("norm_emit", "the normalised rms emittance", dimension::length, Range::positive)}};

const KeyTable ellipsoid_keys{
    .parameters = {
        optional_quantity("radius", "each semi-axis that is not given", dimension::length, Range::positive),
        optional_quantity("x", "the semi-axis along x", dimension::length, Range::positive),
        optional_quantity("y", "the semi-axis along y", dimension::length, Range::positive),
        optional_quantity("z", "the semi-axis along z", dimension::length, Range::positive),
        optional_quantity("t", "the semi-axis in time, in place of z", dimension::time, Range::positive)}};

KeyTable profile_keys(std::string_view type, const Dimension& unit) {
  const Part type_key{"type", "the profile's shape", Presence::required};
  const Parameter centre = optional_quantity("centre", "the middle; zero if left out", unit);
  const Parameter min = optional_quantity("min", "the lower limit", unit);
  const Parameter max = optional_quantity("max", "the upper limit", unit);
  if (type == "uniform") {
    return {{centre, optional_quantity("width", "the full width", unit, Range::positive), min, max},
            {type_key}};
  }
  if (type == "gaussian") {
    return {{centre, required_quantity("sigma", "the rms width before any cut", unit, Range::positive),
             optional_quantity("cut", "the limit on both sides, in sigmas", dimension::none, Range::positive),
             min, max},
            {type_key}};
  }
  if (type == "flat_top") {
    return {{centre, required_quantity("flat", "the length of the flat part", unit, Range::non_negative),
             required_quantity("rise", "the full length of the lower edge", unit, Range::non_negative),
             required_quantity("fall", "the full length of the upper edge", unit, Range::non_negative),
             choice_without_default("edges", "their shape; cosine if left out", {"cosine", "linear"})},
            {type_key}};
  }
  if (type == "plateau") {
    return {{centre, required_quantity("width", "between the middles of the edges", unit, Range::positive),
             required_quantity("rise", "over which an edge goes from 12 % to 88 %", unit, Range::positive)},
            {type_key}};
  }
  if (type == "parabola") {
    return {{centre, required_quantity("width", "the full width at the base", unit, Range::positive)},
            {type_key}};
  }
  if (type == "rayleigh") {
    return {{optional_quantity("min", "the lower limit; zero if left out", unit),
             required_quantity("scale", "the rms distance from that limit", unit, Range::positive)},
            {type_key}};
  }
  return {{}, {type_key, {"file", "two columns: the coordinate and the density", Presence::required}}};
}

std::vector<std::string_view> profile_types() {
  return {"uniform", "gaussian", "flat_top", "plateau", "parabola", "rayleigh", "table"};
}

Distribution read_distribution(const Value& value, double default_z) {
  Findings findings;
  const Section section(value, distribution_keys, findings);
  Distribution shape;
  const auto read = [&](std::string_view key, auto& profile, const Dimension& unit, double otherwise = 0) {
    findings.attempt([&] { profile = read_profile(section, key, unit, otherwise); });
  };
  read("x", shape.x, dimension::length);
  read("y", shape.y, dimension::length);
  read("z", shape.z, dimension::length, default_z);
  read("t", shape.t, dimension::time);
  read("px", shape.px, dimension::energy);
  read("py", shape.py, dimension::energy);
  if (section.has("pz")) {
    read("pz", shape.pz, dimension::energy);
  }
  if (section.has("r")) {
    read("r", shape.r, dimension::length);
  }
  if (section.has("kinetic_energy")) {
    read("kinetic_energy", shape.kinetic_energy, dimension::energy);
  }
  if (section.has("image")) {
    findings.attempt([&] { shape.spot = read_spot(section["image"]); });
  }
  if (section.has("ellipsoid")) {
    findings.attempt([&] { shape.ellipsoid = read_ellipsoid(section["ellipsoid"]); });
  }
  findings.throw_faults();
  shape.twiss_x = read_twiss(section, "twiss_x", shape);
  shape.twiss_y = read_twiss(section, "twiss_y", shape);
  shape.twiss_shape = read_twiss_shape(section);
  shape.isotropic_energy = section.optional_number("isotropic_energy").value_or(0);
  shape.mean_transverse_energy = section.optional_number("mean_transverse_energy").value_or(0);
  shape.thermal_pz = !section.has("pz") && !section.has("kinetic_energy");
  if (section.has("chirp")) {
    read_chirp(section, shape);
  } else {
    value.note("chirp", {});
  }
  read_modifiers(section, shape);
  check_single_spreads(section, shape);
  return shape;
}

}  // namespace hornbeam
