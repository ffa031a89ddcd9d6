#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"
#include "deck/output.hpp"
#include "io/gdf.hpp"
#include "io/text/text_file.hpp"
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

struct OutputOptions {
  std::optional<std::string> system;
  std::optional<std::string> name;
};

/// Takes what follows the values: a system's name, or the pairs of an option and its value of newer releases.
OutputOptions read_output_options(Call& call, const Translation& deck) {
  OutputOptions options;
  if (call.remaining() % 2 == 1) {
    options.system = deck.systems.read_name(call);
  }
  while (call.remaining() > 0) {
    const std::string option = call.text();
    if (to_lower(option) == "outputccs") {
      options.system = deck.systems.read_name(call);
    } else if (to_lower(option) == "groupname") {
      options.name = call.text();
      call.notice_once("\"GroupName\" names a screen's own file, and changes nothing in result.gdf");
    } else {
      call.any();
      call.report_option(option, R"(The options are "OutputCCS" and "GroupName".)");
    }
  }
  call.require_known();
  return options;
}

void add_snapshots(Call& call, Translation& deck) {
  const Series times = read_series(call);
  const std::string system = read_output_options(call, deck).system.value_or(world_name);
  deck.snapshots.push_back({times.count > 1
                                ? make_map(call.where(), range_entries(times, dimension::time))
                                : Node::scalar(exact_text(times.from, dimension::time), call.where()),
                            system});
  deck.last_snapshot = std::max(times.to, deck.last_snapshot.value_or(times.to));
}

void add_touts(Call& call, Translation& deck) {
  add_snapshots(call, deck);
  deck.has_touts = true;
}

void add_screens(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  Series positions = read_series(call);
  const auto [system, name] = read_output_options(call, deck);
  Entries entries;
  if (name) {
    entries.emplace_back("name", *name);
  }
  Location shown = location;
  if (system && norm(deck.systems.frame(*system).z_axis - location.world.z_axis) > 1e-9) {
    entries.emplace_back("gdf_frame", deck.lattice.output_frame(*system));
    call.notice_once(
        "the system of the output is tilted against the screen, so only result.gdf is in it; the other "
        "results are in the screen's axes");
  } else if (system) {
    // The same planes, as the other system sees them.
    shown = {*system, {}, deck.systems.frame(*system)};
    const double shift = shown.world.point_to_local(location.world.origin).z;
    positions.from += shift;
    positions.to += shift;
  }
  std::ranges::copy(positions.count > 1 ? range_entries(positions, dimension::length)
                                        : Entries{{"z", metres(positions.from)}},
                    std::back_inserter(entries));
  deck.lattice.add_screen(make_map(call.where(), entries), shown, location.parent);
}

void add_value(Call& call, Translation& deck) {
  const std::string name = call.text().substr(0, GdfWriter::longest_name);
  const bool is_text = call.next_is_text();
  const std::string value = is_text ? call.text() : plain(call.number());
  if (is_text || name.empty() || is_reserved_in_gdf(name)) {
    call.notice("this is left out of result.gdf, which takes numbers under names that are not its own");
  } else {
    deck.values.set(name, Node::scalar(value, call.where()));
  }
}

void continue_until(Call& call, Translation& deck) {
  if (const double time = call.number(); !deck.least_stop || time > deck.least_stop->first) {
    deck.least_stop = {time, call.where()};
  }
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
    {"tout", "t or from, to, step [, system]", "`output.snapshots`, and `output.fields`", add_touts},
    {"snapshot", "t or from, to, step [, system]", "`output.snapshots`", add_snapshots},
    {"screen", "ECS, z or from, to, step [, system or options]",
     "`output.screens`; `\"OutputCCS\"` gives the system, and `\"GroupName\"` the screen's name",
     add_screens},
    {"tcontinue", "t", "a last snapshot, if t is after the others", continue_until},
    {"outputvalue", "name, x", "`output.values`", add_value},
    {"pp", "values", "a notice", print},
});

/// GPT bounds the error of a step, and a whole run comes out about ten times worse. So its default of four
/// digits is Hornbeam's default.
void write_accuracy(double digits, bool is_collective, Node& tracking) {
  constexpr double tightest_if_collective = 1e-4;  // the particles' own noise is larger
  constexpr double tightest_for_second_order = 1e-6;
  const double accuracy =
      std::clamp(std::pow(10.0, 1 - digits), is_collective ? tightest_if_collective : tightest_accuracy,
                 loosest_accuracy);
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
  const SourceLocation& line = time ? deck.variables.find("tmax")->where : deck.snapshots.back().times.where;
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

/// Those of several systems each name their own.
void write_snapshots(const Translation& deck, Node& output) {
  const std::string& first = deck.snapshots.front().system;
  const bool is_mixed =
      std::ranges::any_of(deck.snapshots, [&](const Snapshots& some) { return some.system != first; });
  std::vector<Node> entries;
  for (const auto& [times, system] : deck.snapshots) {
    const bool has_frame = is_mixed && system != world_name;
    Node& entry = entries.emplace_back(has_frame && times.kind == Node::Kind::scalar
                                           ? make_map(times.where, {{"time", times.text}})
                                           : times);
    if (has_frame) {
      entry.set("frame", Node::scalar(deck.lattice.frame_name(system), times.where));
    }
  }
  output.set("snapshots", make_list(output.where, std::move(entries)));
  if (!is_mixed && first != world_name) {
    output.set("snapshot_frame", Node::scalar(deck.lattice.frame_name(first), output.where));
  }
  if (deck.has_touts) {
    output.set("fields", Node::scalar("true", output.where));
  }
}

}  // namespace

std::span<const StatementType> output_statements() { return output_table; }

void write_tracking(Translation& deck, Node& document) {
  const SourceLocation where = document.where;
  if (deck.least_stop && deck.least_stop->first > deck.last_snapshot.value_or(-HUGE_VAL)) {
    const auto& [time, line] = *deck.least_stop;
    deck.snapshots.push_back({Node::scalar(exact_text(time, dimension::time), line),
                              deck.snapshots.empty() ? world_name : deck.snapshots.back().system});
    deck.last_snapshot = time;
  }
  const auto longest_step = numeric_variable(deck.variables, "dtmax");
  Node tracking = Node::empty(Node::Kind::map, where);
  tracking.set("stop", make_stop(deck, longest_step, where));
  if (deck.digits) {
    const bool has_space_charge = document.find("space_charge")->find("model") != nullptr;
    write_accuracy(*deck.digits, has_space_charge || document.find("csr") != nullptr || deck.has_wakes,
                   tracking);
  }
  if (longest_step) {
    tracking.set("max_step", Node::scalar(exact_text(*longest_step, dimension::time),
                                          deck.variables.find("dtmax")->where));
  }
  document.set("tracking", std::move(tracking));
}

void write_output(const Translation& deck, Node& document) {
  // The screens are there already, and move to the end of the document.
  Node output = *document.find("output");
  document.erase("output");
  output.set("gdf", Node::scalar("true", document.where));
  if (!deck.snapshots.empty()) {
    write_snapshots(deck, output);
  }
  if (!deck.values.children.empty()) {
    output.set("values", deck.values).where = deck.values.children.front().where;
  }
  document.set("output", std::move(output));
}

}  // namespace hornbeam::gpt
