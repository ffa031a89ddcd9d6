#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "deck/astra/entry.hpp"
#include "deck/data_file.hpp"
#include "elements/field_grid.hpp"
#include "io/maps/astra_grid.hpp"
#include "io/text/text_file.hpp"

// Cavities and solenoids, whose fields come from files.
namespace hornbeam::astra {
namespace {

/// What the start of a cavity's file name says.
struct CavityKind {
  std::string_view start;
  bool is_3d = false;
  bool is_static = false;
  bool travels = false;
  bool deflects = false;  ///< or is a TE mode; such fields are never phased
  bool is_supported = true;
};

/// The first that fits holds.
constexpr auto cavity_kinds = std::to_array<CavityKind>({
    {.start = "dc-3d", .is_3d = true, .is_static = true},
    {.start = "dc", .is_static = true},
    {.start = "tw", .travels = true},
    {.start = "3d", .is_3d = true},
    {.start = "te_3d", .is_3d = true, .deflects = true},
    {.start = "dx_3d", .is_3d = true, .deflects = true},
    {.start = "dy_3d", .is_3d = true, .deflects = true},
    {.start = "te_", .is_supported = false},
    {.start = "plasma", .is_supported = false},
    {.start = ""},
});

const CavityKind& kind_of(const Entry& entry) {
  const std::string path = to_lower(entry.text("File_Efield"));
  const std::string name = path.substr(path.find_last_of("/\\") + 1);
  const CavityKind& kind = *std::ranges::find_if(
      cavity_kinds, [&](const CavityKind& each) { return name.starts_with(each.start); });
  if (!kind.is_supported) {
    entry.fail("File_Efield", "its name asks for the table of a TE mode or a plasma, which are not supported",
               "Give the field as a 3D map.");
  }
  return kind;
}

/// The component on the axis whose extreme is MaxE, such as "bx".
std::string scaled_component(const Entry& entry, const CavityKind& kind) {
  for (const char* key : {"Bz_stat", "By_stat", "Bx_stat", "Ey_stat", "Ex_stat"}) {
    if (entry.flag(key)) {
      if (!kind.is_3d) {
        entry.fail(key, "this is for 3D maps", "Begin the file's name with 3D, or give F.");
      }
      return to_lower(key).substr(0, 2);
    }
  }
  if (kind.deflects && !entry.flag("C_noscale")) {
    entry.fail("File_Efield", "it is not known how ASTRA scales a map of this kind",
               "Scale the files to MV/m, and give C_noscale = T.");
  }
  return "ez";
}

/// Any one of a 3D map's files stands for all.
std::string file_of_3d_map(const Entry& entry, const std::string& component) {
  const std::string stem = entry.text("File_Efield") + "." + component.front();
  for (const char axis : {component.back(), 'z', 'x', 'y'}) {
    if (find_data_file(entry.where("File_Efield"), stem + axis, entry.findings)) {
      return stem + axis;
    }
  }
  return stem + component.back();
}

/// ASTRA's units for a static map are not in the ratio of V/m to T, and what it does with both is not known.
void refuse_second_static_field(const Entry& entry, bool is_electric) {
  for (const char axis : {'x', 'y', 'z'}) {
    const std::string name = entry.text("File_Efield") + (is_electric ? ".b" : ".e") + axis;
    if (const auto file = find_data_file(entry.where("File_Efield"), name, entry.findings)) {
      const auto grid = std::get<std::shared_ptr<const FieldGrid>>(read_astra_grid(*file).content);
      const std::size_t count = grid->components().size();
      for (std::size_t i = 0; i < grid->node_count() * count; ++i) {
        if ((grid->components()[i % count].quantity == GridQuantity::electric) != is_electric &&
            grid->value(i / count, i % count) != 0) {
          entry.fail(
              "File_Efield",
              fmt::format("the static map also has {} field", is_electric ? "a magnetic" : "an electric"),
              "Give each field a name and an entry of its own, the magnetic one with Bx_stat, By_stat or "
              "Bz_stat.");
        }
      }
      return;
    }
  }
}

struct MapKeys {
  std::string prefix;
  std::string_view file;
  std::string_view strength;
};

Node make_field_map(const Entry& entry, const MapKeys& keys, const std::string& file, bool is_electric) {
  Node map = entry.element(keys.file, "field_map", entry.number(keys.prefix + "pos"));
  entry.misalign(map, keys.prefix);
  if (map.find("rotation") != nullptr) {
    map.set("pivot", entry.value_for(keys.file, "middle"));
  }
  map.set("field", entry.value_for(keys.file, is_electric ? "electric" : "magnetic"));
  map.set("file", make_path(entry.where(keys.file), file, entry.findings));
  if (!entry.flag(keys.prefix + "noscale")) {
    map.set("peak", entry.quantity(keys.strength, is_electric ? "MV/m" : "T"));
    map.set("signed_peak", entry.value_for(keys.strength, "true"));
  } else if (is_electric) {
    map.set("scale", entry.value_for(keys.file, "1e6"));
  }
  return map;
}

void add_table_keys(const Entry& entry, const std::string& prefix, bool is_third_order, Node& map) {
  const std::string smooth = prefix + "smooth";
  if (const double passes = std::trunc(entry.number(smooth)); passes > 0) {
    map.set("smooth", entry.value_for(smooth, with_unit(passes, "")));
  }
  if (!is_third_order) {
    map.set("order", Node::scalar("1", map.where));
  }
}

void add_oscillation(const Entry& entry, bool is_phased, Node& map) {
  constexpr double sine_to_cosine = -90;  // deg
  const double phi = entry.number("Phi") + entry.keys.number("Phi", 0, 0);
  map.set("frequency", entry.quantity("Nue", "GHz"));
  map.set(is_phased ? "off_crest" : "phase",
          entry.value_for("Phi", with_unit(is_phased ? phi : phi + sine_to_cosine, "deg")));
}

void add_map(Node map, Node& lattice) {
  map.set("edges", Node::scalar("abrupt", map.where));
  lattice.children.push_back(std::move(map));
}

}  // namespace

void add_cavity(const Entry& entry, bool is_phased, Node& lattice) {
  if (entry.lacks("File_Efield", {"MaxE"})) {
    return;
  }
  const CavityKind& kind = kind_of(entry);
  const std::string component = scaled_component(entry, kind);
  const std::string file = kind.is_3d ? file_of_3d_map(entry, component) : entry.text("File_Efield");
  Node map = make_field_map(entry, {"C_", "File_Efield", "MaxE"}, file, component.front() == 'e');
  if (component.back() != 'z' && map.find("peak") != nullptr) {
    map.set("peak_component", Node::scalar(component.substr(1), map.where));
  }
  if (entry.number("Nue") != 0 && (kind.is_static || component != "ez")) {
    entry.findings.add_notice(fmt::format("{} is static, as in ASTRA, so its Nue has no effect", entry.name));
  } else if (entry.number("Nue") != 0) {
    add_oscillation(entry, is_phased && !kind.deflects, map);
  }
  if (kind.is_3d && map.find("frequency") == nullptr) {
    refuse_second_static_field(entry, component.front() == 'e');
  }
  if (kind.travels) {
    map.set("cells", entry.quantity("C_numb", "", 1));
  }
  if (!kind.is_3d) {
    add_table_keys(entry, "C_", entry.flag("C_higher_order") && !kind.travels, map);
  } else if (entry.number("C_numb") > 1) {
    entry.fail("C_numb", "a 3D map is not repeated", "Give each period an entry of its own.");
  }
  add_map(std::move(map), lattice);
}

void add_solenoid(const Entry& entry, Node& lattice) {
  if (!entry.lacks("File_Bfield", {"MaxB"})) {
    Node map = make_field_map(entry, {"S_", "File_Bfield", "MaxB"}, entry.text("File_Bfield"), false);
    add_table_keys(entry, "S_", entry.flag("S_higher_order", true), map);
    add_map(std::move(map), lattice);
  }
}

}  // namespace hornbeam::astra
