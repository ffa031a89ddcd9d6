#include <fmt/format.h>

#include <array>
#include <cmath>
#include <vector>

#include "core/constants.hpp"
#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"

namespace hornbeam::gpt {
namespace {

std::string tesla(double value) { return exact_text(value, dimension::magnetic_field); }
std::string volts_per_metre(double value) { return exact_text(value, dimension::electric_field); }

/// Takes a number that may be left out, and adds it unless it is zero.
void read_optional(Call& call, const char* key, const Dimension& unit, Entries& entries) {
  if (const double value = call.number_or(0); value != 0) {
    entries.emplace_back(key, exact_text(value, unit));
  }
}

void read_dipole_fringe(Call& call, Entries& entries) {
  read_optional(call, "fringe_shift", dimension::length, entries);
  read_optional(call, "fringe_b1", dimension::inverse_length, entries);
  read_optional(call, "fringe_b2", {.length = -2}, entries);
}

void define_system(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const std::string name = call.text();
  deck.systems.define(call, name, location.world);
  deck.lattice.add_frame(call, name, location);
}

void add_handover(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const std::string next = deck.systems.read_name(call);
  deck.lattice.add_element(call, "handover", location, {});
  deck.lattice.lead_to(next);
}

void add_quadrupole(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const double length = call.non_negative("the length");
  Entries entries{{"length", metres(length)},
                  {"gradient", exact_text(call.number(), dimension::magnetic_gradient)}};
  read_optional(call, "fringe_b1", dimension::inverse_length, entries);
  if (length > 0) {
    deck.lattice.add_element(call, "quadrupole", location, entries);
  }
}

/// By + i Bx = strength (x + i y)^(poles / 2 - 1), in SI.
Entries multipole_entries(int poles, double length, double strength) {
  return {{"poles", std::to_string(poles)},
          {"length", metres(length)},
          {"field", tesla(strength)},
          {"radius", metres(1)}};
}

void add_sextupole(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const double length = call.non_negative("the length");
  const double strength = call.number();
  if (length > 0) {
    deck.lattice.add_element(call, "multipole", location, multipole_entries(6, length, strength));
  }
}

void add_multipoles(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const double length = call.non_negative("the length");
  std::vector<Entries> terms;
  for (const int poles : {2, 4, 6, 8}) {
    const double strength = call.number();
    const double own_length = length + 2 * call.number();
    Entries entries = poles == 2 ? Entries{{"length", metres(own_length)}, {"field", tesla(strength)}}
                                 : multipole_entries(poles, own_length, strength);
    if (const double b1 = call.number(); b1 != 0) {
      entries.emplace_back("fringe_b1", exact_text(b1, dimension::inverse_length));
    }
    if (strength != 0 && own_length != 0) {
      terms.push_back(std::move(entries));
    }
    if (strength != 0 && poles == 2) {
      call.notice_once("a positive B is taken to point along y");
    }
  }
  for (const Entries& entries : terms) {
    deck.lattice.add_element(call, entries.front().first == "poles" ? "multipole" : "dipole", location,
                             entries);
  }
}

void add_sector_magnet(Call& call, Translation& deck) {
  constexpr double largest_miss = 1e-5;  // m; decks round their coordinates
  const std::string from = deck.systems.read_name(call);
  const std::string to = deck.systems.read_name(call);
  const double radius = call.positive("the radius");
  const Frame& entrance = deck.systems.frame(from);
  const Vec3 point = entrance.point_to_local(deck.systems.frame(to).origin);
  const Vec3 axis = entrance.vector_to_local(deck.systems.frame(to).z_axis);
  const double sine = std::hypot(axis.x, axis.y);
  if (sine < 1e-9 || std::abs(point.x * axis.y - point.y * axis.x) > largest_miss * sine) {
    call.fail("the z axes of the two systems do not intersect", "Check the second system's origin and axes.");
  }
  const double corner = point.z - axis.z * (point.x * axis.x + point.y * axis.y) / (sine * sine);
  const double angle = std::atan2(sine, axis.z);
  const double side = axis.x < 0 ? -1 : 1;  // a bend towards -x needs no tilt
  Entries entries{
      {"radius", metres(radius)}, {"angle", radians(side * angle)}, {"field", tesla(side * call.number())}};
  if (axis.y != 0) {
    entries.emplace_back("tilt", radians(std::atan2(side * axis.y, side * axis.x)));
  }
  read_optional(call, "entrance_angle", dimension::angle, entries);
  read_optional(call, "exit_angle", dimension::angle, entries);
  read_dipole_fringe(call, entries);
  const Frame middle{.origin = {0, 0, corner + radius * (angle / 2 - std::tan(angle / 2))}};
  deck.lattice.add_element(call, "sector_bend", {from, middle, entrance.compose(middle)}, entries);
  deck.lattice.lead_to(to);
}

void add_rectangular_magnet(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  Entries entries{
      {"width", metres(call.number())}, {"length", metres(call.number())}, {"field", tesla(call.number())}};
  read_dipole_fringe(call, entries);
  deck.lattice.add_element(call, "dipole", location, entries);
}

void add_solenoid(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const double radius = call.positive("the radius");
  const double length = call.positive("the length");
  const double at_centre =
      constants::vacuum_permeability * call.number() * length / std::hypot(length, 2 * radius);
  deck.lattice.add_element(
      call, "solenoid", location,
      {{"radius", metres(radius)}, {"length", metres(length)}, {"field", tesla(at_centre)}});
}

void add_loop(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const double radius = call.positive("the radius");
  const double at_centre = constants::vacuum_permeability * call.number() / (2 * radius);
  deck.lattice.add_element(call, "solenoid", location,
                           {{"radius", metres(radius)}, {"length", metres(0)}, {"field", tesla(at_centre)}});
}

void add_box(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  deck.lattice.add_element(call, "uniform_field", location,
                           {{"width", metres(call.number())},
                            {"height", metres(call.number())},
                            {"length", metres(call.number())},
                            {"ez", volts_per_metre(call.number())}});
}

void add_cylinder(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  deck.lattice.add_element(call, "uniform_field", location,
                           {{"radius", metres(call.number())},
                            {"length", metres(call.number())},
                            {"ez", volts_per_metre(call.number())}});
}

void add_plate(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  deck.lattice.add_element(call, "perforated_plate", location,
                           {{"radius", metres(call.number())},
                            {"ez_before", volts_per_metre(call.number())},
                            {"ez_after", volts_per_metre(call.number())}});
  call.notice("E1 is taken as the field before the plate, and E0 as that after it");
}

void add_linac(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const double attenuation = call.non_negative("the attenuation");
  const double impedance = call.non_negative("the shunt impedance");
  // In a constant-gradient structure E^2 = r dP/dz, and dP/dz = 2 alpha P at the entrance.
  const double design_field = std::sqrt(2 * attenuation * impedance * call.non_negative("the design power"));
  const double field = std::sqrt(2 * attenuation * impedance * call.non_negative("the power"));
  const double gamma = call.number();
  const double design_phase = call.number();
  // GPT's wave is a sine, and the element's a cosine. The design phase counts from an electron's crest.
  Entries entries{{"peak", volts_per_metre(field)},
                  {"phase", radians(call.number() - constants::pi / 2)},
                  {"frequency", hertz(call.number())}};
  const double length = call.number();
  const double gain = design_field * std::cos(design_phase) * length / constants::electron_rest_energy;
  entries.insert(
      entries.end(),
      {{"length", metres(length)}, {"entrance_gamma", plain(gamma)}, {"exit_gamma", plain(gamma + gain)}});
  deck.lattice.add_element(call, "travelling_wave_structure", location, entries);
  call.notice(fmt::format(
      "GPT's phase is not confirmed, so check it: Ez is taken as {:.4g} MV/m times "
      "sin(w t + phase) at the entrance, and an electron gains most where that angle is 270 degrees",
      field / 1e6));
}

constexpr std::string_view sector_arguments = "from, to, R, B [, phi_in, phi_out, dl, b1, b2]";

constexpr auto element_table = std::to_array<StatementType>({
    {"ccs", "ECS, name", "a frame and a leg", define_system},
    {"ccsflip", "ECS, name", "`handover`", add_handover},
    {"quadrupole", "ECS, L, G [, b1]", "`quadrupole`", add_quadrupole},
    {"sextupole", "ECS, L, G", "`multipole` with By = G (x² − y²)", add_sextupole},
    {"Bmultipole", "ECS, L, B, dl, b1, G, dl, b1, H, dl, b1, O, dl, b1",
     "a `dipole` or `multipole` for each term that is not 0", add_multipoles},
    {"sectormagnet", sector_arguments, "`sector_bend`", add_sector_magnet},
    {"sectormagnet_fix", sector_arguments, "`sector_bend`", add_sector_magnet},
    {"rectmagnet", "ECS, a, b, B [, dl, b1, b2]", "`dipole`", add_rectangular_magnet},
    {"bzsolenoid", "ECS, R, L, nI", "`solenoid`", add_solenoid},
    {"solenoid", "ECS, R, I", "`solenoid` without length, which is one loop", add_loop},
    {"erect", "ECS, a, b, L, E", "`uniform_field`", add_box},
    {"ecyl", "ECS, R, L, E", "`uniform_field`", add_cylinder},
    {"ehole", "ECS, R, E1, E0", "`perforated_plate`, with E1 before it", add_plate},
    {"trwlinac", "ECS, alpha, Rs, P0, P, gamma0, phase0, phase, w, L",
     "`travelling_wave_structure` of peak sqrt(2 alpha Rs P), with Ez as sin(w t + phase) at the entrance; "
     "phase0 counts from an electron's crest",
     add_linac},
});

}  // namespace

std::span<const StatementType> element_statements() { return element_table; }

}  // namespace hornbeam::gpt
