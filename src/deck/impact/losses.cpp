#include <algorithm>
#include <cmath>

#include "deck/impact/translation.hpp"

namespace hornbeam::impact {
namespace {

/// Farther than any bunch reaches from its centre, m.
constexpr double bunch_reach = 1;

bool is_round(const Line& collimator) { return collimator.v(7) > 10; }

Entries opening_of(bool round, double half_width, double half_height) {
  if (round) {
    return {{"radius", with_unit(half_width, "m")}};
  }
  return {{"shape", "rectangular"},
          {"half_width", with_unit(half_width, "m")},
          {"half_height", with_unit(half_height, "m")}};
}

void write_collimator(Translation& deck, const Line& line) {
  const bool round = is_round(line);
  const double half_width = round ? std::abs(line.v(3)) : (line.v(4) - line.v(3)) / 2;
  const double half_height = round ? half_width : (line.v(6) - line.v(5)) / 2;
  if (!(half_width > 0 && half_height > 0)) {
    line.fail("the collimator is shut", "Give V3 < V4 and V5 < V6, or a radius as V3.");
  }
  Node& element = deck.add_element(line.where, deck.name_for(line, "collimator"), "aperture", line.v(2),
                                   opening_of(round, half_width, half_height));
  if (const double x = (line.v(3) + line.v(4)) / 2, y = (line.v(5) + line.v(6)) / 2;
      !round && (x != 0 || y != 0)) {
    element.set("offset", make_map(line.where, {{"x", with_unit(x, "m")}, {"y", with_unit(y, "m")}}));
  }
}

/// A stretch of the line with one opening.
struct Wall {
  double from = 0;  ///< m
  double to = 0;
  double radius = 0;
  bool round = false;
  SourceLocation where;
};

/// The least radius holds where elements overlap, and the shape is that of the last collimator.
Wall wall_between(const Translation& deck, const std::vector<const Line*>& collimators, double from,
                  double to) {
  Wall wall{from, to, deck.header["Xrad"], false, deck.header.where("Xrad")};
  const double middle = (from + to) / 2;
  for (const auto& [line, radius] : deck.bores) {
    if (radius > 0 && radius < wall.radius && line->v(1) <= middle && middle <= line->end()) {
      wall.radius = radius;
      wall.where = line->where;
    }
  }
  for (const Line* collimator : collimators) {
    wall.round = collimator->v(2) < middle ? is_round(*collimator) : wall.round;
  }
  return wall;
}

/// A bend has its opening at its two ends only. So has an element without a length.
std::vector<Wall> walls_of(const Translation& deck, const std::vector<const Line*>& collimators) {
  constexpr double rounding = 1e-6;  // m
  const double first = std::min(deck.start.z, 0.0);
  std::vector<double> edges{first, deck.end};
  std::vector<Wall> thin;
  for (const auto& [line, radius] : deck.bores) {
    edges.insert(edges.end(), {line->v(1), line->end()});
    const bool is_bend = std::ranges::count(deck.bends, line) > 0;
    for (const double place : is_bend ? std::vector{line->v(1), line->end()}
                                      : std::vector<double>(line->length > 0 ? 0 : 1, line->v(1))) {
      if (radius > 0 && radius < deck.header["Xrad"] && place <= deck.end) {
        thin.push_back(wall_between(deck, collimators, place, place));
      }
    }
  }
  std::ranges::transform(collimators, std::back_inserter(edges), [](const Line* line) { return line->v(2); });
  std::erase_if(edges, [&](double edge) { return edge < first; });
  std::ranges::sort(edges);
  std::vector<Wall> walls;
  for (std::size_t k = 1; k < edges.size(); ++k) {
    const double middle = (edges[k - 1] + edges[k]) / 2;
    const auto holds = [&](const Line* bend) { return bend->v(1) < middle && middle < bend->end(); };
    if (edges[k] - edges[k - 1] < rounding || std::ranges::any_of(deck.bends, holds)) {
      continue;
    }
    const Wall wall = wall_between(deck, collimators, edges[k - 1], edges[k]);
    if (!walls.empty() && wall.from - walls.back().to < 2 * rounding && wall.radius == walls.back().radius &&
        wall.round == walls.back().round) {
      walls.back().to = wall.to;
    } else {
      walls.push_back(wall);
    }
  }
  walls.insert(walls.end(), thin.begin(), thin.end());
  std::ranges::stable_sort(walls, {}, [](const Wall& wall) { return wall.from + wall.to; });
  return walls;
}

void write_walls(Translation& deck, const std::vector<const Line*>& collimators) {
  if (!(deck.header["Xrad"] > 0)) {
    deck.header.fail("Xrad", "no particle would pass", "Give the largest aperture.");
  }
  const std::vector<Wall> walls = walls_of(deck, collimators);
  for (const Wall& wall : walls) {
    Entries entries = opening_of(wall.round, wall.radius, wall.radius);
    if (wall.to > wall.from) {
      entries.emplace_back("length", with_unit(wall.to - wall.from, "m"));
    }
    deck.add_element(wall.where, walls.size() == 1 ? deck.unused_name("wall") : deck.name_for({}, "wall"),
                     "aperture", (wall.from + wall.to) / 2, entries);
  }
}

/// A cathode does this by itself.
void remove_returning_particles(Translation& deck) {
  constexpr int first_cavity_type = 100;
  const bool may_return =
      deck.start.has_backward_particles ||
      std::ranges::any_of(deck.lines, [](const Line& line) { return line.type > first_cavity_type; });
  if (may_return && !deck.has_cathode()) {
    const double length = bunch_reach - std::min(deck.start.z, 0.0);
    deck.add_element(deck.header.where("Nemission"), deck.unused_name("no_return"), "bounds", -length / 2,
                     {{"length", with_unit(length, "m")}, {"pz_min", "0 eV/c"}});
  }
}

}  // namespace

void write_losses(Translation& deck) {
  const std::vector<const Line*> collimators = passed_commands(deck, -11, 2);
  for (const Line* line : collimators) {
    deck.findings.attempt([&] { write_collimator(deck, *line); });
  }
  deck.findings.attempt([&] { write_walls(deck, collimators); });
  remove_returning_particles(deck);
  if (const double limit = deck.header["Perdlen"]; limit < deck.end + bunch_reach) {
    deck.add_element(deck.header.where("Perdlen"), deck.unused_name("dump"), "bounds", limit,
                     {{"z_max", "0 m"}});
  }
}

}  // namespace hornbeam::impact
