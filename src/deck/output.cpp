#include "deck/output.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "deck/analysis.hpp"
#include "deck/trajectories.hpp"
#include "io/text/text_file.hpp"
#include "tracking/beams.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t most_outputs = 9999;  // files are numbered with four digits

KeyTable range_keys(const Dimension& unit, std::vector<Part> parts = {}) {
  return {
      {required_quantity("from", "the first value", unit), required_quantity("to", "the last value", unit),
       optional_integer("count", "the number of values, both ends included", Range::positive),
       optional_quantity("step", "the distance between values", unit, Range::positive)},
      std::move(parts)};
}

void check_total(const Value& value, double total) {
  if (total > most_outputs) {
    value.fail(fmt::format("{:.0f} are too many", total), fmt::format("Ask for at most {}.", most_outputs));
  }
}

std::vector<double> read_range(const Section& range) {
  range.exclude("count", {"step"});
  const double from = range.number("from");
  double to = range.number("to");
  if (!(to > from)) {
    range["to"].fail("the range does not ascend", "Make 'to' larger than 'from'.");
  }
  double intervals = 0;
  if (const auto step = range.optional_number("step")) {
    constexpr double rounding = 1e-9;  // a step that divides the range must reach its end exactly
    const double steps = (to - from) / *step;
    intervals = std::floor(steps + rounding);
    to = steps - intervals < rounding ? to : from + intervals * *step;
  } else if (range.optional_number("count").value_or(0) >= 2) {
    intervals = range.number("count") - 1;
  } else {
    range.whole().fail("a range needs a 'step', or a 'count' of two or more", "Add one of them.");
  }
  check_total(range.whole(), intervals + 1);
  std::vector<double> values{from};
  for (int i = 1; i <= static_cast<int>(intervals); ++i) {
    values.push_back(std::lerp(from, to, i / intervals));
  }
  return values;
}

bool is_along_path(const Section& range) {
  return range.has("along") && range["along"].choice({"z", "s"}) == "s";
}

void read_snapshots(const Value& value, Simulation& simulation) {
  std::vector<double>& times = simulation.snapshot_times;
  std::vector<SnapshotPlace>& places = simulation.snapshot_places;
  for (const Value& entry : value.one_or_more()) {
    if (entry.node.kind != Node::Kind::map) {
      times.push_back(entry.quantity({dimension::time}).value);
    } else if (entry.node.find("along") != nullptr) {
      const Section range(entry, snapshot_place_range_keys);
      for (const double position : read_range(range)) {
        places.push_back({position, is_along_path(range)});
      }
    } else if (entry.node.find("z") != nullptr || entry.node.find("s") != nullptr) {
      const Section place(entry, snapshot_place_keys);
      place.exclude("z", {"s"});
      places.push_back({place.number(place.has("s") ? "s" : "z"), place.has("s")});
    } else {
      std::ranges::copy(read_range({entry, snapshot_range_keys}), std::back_inserter(times));
    }
    check_total(entry, static_cast<double>(times.size() + places.size()));
  }
  std::ranges::sort(times);
}

/// Times that differ only by rounding, as 3 ns and 3000 ps may, are one time.
bool same_time(double a, double b) { return std::abs(a - b) <= 1e-14 * std::abs(a); }

void keep_reachable_times(Simulation& simulation, std::vector<std::string>& notices) {
  auto& times = simulation.snapshot_times;
  const double start = earliest_time(simulation);
  const auto stop = simulation.stop.time;
  for (double& time : times) {
    time = stop && same_time(time, *stop) ? *stop : time;
  }
  times.erase(std::unique(times.begin(), times.end(), same_time), times.end());
  const auto dropped =
      std::erase_if(times, [&](double time) { return time < start || (stop && time > *stop); });
  if (dropped > 0) {
    notices.push_back(fmt::format(
        "output.snapshots: left out {} before the first particle appears or after the stop time", dropped));
  }
}

std::string numbered(const std::string& stem, std::size_t number) {
  return fmt::format("{}_{:04}", stem, number);
}

Screen make_screen(std::string name, const Value& entry, const Placement& placement, Layout& layout) {
  const Site site = layout.locate(entry, placement);
  return {std::move(name), site.frame, placement.origin.z, site.leg};
}

