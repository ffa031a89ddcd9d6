#pragma once

#include <filesystem>
#include <optional>

#include "io/particles/particle_file.hpp"

namespace hornbeam {

/// The axes of a snapshot, a screen or a bunch of result.gdf, according to the run.yaml of the folder that it
/// lies in. Nothing if there is none, or if that does not tell.
std::optional<Frame> recorded_frame(const std::filesystem::path& file,
                                    const std::optional<GroupChoice>& selection);

}  // namespace hornbeam
