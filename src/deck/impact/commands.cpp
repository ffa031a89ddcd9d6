#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "deck/impact/translation.hpp"

namespace hornbeam::impact {
namespace {

struct CommandRow {
  int type;
  std::string_view notice{};   ///< if it is translated loosely
  std::string_view refused{};  ///< what it does, if that is not supported
};

constexpr std::array<CommandRow, 16> command_rows{
    {{.type = -1, .refused = "shifts the bunch"},
     {.type = -2},
     {.type = -3,
      .notice = "in place of a restart file there is a snapshot, from which another deck can start"},
     {.type = -4},
     {.type = -5},
     {.type = -6},
     {.type = -7, .refused = "merges the bunches"},
     {.type = -8},
     {.type = -9,
      .notice = "in place of the slices there is a snapshot, for which `hornbeam analyse` gives them"},
     {.type = -11},
     {.type = -12, .refused = "applies a matrix"},
     {.type = -13, .refused = "is a dielectric wake"},
     {.type = -15, .refused = "turns on point-to-point forces"},
     {.type = -16, .refused = "heats the bunch"},
     {.type = -17, .refused = "turns the bunch"},
     {.type = -99}}};

void check_command(Translation& deck, const Line& line) {
  const auto* row = std::ranges::find(command_rows, line.type, &CommandRow::type);
  if (row == command_rows.end() || !row->refused.empty()) {
    line.fail(fmt::format("the command {}{} is not supported", line.type,
                          row == command_rows.end() ? "" : fmt::format(", which {},", row->refused)),
              "Remove the line if the run can do without it.");
  }
  if (!row->notice.empty()) {
    deck.notice(line.where, std::string(row->notice));
  }
}

/// The stretches between the commands -8 that turn space charge off and on.
std::vector<Node> stretches_without_space_charge(Translation& deck) {
  std::vector<Node> stretches;
  bool is_on = true;
  for (const Line* line : passed_commands(deck, -8, 3)) {
    if (is_on == (line->v(2) > 0)) {
      continue;
    }
    is_on = !is_on;
    if (!is_on) {
      stretches.push_back(make_map(line->where, {}));
    }
    if (is_on || line->v(3) > deck.start.z) {
      stretches.back().set(is_on ? "to" : "from", Node::scalar(with_unit(line->v(3), "m"), line->where));
    }
  }
  return stretches;
}

void write_space_charge(Translation& deck) {
  const SourceLocation& where = deck.header.where("Nx");
  std::vector<Node> pauses = stretches_without_space_charge(deck);
  if (deck.has_current && !pauses.empty() && !deck.bends.empty()) {
    deck.notice(pauses.front().where,
                "this turns space charge off inside dipoles too, where IMPACT-T leaves it on");
  }
  if (!deck.has_current || (pauses.size() == 1 && pauses.front().children.empty())) {
    deck.document.set("space_charge", make_map(where, {{"method", "none"}}));
    return;
  }
  double mesh_from = HUGE_VAL;
  for (const Line& line : deck.lines) {
    mesh_from = line.type == -5 ? line.v(3) : mesh_from;
  }
  Entries entries{{"method", mesh_from <= deck.start.z ? "mesh" : "rings"}, {"one_rest_frame", "true"}};
  if (mesh_from > deck.start.z && mesh_from < HUGE_VAL) {
    entries.emplace_back("mesh_from", with_unit(mesh_from, "m"));
  }
  Node& section = deck.document.set("space_charge", make_map(where, entries));
  if (!pauses.empty()) {
    section.set("pauses", make_list(where, std::move(pauses)));
  }
}

/// V5 is the radius of the irises, or else the code of a fit.
Node wake_of(Translation& deck, const Line& line) {
  constexpr double third_harmonic_code = -10;
  constexpr double backward_wave_code = 100;
  if (line.segments > 0 && line.v(6) <= 0) {
    line.fail("a wake from a file is not supported",
              "Give the irises as V5 to V7, or convert the deck and give the element a wake table.");
  }
  if (line.v(5) > backward_wave_code) {
    line.fail("the wake of the backward-wave structure is not supported", "Give the irises as V5 to V7.");
  }
  if (line.v(5) > 0) {
    return make_map(line.where, {{"iris", with_unit(line.v(5), "m")},
                                 {"gap", with_unit(line.v(6), "m")},
                                 {"period", with_unit(line.v(7), "m")}});
  }
  deck.notice(line.where, "this cavity's wake is longitudinal only");
  return Node::scalar(line.v(5) > third_harmonic_code ? "tesla_tdr" : "tesla_third_harmonic", line.where);
}

/// IMPACT-T has one wake at a time, and takes up the next when that ends.
void write_wakes(Translation& deck) {
  double last_end = -HUGE_VAL;
  for (const Line& line : deck.lines) {
    if (line.type != -6) {
      continue;
    }
    const double from = std::max(line.v(3), last_end);
    const double to = line.v(4);
    last_end = std::max(last_end, to);
    if (from > line.v(3) + 1e-6) {
      deck.notice(line.where, "as in IMPACT-T, this wake does not act before those above it have ended");
    }
    deck.findings.attempt([&] {
      if (to > from) {
        deck.refuse_inside_bend(line, from, to);
        Node wake = wake_of(deck, line);
        deck.add_element(line.where, deck.name_for(line, "wake"), "drift", (from + to) / 2,
                         {{"length", with_unit(to - from, "m")}})
            .set("wake", std::move(wake));
      }
    });
  }
}

void write_output(Translation& deck) {
  std::vector<Node> snapshots;
  std::set<double> places;
  for (const Line& line : deck.lines) {
    const bool is_output = line.type == -2 || line.type == -3 || line.type == -9;
    if (is_output && line.v(3) >= deck.start.z && line.v(3) < deck.end && places.insert(line.v(3)).second) {
      snapshots.push_back(make_map(line.where, {{deck.position_key(), with_unit(line.v(3), "m")}}));
    }
  }
  const SourceLocation where = deck.document.where;
  if (!snapshots.empty()) {
    deck.section("output", where).set("snapshots", make_list(where, std::move(snapshots)));
  }
  if (!deck.bends.empty()) {
    deck.section("output", where).set("snapshot_frame", Node::scalar("line", where));
  }
}

}  // namespace

void write_commands(Translation& deck) {
  for (const Line& line : deck.lines) {
    if (line.type < 0) {
      deck.findings.attempt([&] { check_command(deck, line); });
    }
  }
  if (deck.has_current) {
    write_wakes(deck);
  }
  write_space_charge(deck);
  write_output(deck);
}

}  // namespace hornbeam::impact
