#pragma once

#include <optional>
#include <string>

#include "core/parallel/communicator.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// Of the leanest run: the beam, the tracker's copy of it, and a snapshot.
inline constexpr double least_bytes_per_particle = 150;

inline constexpr const char* fewer_particles = "Use fewer particles, or more memory.";

/// Why a beam cannot have `count` particles, if it cannot. To be asked before they are allocated.
std::optional<std::string> particle_excess(double count, double bytes_each = least_bytes_per_particle);

/// The same for a beam that `ranks` share.
std::optional<std::string> particle_excess(double count, const Communicator& ranks);

/// Throws that reason as an InputError.
void check_particle_count(double count, const SourceLocation& where, const Communicator& ranks);

}  // namespace hornbeam
