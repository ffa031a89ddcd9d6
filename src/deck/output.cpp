#include "deck/output.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "deck/analysis.hpp"
#include "deck/trajectories.hpp"
#include "io/gdf.hpp"
#include "io/text/text_file.hpp"
#include "tracking/beams.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t most_outputs = 9999;  // files are numbered with four digits
constexpr std::size_t most_rows = 100'001;  // of one range, with both its ends

constexpr Part snapshot_frame_key{"frame", "that in which it is written, in place of snapshot_frame"};
constexpr Part gdf_frame_key{"gdf_frame", "the frame in which result.gdf gives the crossings"};

KeyTable range_keys(const Dimension& unit, std::vector<Part> parts = {}) {
  return {
      {required_quantity("from", "the first value", unit), required_quantity("to", "the last value", unit),
       optional_integer("count", "the number of values, both ends included", Range::positive),
       optional_quantity("step", "the distance between values", unit, Range::positive)},
      std::move(parts)};
}

void check_total(const Value& value, double total, std::size_t most = most_outputs) {
  if (total > static_cast<double>(most)) {
    value.fail(fmt::format("{:.0f} are too many", total), fmt::format("Ask for at most {}.", most));
  }
}

std::vector<double> read_range(const Section& range, std::size_t most = most_outputs) {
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
  check_total(range.whole(), intervals + 1, most);
  std::vector<double> values{from};
  for (int i = 1; i <= static_cast<int>(intervals); ++i) {
    values.push_back(std::lerp(from, to, i / intervals));
  }
  return values;
}

bool is_along_path(const Section& range) {
  return range.has("along") && range["along"].choice({"z", "s"}) == "s";
}

/// A frame or bend that the deck calls `line` keeps that name.
SnapshotFrame read_snapshot_frame(const Value& name, const Layout& layout) {
  const bool is_line = name.text() == "line";
  try {
    return {layout.frame_named(name)};
  } catch (const InputError&) {
    if (!is_line) {
      throw;
    }
    return {.follows_line = true};
  }
}

/// Times that differ only by rounding, as 3 ns and 3000 ps may, are one time.
bool same_time(double a, double b) { return std::abs(a - b) <= 1e-14 * std::abs(a); }

void keep_reachable_times(const std::multimap<double, SnapshotFrame>& asked, Simulation& simulation,
                          std::vector<std::string>& notices) {
  auto& times = simulation.snapshot_times;
  const double start = earliest_time(simulation);
  const auto stop = simulation.stop.time;
  for (const auto& [given, frame] : asked) {
    const double time = stop && same_time(given, *stop) ? *stop : given;
    if (times.empty() || !same_time(times.back(), time)) {
      times.push_back(time);
    }
    simulation.frames_at_times.emplace(times.back(), frame);
  }
  const auto dropped =
      std::erase_if(times, [&](double time) { return time < start || (stop && time > *stop); });
  if (dropped > 0) {
    notices.push_back(fmt::format(
        "output.snapshots: left out {} before the first particle appears or after the stop time", dropped));
  }
}

void read_snapshots(const Value& value, const Layout& layout, Description& description) {
  Simulation& simulation = description.simulation;
  std::multimap<double, SnapshotFrame> times;
  std::vector<SnapshotPlace>& places = simulation.snapshot_places;
  for (const Value& entry : value.one_or_more()) {
    const auto has = [&](std::string_view key) { return entry.node.find(key) != nullptr; };
    const bool is_map = entry.node.kind == Node::Kind::map;
    const SnapshotFrame frame =
        is_map && has("frame") ? read_snapshot_frame(entry["frame"], layout) : simulation.snapshot_frame;
    if (!is_map) {
      times.emplace(entry.quantity({dimension::time}).value, frame);
    } else if (has("along")) {
      const Section range(entry, snapshot_place_range_keys);
      for (const double position : read_range(range)) {
        places.push_back({position, is_along_path(range), frame});
      }
    } else if (has("z") || has("s")) {
      const Section place(entry, snapshot_place_keys);
      place.exclude("z", {"s"});
      places.push_back({place.number(place.has("s") ? "s" : "z"), place.has("s"), frame});
    } else if (has("time")) {
      times.emplace(Section(entry, snapshot_time_keys).number("time"), frame);
    } else {
      for (const double time : read_range({entry, snapshot_range_keys})) {
        times.emplace(time, frame);
      }
    }
    check_total(entry, static_cast<double>(times.size() + places.size()));
  }
  keep_reachable_times(times, simulation, description.notices);
}

std::vector<double> read_rows(const Value& value) {
  std::vector<double> places;
  for (const Value& entry : value.one_or_more()) {
    if (entry.node.kind != Node::Kind::map) {
      places.push_back(entry.quantity({dimension::length}).value);
    } else if (entry.node.find("z") != nullptr) {
      places.push_back(Section(entry, row_keys).number("z"));
    } else {
      std::ranges::copy(read_range({entry, row_range_keys}, most_rows), std::back_inserter(places));
    }
    check_total(entry, static_cast<double>(places.size()), most_rows + most_outputs);
  }
  std::ranges::sort(places);
  return places;
}

/// It is often that of the deck's file, so what a terminal or run.yaml could not hold is replaced.
std::string read_stem(const Value& value) {
  constexpr std::size_t longest = 220;
  std::string stem = value.text();
  const bool is_unicode = is_utf8(stem);
  std::ranges::replace_if(
      stem, [&](unsigned char c) { return c < ' ' || c == 0x7F || (c > 0x7F && !is_unicode); }, '_');
  if (stem.empty() || stem.size() > longest || stem.find('/') != std::string::npos) {
    value.fail(
        fmt::format("'{:.80}' cannot begin the name of a file", stem),
        fmt::format("Give 1 to {} bytes without a slash. The files go into the run's folder.", longest));
  }
  return value.node.text = stem;
}

