#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam::gpt {
namespace {

/// One value, or a range of them.
struct Series {
  double from = 0;
  double to = from;
  int count = 1;
};

Series read_series(Call& call) {
  constexpr double most_values = 9999;
  const double first = call.number();
  if (call.remaining() == 0 || call.next_is_text()) {
    return {first};
  }
  const double last = call.number();
  const double step = call.number();
  if (first == last || call.has_stand_in()) {
    return {first};
  }
  constexpr double rounding = 1e-9;
  const double steps = (last - first) / step;
  const double whole = std::floor(steps + rounding);
  if (!(steps > 0) || whole >= most_values) {
    call.fail(
        fmt::format("steps of {} from {} to {} are {}", step, first, last, steps > 0 ? "too many" : "none"),
        fmt::format("Give from, to and a step that makes at most {} values.", most_values));
  }
  const double end = steps - whole < rounding && whole > 0 ? last : first + whole * step;
  return {std::min(first, end), std::max(first, end), static_cast<int>(whole) + 1};
}

Entries range_entries(const Series& series, const Dimension& unit) {
  return {{"from", exact_text(series.from, unit)},
          {"to", exact_text(series.to, unit)},
          {"count", std::to_string(series.count)}};
}

/// Takes what follows the values: a system's name, or the pairs of an option and its value of newer releases.
std::optional<std::string> read_output_system(Call& call, const Translation& deck) {
  std::optional<std::string> system;
  if (call.remaining() % 2 == 1) {
    system = deck.systems.read_name(call);
  }
  while (call.remaining() > 0) {
    const std::string option = call.text();
    call.any();
    call.report(
        fmt::format("the option \"{:.40}\" is not supported", option),
        "Leave it out. The name of the output's coordinate system stands alone, as the last argument.");
  }
  return system;
}

void add_snapshots(Call& call, Translation& deck) {
  const Series times = read_series(call);
  const std::string system = read_output_system(call, deck).value_or(world_name);
  call.require_known();
  if (!deck.snapshots.empty() && system != deck.snapshot_system) {
    call.fail("snapshots in more than one coordinate system are not supported",
              "Name the same system in all.");
  }
  deck.snapshot_system = system;
  deck.snapshots.push_back(times.count > 1
                               ? make_map(call.where(), range_entries(times, dimension::time))
                               : Node::scalar(exact_text(times.from, dimension::time), call.where()));
  deck.last_snapshot = std::max(times.to, deck.last_snapshot.value_or(times.to));
}

void add_screens(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  Series positions = read_series(call);
  Location shown = location;
  if (const auto system = read_output_system(call, deck)) {
    // The same planes, as the other system sees them.
    shown = {*system, {}, deck.systems.frame(*system)};
    if (norm(shown.world.z_axis - location.world.z_axis) > 1e-9) {
      call.fail("coordinates in a system that is tilted against the screen are not supported",
                "Name a system whose z axis is the screen's, or none.");
    }
    const double shift = shown.world.point_to_local(location.world.origin).z;
    positions.from += shift;
    positions.to += shift;
  }
  deck.lattice.add_screen(
      make_map(call.where(), positions.count > 1 ? range_entries(positions, dimension::length)
                                                 : Entries{{"z", metres(positions.from)}}),
      shown, location.parent);
}

void set_accuracy(Call& call, Translation& deck) {
  constexpr double extra_digits_of_position = 2;  // GPT's defaults are 4 and 6
  const double momentum_digits = call.number();
  deck.digits = std::max(momentum_digits, call.number_or(0) - extra_digits_of_position);
}

void print(Call& call, Translation& /*deck*/) {
  std::string text;
  while (call.remaining() > 0) {
    text += call.next_is_text() ? call.text() : to_source(call.any());
  }
  std::ranges::replace_if(text, [](unsigned char c) { return c < ' '; }, ' ');
  call.notice(text);
}

constexpr auto output_table = std::to_array<StatementType>({
    {"accuracy", "digits of GB [, digits of position]",
     "`tracking.accuracy`; see [steps](#steps-and-the-stop)", set_accuracy},
    {"tout", "t or from, to, step [, system]",
     "`output.snapshots`, without the fields; all must name the same system", add_snapshots},
    {"snapshot", "t or from, to, step [, system]", "the same", add_snapshots},
    {"screen", "ECS, z or from, to, step [, system]",
     "`output.screens`; the system's z axis must be the screen's", add_screens},
    {"pp", "values", "a notice", print},
});

/// GPT bounds the error of a step, and a whole run comes out about ten times worse. So its default of four
/// digits is Hornbeam's default.
void write_accuracy(double digits, bool has_space_charge, Node& tracking) {
  constexpr double tightest_with_space_charge = 1e-4;  // the particles' own noise is larger
  constexpr double tightest_for_second_order = 1e-6;
  const double accuracy =
      std::clamp(std::pow(10.0, 1 - digits),
                 has_space_charge ? tightest_with_space_charge : tightest_accuracy, loosest_accuracy);
  tracking.set("accuracy", Node::scalar(fmt::format("{:.2g}", accuracy), tracking.where));
  if (accuracy < tightest_for_second_order) {
    tracking.set("integrator", Node::scalar("runge_kutta", tracking.where));
  }
}

Node make_stop(const Translation& deck, std::optional<double> longest_step, const SourceLocation& where) {
  std::optional<double> time = numeric_variable(deck.variables, "tmax");
  if (!time && !deck.last_snapshot && !deck.lattice.has_screens()) {
    throw InputError(where, "nothing says when to stop", "Add a tout or a screen, or set tmax.");
  }
  if (!time && deck.lattice.has_screens()) {
    return make_map(where, {{"after_output", "true"}});
  }
  const SourceLocation& line = time ? deck.variables.find("tmax")->where : deck.snapshots.back().where;
  if (!deck.lattice.has_screens() && deck.last_snapshot) {
    time = std::min(*deck.last_snapshot, time.value_or(HUGE_VAL));
  }
  // A tmax that could never be reached is a way to write "no limit".
  constexpr double most_steps = 1e8;
  Node stop = make_map(line, {{"time", exact_text(*time, dimension::time)}});
  if (longest_step && deck.lattice.has_screens() && *time > most_steps * *longest_step) {
    stop.set("after_output", Node::scalar("true", line));
  }
  return stop;
}

}  // namespace

std::span<const StatementType> output_statements() { return output_table; }

void write_tracking_and_output(Translation& deck, Node& document) {
  const SourceLocation where = document.where;
  const auto longest_step = numeric_variable(deck.variables, "dtmax");
  Node tracking = Node::empty(Node::Kind::map, where);
  tracking.set("stop", make_stop(deck, longest_step, where));
  if (deck.digits) {
    write_accuracy(*deck.digits, document.find("space_charge")->find("model") != nullptr, tracking);
  }
  if (longest_step) {
    tracking.set("max_step", Node::scalar(exact_text(*longest_step, dimension::time),
                                          deck.variables.find("dtmax")->where));
  }
  document.set("tracking", std::move(tracking));

  // The screens are there already, and move to the end of the document.
  Node output = *document.find("output");
  document.erase("output");
  output.set("gdf", Node::scalar("true", where));
  if (!deck.snapshots.empty()) {
    output.set("snapshots", make_list(where, deck.snapshots));
  }
  if (!deck.snapshots.empty() && deck.snapshot_system != world_name) {
    output.set("snapshot_frame", Node::scalar(deck.lattice.frame_name(deck.snapshot_system), where));
  }
  document.set("output", std::move(output));
}

}  // namespace hornbeam::gpt
