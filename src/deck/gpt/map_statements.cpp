#include <array>
#include <initializer_list>

#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"

namespace hornbeam::gpt {
namespace {

/// What follows the names of the columns.
enum class Tail { none, scale, height_scale, scale_phase_frequency, scale_wavenumber_phase_frequency };

/// `roles` are those of the columns, in GPT's order.
Node& add_map(Call& call, Translation& deck, std::initializer_list<const char*> roles, Tail tail) {
  const Location location = deck.systems.read_location(call);
  Entries entries{{"file", call.file().string()}};
  Entries columns;
  for (const char* role : roles) {
    columns.emplace_back(role, call.text());
  }
  if (tail == Tail::height_scale) {
    entries.emplace_back("height", metres(call.number()));
  }
  if (tail != Tail::none) {
    entries.emplace_back("scale", plain(call.number()));
  }
  if (const double k = tail == Tail::scale_wavenumber_phase_frequency ? call.number() : 0; k != 0) {
    entries.emplace_back("wavenumber", exact_text(k, dimension::inverse_length));
  }
  if (tail == Tail::scale_phase_frequency || tail == Tail::scale_wavenumber_phase_frequency) {
    entries.emplace_back("phase", radians(call.number()));
    entries.emplace_back("frequency", hertz(call.non_negative("the angular frequency")));
  }
  if (tail != Tail::none) {
    entries.emplace_back("edges", "abrupt");
  }
  Node& map =
      deck.lattice.add_element(call, tail == Tail::none ? "removal_map" : "field_map", location, entries);
  map.set("columns", make_map(call.where(), columns));
  return map;
}

void add_axis_map(Call& call, Translation& deck, bool is_electric, Tail tail) {
  Node& map = add_map(call, deck, {"z", is_electric ? "ez" : "bz"}, tail);
  map.set("field", Node::scalar(is_electric ? "electric" : "magnetic", call.where()));
  map.set("order", Node::scalar(tail == Tail::scale ? "2" : "1", call.where()));
}

constexpr Tail rf = Tail::scale_phase_frequency;

constexpr auto map_table = std::to_array<StatementType>({
    {"map1D_E", "ECS, file, z, Ez, scale", "`field_map` of `order` 2",
     [](Call& call, Translation& deck) { add_axis_map(call, deck, true, Tail::scale); }},
    {"map1D_B", "ECS, file, z, Bz, scale", "`field_map` of `order` 2",
     [](Call& call, Translation& deck) { add_axis_map(call, deck, false, Tail::scale); }},
    {"map1D_TM", "ECS, file, z, Ez, scale, phase, w", "`field_map` of `order` 1",
     [](Call& call, Translation& deck) { add_axis_map(call, deck, true, rf); }},
    {"map2D_E", "ECS, file, r, z, Er, Ez, scale", "`field_map`",
     [](Call& call, Translation& deck) { add_map(call, deck, {"r", "z", "er", "ez"}, Tail::scale); }},
    {"map2D_B", "ECS, file, r, z, Br, Bz, scale", "`field_map`",
     [](Call& call, Translation& deck) { add_map(call, deck, {"r", "z", "br", "bz"}, Tail::scale); }},
    {"map2Dr_E", "ECS, file, x, z, Ex, Ez, L, scale", "a planar `field_map` of `height` L",
     [](Call& call, Translation& deck) { add_map(call, deck, {"x", "z", "ex", "ez"}, Tail::height_scale); }},
    {"map25D_TM", "ECS, file, r, z, Er, Ez, Bphi, scale, k, phase, w",
     "`field_map`; Bphi is in tesla whatever its name",
     [](Call& call, Translation& deck) {
       add_map(call, deck, {"r", "z", "er", "ez", "bphi"}, Tail::scale_wavenumber_phase_frequency);
     }},
    {"map3D_E", "ECS, file, x, y, z, Ex, Ey, Ez, scale", "`field_map`",
     [](Call& call, Translation& deck) {
       add_map(call, deck, {"x", "y", "z", "ex", "ey", "ez"}, Tail::scale);
     }},
    {"map3D_B", "ECS, file, x, y, z, Bx, By, Bz, scale", "`field_map`",
     [](Call& call, Translation& deck) {
       add_map(call, deck, {"x", "y", "z", "bx", "by", "bz"}, Tail::scale);
     }},
    {"map3D_TM", "ECS, file, x, y, z, Ex, Ey, Ez, Bx, By, Bz, scale, phase, w", "`field_map`",
     [](Call& call, Translation& deck) {
       add_map(call, deck, {"x", "y", "z", "ex", "ey", "ez", "bx", "by", "bz"}, rf);
     }},
    {"map3D_Ecomplex", "ECS, file, x, y, z, 3 real parts, 3 imaginary parts, scale, phase, w", "`field_map`",
     [](Call& call, Translation& deck) {
       add_map(call, deck, {"x", "y", "z", "ex_re", "ey_re", "ez_re", "ex_im", "ey_im", "ez_im"}, rf);
     }},
    {"map3D_Hcomplex", "ECS, file, x, y, z, 3 real parts, 3 imaginary parts, scale, phase, w",
     "`field_map` of H in A/m",
     [](Call& call, Translation& deck) {
       add_map(call, deck, {"x", "y", "z", "hx_re", "hy_re", "hz_re", "hx_im", "hy_im", "hz_im"}, rf);
     }},
    {"map3D_remove", "ECS, file, x, y, z, flag", "`removal_map`",
     [](Call& call, Translation& deck) { add_map(call, deck, {"x", "y", "z", "flag"}, Tail::none); }},
});

}  // namespace

std::span<const StatementType> field_map_statements() { return map_table; }

}  // namespace hornbeam::gpt
