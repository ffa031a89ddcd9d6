#include "deck/beam_frame.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "beam/shared_bunch.hpp"
#include "beam/statistics.hpp"
#include "core/units.hpp"
#include "deck/output.hpp"
#include "deck/recorded_frame.hpp"

namespace hornbeam {
namespace {

void leave_frame(const Frame& frame, ParticleFile& file) {
  if (frame.is_parent()) {
    return;
  }
  if (file.reference) {
    file.reference->position = frame.point_to_parent(file.reference->position);
    file.reference->momentum = frame.vector_to_parent(file.reference->momentum);
  }
  Bunch& bunch = file.bunch;
  // Rounding must not put a particle beyond the screen that it starts on, which would then miss it.
  const bool keeps_z = frame.z_axis == Vec3{0, 0, 1} && frame.origin.z == 0;
  const double rounding = keeps_z ? 0 : 16 * std::numeric_limits<double>::epsilon();
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    Vec3 position = bunch.position.get(i);
    position.z -= std::copysign(rounding * (norm(frame.origin) + norm(position)), bunch.momentum.z[i]);
    bunch.position.set(i, frame.point_to_parent(position));
    bunch.momentum.set(i, frame.vector_to_parent(bunch.momentum.get(i)));
    if (bunch.has_spin) {
      bunch.spin.set(i, frame.vector_to_parent(bunch.spin.get(i)));
    }
  }
}

/// Whether the particles share one z, which lies where the line has left the laboratory's axis.
bool looks_like_screen_behind_bend(const Bunch& bunch, const Layout& layout, Communicator& ranks) {
  const double z = first_position(bunch.position, ranks).z;
  const bool has_length =
      ranks.any(std::ranges::any_of(bunch.position.z, [z](double own) { return own != z; }));
  return !has_length && z > layout.first_turn();
}

void doubt_unstated_frame(const Section& beam, const std::optional<GroupChoice>& selection,
                          const Layout& layout, ParticleFile& file, Communicator& ranks) {
  const bool is_suspect = looks_like_screen_behind_bend(file.bunch, layout, ranks);
  const std::optional<Frame> recorded =
      recorded_frame(std::filesystem::canonical(beam["file"].file()), selection);
  if (recorded ? !recorded->is_parent() : is_suspect) {
    file.notices.push_back(fmt::format(
        "{}, but the file does not state its axes, so they are taken for the laboratory's; give beam.frame "
        "the "
        "screen's placement, as in {{s: 1 m}}, or the frame's name, or 'main' if that is meant",
        recorded ? "the run's run.yaml shows that these particles are not in the laboratory's axes"
                 : "these particles look like those of a screen behind a bend"));
  }
}

}  // namespace

int move_to_laboratory(const Section& beam, const std::optional<GroupChoice>& selection, Layout& layout,
                       ParticleFile& file, Communicator& ranks) {
  const auto centre = [&] { return compute_statistics(file.bunch, ranks).mean_position; };
  if (beam.has("frame") && beam["frame"].node.kind == Node::Kind::map) {
    const Screen screen = read_screen(beam["frame"], "", layout);
    const auto is_off = [&](double z) { return std::abs(z - screen.position) > 1e-5 * std::abs(z) + 1e-9; };
    if (ranks.any(std::ranges::any_of(file.bunch.position.z, is_off))) {
      beam["frame"].fail(
          fmt::format("the file's particles are not all at this screen's position, z = {} m",
                      screen.position),
          "Give the placement and 'position' of the screen that recorded them, or a frame's name.");
    }
    leave_frame(screen.recording_frame(), file);
    return screen.leg == every_leg ? layout.nearest_leg(screen.frame.origin) : screen.leg;
  }
  if (beam.has("frame")) {
    leave_frame(layout.frame_named(beam["frame"]), file);
    return layout.nearest_leg(centre());
  }
  if (!file.place) {
    doubt_unstated_frame(beam, selection, layout, file, ranks);
    return 0;
  }
  const auto& [frame, leg] = *file.place;
  leave_frame(frame, file);
  const bool has_leg = layout.legs().contains(leg);
  if (!frame.is_parent()) {
    const Vec3 at = centre();
    const auto length = [](double value) { return format_quantity(value, dimension::length); };
    file.notices.push_back(fmt::format(
        "the particles start where they were recorded, around x = {}, y = {}, z = {} in the laboratory{}; "
        "with "
        "'frame: main' their coordinates are taken as they stand",
        length(at.x), length(at.y), length(at.z),
        has_leg || leg.empty()
            ? ""
            : fmt::format(", although this deck has no bend that leads to their leg '{:.80}'", leg)));
  }
  return has_leg ? layout.legs().at(leg) : layout.nearest_leg(centre());
}

}  // namespace hornbeam
