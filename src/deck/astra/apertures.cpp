#include <fmt/format.h>

#include <cmath>

#include "deck/astra/entry.hpp"
#include "deck/data_file.hpp"
#include "io/text/text_file.hpp"
#include "io/text/text_table.hpp"

namespace hornbeam::astra {
namespace {

/// A round stretch of wall, with z in m and radii in mm.
struct Wall {
  double begin = 0;
  double end = 0;
  double radius = 0;
  double exit_radius = 0;
};

std::vector<Wall> read_walls(const Entry& entry) {
  const std::string written = entry.text("File_Aperture");
  const auto file = find_data_file(entry.where("File_Aperture"), written, entry.findings);
  if (!file) {
    entry.fail("File_Aperture", fmt::format("the file '{:.400}' is missing", written),
               "Put it beside the deck, or give RAD, Col_X or Col_Y. Scrapers are not supported.");
  }
  const TextTable table = read_text_table(*file, single_rank());
  if (table.columns.size() != 2 || table.columns[0].size() < 2) {
    throw InputError({file->string()}, "this is not the table of an aperture",
                     "Give at least two rows of z in m and the radius in mm.");
  }
  const std::vector<double>& z = table.columns[0];
  const std::vector<double>& radius = table.columns[1];
  std::vector<Wall> walls;
  for (std::size_t i = 1; i < z.size(); ++i) {
    if (z[i] < z[i - 1] || radius[i - 1] < 0 || radius[i] < 0) {
      throw InputError(table.locate(i), "z falls, or a radius here or in the row before is negative",
                       "Sort the rows by z. A repeated z makes a step.");
    }
    constexpr double closed = 1e-9;  // mm
    const Wall wall{z[i - 1], z[i], std::max(radius[i - 1], closed), std::max(radius[i], closed)};
    const auto is_like = [&](const Wall& each) {
      return each.radius == wall.radius && each.exit_radius == wall.radius;
    };
    if (!walls.empty() && is_like(walls.back()) && is_like(wall)) {
      walls.back().end = wall.end;
    } else {
      walls.push_back(wall);
    }
  }
  return walls;
}

/// About their middle.
std::vector<Node> parts_of(const std::vector<Wall>& walls, double middle, const SourceLocation& where) {
  std::vector<Node> parts;
  for (std::size_t i = 0; i < walls.size(); ++i) {
    const auto& [begin, end, radius, exit_radius] = walls[i];
    const double narrowest = std::min(radius, exit_radius);
    const auto is_long = [&](std::size_t k) { return k < walls.size() && walls[k].end > walls[k].begin; };
    if (!is_long(i) && is_long(radius < exit_radius ? i - 1 : i + 1)) {
      continue;  // the end of the narrower neighbour is the step
    }
    Entries part{{"name", std::to_string(parts.size() + 1)},
                 {"type", "aperture"},
                 {"z", with_unit((begin + end) / 2 - middle, "m")},
                 {"length", with_unit(end - begin, "m")},
                 {"radius", with_unit(is_long(i) ? radius : narrowest, "mm")}};
    if (is_long(i) && exit_radius != radius) {
      part.emplace_back("exit_radius", with_unit(exit_radius, "mm"));
    }
    parts.push_back(make_map(where, part));
  }
  return parts;
}

/// A solid cylinder is a disc and a wall.
std::vector<Node> parts_of_plug(double length, double radius, const SourceLocation& where) {
  std::vector<Node> parts{make_map(where, {{"name", "face"},
                                           {"type", "iris"},
                                           {"z", with_unit(-length / 2, "m")},
                                           {"radius", "0 mm"},
                                           {"outer_radius", with_unit(radius, "mm")}})};
  if (length > 0) {
    parts.push_back(make_map(where, {{"name", "side"},
                                     {"type", "pipe"},
                                     {"z", "0 m"},
                                     {"length", with_unit(length, "m")},
                                     {"radius", with_unit(radius, "mm")}}));
  }
  return parts;
}

}  // namespace

void add_aperture(const Entry& entry, Node& lattice, Node& lines) {
  if (entry.lacks("File_Aperture", {"Ap_R"})) {
    return;
  }
  const SourceLocation& where = entry.where("File_Aperture");
  std::string kind = to_lower(entry.text("File_Aperture"));
  kind = kind == "radial" || kind == "radius" ? "rad" : kind;
  const bool is_table = kind != "rad" && kind != "col_x" && kind != "col_y";
  const std::vector<Wall> walls = is_table ? read_walls(entry) : std::vector<Wall>();
  const double begin = is_table ? walls.front().begin : entry.number("Ap_Z1");
  const double end = is_table ? walls.back().end : entry.number("Ap_Z2");
  if (end < begin) {
    entry.fail("Ap_Z2", "the aperture ends before it begins", "Give Ap_Z1 and a greater Ap_Z2.");
  }
  const double size = entry.number("Ap_R", 1000);
  Node item = entry.element("File_Aperture", "aperture", (begin + end) / 2 + entry.number("A_pos"));
  entry.misalign(item, "A_");
  if (is_table || (kind == "rad" && size < 0)) {
    lines.set(entry.name, make_list(where, is_table ? parts_of(walls, (begin + end) / 2, where)
                                                    : parts_of_plug(end - begin, -size, where)));
    item.find("type")->key = "line";
    item.set("line", Node::scalar(entry.name, where));
  } else {
    item.set("length", entry.value_for("Ap_Z2", with_unit(end - begin, "m")));
    if (kind != "rad") {
      item.set("shape", Node::scalar("rectangular", where));
    }
    item.set(kind == "rad"     ? "radius"
             : kind == "col_x" ? "half_width"
                               : "half_height",
             entry.quantity("Ap_R", "mm", size));
  }
  lattice.children.push_back(std::move(item));
}

}  // namespace hornbeam::astra
