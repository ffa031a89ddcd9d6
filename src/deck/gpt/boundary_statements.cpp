#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/spelling.hpp"
#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"

namespace hornbeam::gpt {
namespace {

void add_z_range(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  deck.lattice.add_element(call, "bounds", location,
                           {{"z_min", metres(call.number())}, {"z_max", metres(call.number())}});
}

void add_largest_radius(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  Entries entries{{"radius", metres(call.number())}};
  const bool has_length = call.remaining() > 0;
  if (has_length) {
    entries.emplace_back("length", metres(call.number()));
  }
  deck.lattice.add_element(call, has_length ? "aperture" : "bounds", location, entries);
}

void add_largest_offsets(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  Entries entries{{"half_width", metres(call.number() / 2)}, {"half_height", metres(call.number() / 2)}};
  const bool has_length = call.remaining() > 0;
  if (has_length) {
    entries.insert(entries.end(), {{"shape", "rectangular"}, {"length", metres(call.number())}});
  }
  deck.lattice.add_element(call, has_length ? "aperture" : "bounds", location, entries);
  call.notice_once("a and b are taken as the opening's full width and height");
}

void add_gamma_range(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  deck.lattice.add_element(call, "bounds", location,
                           {{"length", metres(call.number())},
                            {"gamma_min", plain(call.number())},
                            {"gamma_max", plain(call.number())}});
}

void add_least_momentum(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  deck.lattice.add_element(call, "bounds", location,
                           {{"from_time", exact_text(call.number(), dimension::time)},
                            {"gamma_beta_z_min", plain(call.number())}});
  call.notice_once(
      "GPT's manual lacks this statement; it is taken to remove, from t0 on, the particles whose GBz is "
      "below GBmin");
}

void add_drift(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const double length = call.number();
  if (call.remaining() > 0) {
    deck.lattice.add_element(call, "aperture", location,
                             {{"length", metres(length)}, {"radius", metres(call.number())}});
  }
}

void add_outlier_cut(Call& call, Translation& deck) {
  const Vec3 sigmas = call.vector();
  deck.lattice.add_element(
      call, "outlier_cut", {world_name},
      {{"sigmas_x", plain(sigmas.x)}, {"sigmas_y", plain(sigmas.y)}, {"sigmas_z", plain(sigmas.z)}});
  deck.lattice.reach_all_systems();
}

void define_scatter_model(Call& call, Translation& deck) {
  deck.systems.read_location(call);
  const std::string name = call.text();
  const double reflected = call.number();
  call.number_or(0);
  call.require_known();
  deck.scatter_models[name] = reflected == 0;
}

void define_copper_model(Call& call, Translation& deck) {
  deck.systems.read_location(call);
  const std::string name = call.text();
  call.number();
  call.number();
  deck.scatter_models[name] = false;
}

void check_absorbs(Call& call, const Translation& deck) {
  const std::string name = call.scatter();
  if (!deck.scatter_models.contains(name)) {
    call.miss_name("scatter model", name, names_in(deck.scatter_models));
  } else if (!deck.scatter_models.at(name)) {
    call.refuse("a surface that reflects or scatters is not supported",
                "Give it a forwardscatter of the probability 0, which absorbs.");
  }
}

void add_pipe(Call& call, Translation& deck) {
  Location location = deck.systems.read_location(call);
  const double first = call.number();
  const double last = call.number();
  const Frame middle{.origin = {0, 0, (first + last) / 2}};
  location = {location.parent, location.local.compose(middle), location.world.compose(middle)};
  const double radius = call.number();
  check_absorbs(call, deck);
  if (first == last) {
    call.notice("the pipe has no length, so it absorbs nothing");
    return;
  }
  deck.lattice.add_element(call, "pipe", location,
                           {{"length", metres(std::abs(last - first))}, {"radius", metres(radius)}});
}

void add_iris(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const double inner = std::max(call.number(), 0.0);
  const double outer = call.number();
  check_absorbs(call, deck);
  if (outer <= inner) {
    call.notice(
        fmt::format("no r lies between Rin = {} m and Rout = {} m, so the iris absorbs nothing; give the "
                    "smaller radius first if it should",
                    inner, outer));
    return;
  }
  deck.lattice.add_element(call, "iris", location,
                           {{"radius", metres(inner)}, {"outer_radius", metres(outer)}});
}

constexpr auto boundary_table = std::to_array<StatementType>({
    {"zminmax", "ECS, zmin, zmax", "`bounds`", add_z_range},
    {"rmax", "ECS, R [, L]", "`bounds`, or with L an `aperture`", add_largest_radius},
    {"xymax", "ECS, a, b [, L]", "the same, of full width a and full height b", add_largest_offsets},
    {"Gminmax", "ECS, L, Gmin, Gmax", "`bounds` on gamma", add_gamma_range},
    {"GBzmin", "ECS, t0, GBmin", "`bounds` on GBz, from the time t0", add_least_momentum},
    {"drift", "ECS, L [, R]", "with R, an `aperture`", add_drift},
    {"stdxyzmax", "nx, ny, nz", "`outlier_cut`", add_outlier_cut},
    {"forwardscatter", "ECS, name, P [, nmin]",
     "a scatter model; surfaces take only one that absorbs, with P = 0", define_scatter_model},
    {"copperscatter", "ECS, name, nmin, nmax",
     "a scatter model that no surface may use, since its yield is not published", define_copper_model},
    {"scatterpipe", "ECS, z1, z2, R", "`pipe`; it needs `scatter=\"name\"`", add_pipe},
    {"scatteriris", "ECS, Rin, Rout", "`iris`; likewise. Unless Rin < Rout it absorbs nothing, with a notice",
     add_iris},
});

}  // namespace

std::span<const StatementType> boundary_statements() { return boundary_table; }

}  // namespace hornbeam::gpt