void read_astra_output(const Value& value, Description& description) {
  constexpr std::size_t last_run = 999'999;
  const Section astra(value, astra_output_keys);
  description.astra = {astra.has("name") ? read_stem(astra["name"]) : "astra", astra.count("run", last_run),
                       astra.flag("particles"), astra.flag("high_res")};
  description.simulation.rows = {astra.has("rows") ? read_rows(astra["rows"]) : std::vector<double>(),
                                 astra.flag("canonical"), astra.flag("projected")};
}

std::vector<std::pair<std::string, double>> read_gdf_values(const Value& map) {
  map.expect(Node::Kind::map);
  std::vector<std::pair<std::string, double>> values;
  for (const Node& entry : map.node.children) {
    const std::string& name = entry.key;
    if (name.empty() || name.size() > GdfWriter::longest_name || is_reserved_in_gdf(name) ||
        std::ranges::any_of(name, [](unsigned char c) { return c < ' '; })) {
      map[name].fail("a value of a GDF file cannot have this name",
                     fmt::format("Give it 1 to {} characters, and do not call it time, position or @logo.",
                                 GdfWriter::longest_name));
    }
    values.emplace_back(name, map[name].quantity({dimension::none}).value);
  }
  return values;
}

std::string numbered(const std::string& stem, std::size_t number) {
  return fmt::format("{}_{:04}", stem, number);
}

Screen make_screen(std::string name, const Value& entry, const Placement& placement, Layout& layout) {
  const Site site = layout.locate(entry, placement);
  Screen screen{std::move(name), site.frame, placement.origin.z, site.leg};
  if (entry.node.find(gdf_frame_key.name) != nullptr) {
    screen.gdf_frame = layout.frame_named(entry[gdf_frame_key.name]);
  }
  return screen;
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
    .parameters = {optional_flag("gdf", "whether snapshots and screens are also written to result.gdf"),
                   optional_flag("openpmd1",
                                 "whether snapshots.h5 and screens.h5 are also written, in openPMD 1.1"),
                   optional_flag("fields", "whether snapshots hold E and B at each particle")},
    .parts = {{"snapshots", "times or places, or ranges of them"},
              {"trajectories", "the particles whose paths are written to trajectories.csv"},
              {"screens", "screens, or ranges of them"},
              {"analysis", "tables of bunches and slices for each screen and snapshot"},
              {"snapshot_frame", "the frame in which snapshots are written, or 'line' to follow the bends"},
              {"astra", "files in ASTRA's formats"},
              {"values", "numbers to be stored in result.gdf, by name"}}};

const KeyTable astra_output_keys{
    .parameters = {optional_integer("run", "the ending of the files' names", Range::non_negative, 1.0),
                   optional_flag("canonical", "whether the rows take the canonical px and py", true),
                   optional_flag("projected", "whether the rows take x and y on straight lines to the mean z",
                                 false),
                   optional_flag("particles", "whether each snapshot is written as a particle file too",
                                 false),
                   optional_flag("high_res", "whether particle files have 13 digits in place of 5", false)},
    .parts = {
        {"name", "the stem of the files' names; astra if left out"},
        {"rows", "the values of the mean z, or ranges of them, at which Xemit, Yemit and Zemit get a row"}}};

const KeyTable row_keys{{required_quantity("z", "the mean z of the bunch", dimension::length)}};
const KeyTable row_range_keys = [] {
  KeyTable keys = range_keys(dimension::length);
  keys.parameters.push_back(optional_choice("along", "what the range is of", {"z"}));
  return keys;
}();

const KeyTable screen_keys =
    with_placement({.parameters = {optional_quantity(
                        "position", "its label in the results, if not its z or s", dimension::length)},
                    .parts = {{"name", "the name of the screen's file"}, leg_key, gdf_frame_key}});

const KeyTable snapshot_time_keys{{required_quantity("time", "when it is taken", dimension::time)},
                                  {snapshot_frame_key}};
const KeyTable snapshot_range_keys = range_keys(dimension::time, {snapshot_frame_key});
const KeyTable snapshot_place_keys{
    {optional_quantity("z", "the mean z of the bunch, in the laboratory", dimension::length),
     optional_quantity("s", "the path length of the bunch's centre", dimension::length)},
    {snapshot_frame_key}};
const KeyTable snapshot_place_range_keys =
    range_keys(dimension::length, {{"along", "whether the range is of z or of s"}, snapshot_frame_key});
const KeyTable screen_range_keys =
    range_keys(dimension::length, {{"name", "the stem of the screens' names"},
                                   {"along", "whether the range is of z or of s"},
                                   {"frame", "the frame whose z it is"},
                                   leg_key,
                                   gdf_frame_key});

bool is_reserved_in_gdf(std::string_view name) {
  return name == "time" || name == "position" || name == "@logo";
}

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
  description.writes_gdf = output.flag("gdf");
  description.writes_openpmd1 = output.flag("openpmd1");
  simulation.records_fields = output.flag("fields");
  if (output.has("snapshot_frame")) {
    simulation.snapshot_frame = read_snapshot_frame(output["snapshot_frame"], layout);
  }
  if (output.has("snapshots")) {
    read_snapshots(output["snapshots"], layout, description);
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
  if (output.has("astra")) {
    read_astra_output(output["astra"], description);
  }
  if (output.has("values")) {
    description.gdf_values = read_gdf_values(output["values"]);
  }
}

}  // namespace hornbeam
