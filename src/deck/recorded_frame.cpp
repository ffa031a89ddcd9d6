#include "deck/recorded_frame.hpp"

#include <algorithm>

#include "deck/description.hpp"

namespace hornbeam {
namespace {

/// The run with only what places its outputs, so that it needs no data file and no phasing.
std::optional<Simulation> recorded_geometry(const std::filesystem::path& record_file) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(record_file, ignored)) {
    return std::nullopt;
  }
  try {
    Node record = load_yaml(record_file);
    Node* recorded = record.find("deck");
    if (recorded == nullptr) {
      return std::nullopt;
    }
    Node deck = parse_yaml(
        "{beam: {charge: 1 pC, count: 1, distribution: {kinetic_energy: 1 MeV}}, "
        "space_charge: {method: none}, tracking: {stop: {time: 1 s}}}",
        record.where);
    for (const char* key : {"frames", "lattice", "output"}) {
      if (Node* section = recorded->find(key)) {
        deck.set(key, std::move(*section));
      }
    }
    if (Node* lattice = deck.find("lattice")) {
      std::erase_if(lattice->children, [](const Node& element) {
        const Node* type = element.find("type");
        return type == nullptr || (!type->text.ends_with("_bend") && type->text != "handover");
      });
    }
    return read_document(std::move(deck), {}, single_rank()).simulation;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

/// Where the choice does not tell which of several it is, any that is not the laboratory.
Frame frame_of_snapshot(const Simulation& run, const std::optional<GroupChoice>& selection) {
  std::vector<SnapshotFrame> frames;
  for (const auto& [time, frame] : run.frames_at_times) {
    if (selection && selection->accepts(time)) {
      frames.push_back(frame);
    }
  }
  if (frames.empty()) {
    frames.push_back(run.snapshot_frame);
    std::ranges::transform(run.snapshot_places, std::back_inserter(frames), &SnapshotPlace::frame);
  }
  for (const auto& [fixed, follows_line] : frames) {
    if (const Frame& frame = follows_line ? run.path_frames.rbegin()->second : fixed; !frame.is_parent()) {
      return frame;
    }
  }
  return {};
}

}  // namespace

std::optional<Frame> recorded_frame(const std::filesystem::path& file,
                                    const std::optional<GroupChoice>& selection) {
  const std::filesystem::path folder = file.parent_path();
  const bool is_result = file.filename() == "result.gdf";
  if (!is_result && folder.filename() != "screens" && folder.filename() != "snapshots") {
    return std::nullopt;
  }
  const auto run = recorded_geometry((is_result ? folder : folder.parent_path()) / "run.yaml");
  if (!run) {
    return std::nullopt;
  }
  if (is_result ? !selection || selection->name != "position" : folder.filename() == "snapshots") {
    return frame_of_snapshot(*run, selection);
  }
  const auto screen = std::ranges::find_if(run->screens, [&](const Screen& each) {
    return is_result ? selection->accepts(each.position) : each.name == file.stem().string();
  });
  if (screen == run->screens.end()) {
    return std::nullopt;
  }
  return is_result && screen->gdf_frame ? screen->gdf_frame : screen->recording_frame();
}

}  // namespace hornbeam