std::vector<Screen> read_screen_range(const Value& entry, std::size_t screens_before, Layout& layout) {
  const Section range(entry, screen_range_keys);
  const bool along_path = is_along_path(range);
  if (along_path) {
    range.exclude("along", {"frame"});
  }
  std::vector<Screen> screens;
  for (const double position : read_range(range)) {
    screens.push_back(make_screen(range.has("name") ? numbered(range["name"].name(), screens.size())
                                                    : numbered("screen", screens_before + screens.size()),
                                  entry, {{0, 0, position}, {}, along_path}, layout));
  }
  return screens;
}

std::vector<Screen> read_screen_entry(const Value& entry, std::size_t screens_before, Layout& layout) {
  if (entry.node.kind != Node::Kind::map) {
    const double z = entry.quantity({dimension::length}).value;
    return {make_screen(numbered("screen", screens_before), entry, {{0, 0, z}, {}}, layout)};
  }
  if (entry.node.find("from") != nullptr || entry.node.find("to") != nullptr) {
    return read_screen_range(entry, screens_before, layout);
  }
  return {read_screen(entry, numbered("screen", screens_before), layout)};
}

}  // namespace

const KeyTable output_keys{
    .parameters = {{.name = "gdf",
                    .description = "whether snapshots and screens are also written to result.gdf",
                    .kind = ParameterKind::flag,
                    .presence = Presence::optional},
                   {.name = "openpmd1",
                    .description = "whether snapshots.h5 and screens.h5 are also written, in openPMD 1.1",
                    .kind = ParameterKind::flag,
                    .presence = Presence::optional}},
    .parts = {{"snapshots", "times or places, or ranges of them"},
              {"trajectories", "the particles whose paths are written to trajectories.csv"},
              {"screens", "screens, or ranges of them"},
              {"analysis", "tables of bunches and slices for each screen and snapshot"},
              {"snapshot_frame", "the frame in which snapshots are written"}}};

const KeyTable screen_keys =
    with_placement({.parameters = {optional_quantity(
                        "position", "its label in the results, if not its z or s", dimension::length)},
                    .parts = {{"name", "the name of the screen's file"}, leg_key}});

const KeyTable snapshot_range_keys = range_keys(dimension::time);
const KeyTable snapshot_place_keys{
    {optional_quantity("z", "the mean z of the bunch, in the laboratory", dimension::length),
     optional_quantity("s", "the path length of the bunch's centre", dimension::length)}};
const KeyTable snapshot_place_range_keys =
    range_keys(dimension::length, {{"along", "whether the range is of z or of s"}});
const KeyTable screen_range_keys =
    range_keys(dimension::length, {{"name", "the stem of the screens' names"},
                                   {"along", "whether the range is of z or of s"},
                                   {"frame", "the frame whose z it is"},
                                   leg_key});

Screen read_screen(const Value& entry, const std::string& default_name, Layout& layout) {
  const Section section(entry, screen_keys);
  Screen screen = make_screen(section.has("name") ? section["name"].name() : default_name, entry,
                              read_placement(section, Presence::required), layout);
  screen.position = section.optional_number("position").value_or(screen.position);
  return screen;
}

std::vector<Screen> read_screens(const Value& value, Layout& layout) {
  std::vector<Screen> screens;
  std::set<std::string> file_names;
  for (const Value& entry : value.one_or_more()) {
    for (Screen& screen : read_screen_entry(entry, screens.size(), layout)) {
      if (!file_names.insert(to_lower(screen.name)).second) {  // some file systems ignore case
        entry.fail(fmt::format("duplicate name '{}'", screen.name),
                   "Give screens names that differ by more than case.");
      }
      screens.push_back(std::move(screen));
    }
    check_total(entry, static_cast<double>(screens.size()));
  }
  return screens;
}

void read_output(const Value& value, Layout& layout, Description& description) {
  const Section output(value, output_keys);
  Simulation& simulation = description.simulation;
  description.writes_gdf = output.has("gdf") && output.values().get<bool>("gdf");
  description.writes_openpmd1 = output.has("openpmd1") && output.values().get<bool>("openpmd1");
  if (output.has("snapshots")) {
    read_snapshots(output["snapshots"], simulation);
    keep_reachable_times(simulation, description.notices);
  }
  if (output.has("screens")) {
    simulation.screens = read_screens(output["screens"], layout);
  }
  if (output.has("trajectories")) {
    simulation.trajectory_ids = read_trajectories(output["trajectories"], simulation);
  }
  if (output.has("analysis")) {
    description.analysis = read_analysis(output["analysis"]);
  }
  if (output.has("snapshot_frame")) {
    simulation.snapshot_frame = layout.frame_named(output["snapshot_frame"]);
  }
}

}  // namespace hornbeam
