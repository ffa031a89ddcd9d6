#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/frame.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

// Beams that are made of uniform ellipsoids, whose fields have a closed form.
namespace hornbeam::testing {

/// A uniform ellipsoid at rest. Lengths are in m.
struct Lump {
  Vec3 semi_axes;
  Vec3 centre{};
  double tilt = 0;       ///< rad about y
  double charge = 1;     ///< C
  double particles = 1;  ///< in proportion to the other lumps'

  [[nodiscard]] Frame frame() const { return rotated_frame(centre, {0, tilt, 0}); }
};

using Lumps = std::vector<Lump>;

Lumps lattice_of(int across, int along, const Vec3& semi_axes, double spacing);

const std::map<std::string, Lumps>& lumpy_beams();

/// About `count` particles of a quiet sequence.
Charges sample_lumps(const Lumps& lumps, double count);

struct ForceError {
  double rms = 0;
  double coherent = 0;  ///< the part along the true force
};

/// Of the `electric` field against that of the lumps, at `targets` of the particles.
ForceError force_error(const Lumps& lumps, const Charges& charges, const Vec3Array& electric,
                       std::size_t targets);

}  // namespace hornbeam::testing
