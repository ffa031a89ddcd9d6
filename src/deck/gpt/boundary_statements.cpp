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
  call.require_known();
  deck.scatter_models[name] = reflected;
}

void check_absorbs(Call& call, const Translation& deck) {
  const std::string name = call.scatter();
  if (!deck.scatter_models.contains(name)) {
    call.miss_name("scatter model", name, names_in(deck.scatter_models));
  } else if (deck.scatter_models.at(name) != 0) {
    call.refuse("a surface that reflects is not supported",
                "Give its forwardscatter the probability 0, which absorbs.");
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
    {"drift", "ECS, L [, R]", "with R, an `aperture`", add_drift},
    {"stdxyzmax", "nx, ny, nz", "`outlier_cut`", add_outlier_cut},
    {"forwardscatter", "ECS, name, P", "a scatter model; surfaces take only one that absorbs, with P = 0",
     define_scatter_model},
    {"scatterpipe", "ECS, z1, z2, R", "`pipe`; it needs `scatter=\"name\"`", add_pipe},
    {"scatteriris", "ECS, Rin, Rout", "`iris`; likewise. Unless Rin < Rout it absorbs nothing, with a notice",
     add_iris},
});

}  // namespace

std::span<const StatementType> boundary_statements() { return boundary_table; }

}  // namespace hornbeam::gpt
