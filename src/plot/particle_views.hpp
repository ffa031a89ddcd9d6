#pragma once

#include <filesystem>

#include "plot/abscissa.hpp"
#include "plot/records.hpp"

// The views of single particles, which only a run's folder has. Both throw InputError.
namespace hornbeam::plot {

void write_lost_particles(const std::filesystem::path& run, const Abscissa& abscissa, const Records& records);
void write_paths(const std::filesystem::path& run, const Records& records);

}  // namespace hornbeam::plot
