#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "beam/profile.hpp"
#include "beam/sampler.hpp"
#include "beam/spot.hpp"
#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// The rms ellipse of one plane's position and slope, the slope being taken against the mean momentum.
struct Twiss {
  double beta = 0;  ///< m
  double alpha = 0;
  double norm_emit = 0;  ///< m, normalised rms
};

/// A waterbag fills an ellipsoid in x, x', y and y' evenly, and a KV beam its surface. They need both planes.
enum class TwissShape { gaussian, kv, waterbag };

/// The semi-axes of a uniformly filled ellipsoid. The third lies along z or t, and the other is zero.
struct Ellipsoid {
  Vec3 size;            ///< m
  double duration = 0;  ///< s
};

/// The terms of each coordinate add, and at most one of them has a spread.
struct Distribution {
  Profile x, y, z;           ///< m
  Profile t;                 ///< s
  Profile px, py, pz;        ///< eV/c
  std::optional<Profile> r;  ///< of a round beam's radius, m; see Profile::radial
  double aspect = 1;         ///< stretches that beam along y
  /// The means and sigmas of the positions and momenta are those of an evenly filled ball in six dimensions.
  bool is_waterbag = false;
  std::optional<Spot> spot;
  std::optional<Ellipsoid> ellipsoid;
  std::optional<Twiss> twiss_x, twiss_y;
  TwissShape twiss_shape = TwissShape::gaussian;
  Vec3 momentum_slope;                    ///< of each momentum along its own axis, from the mean, eV/c/m
  std::optional<Profile> kinetic_energy;  ///< eV; decides pz
  bool clips_pz = false;                  ///< pz is zero where px and py need more than that energy
  double chirp_z = 0;                     ///< kinetic energy added along z from its mean, eV/m
  double chirp_t = 0;                     ///< likewise along t, eV/s
  double mean_transverse_energy = 0;      ///< eV
  bool thermal_pz = false;                ///< pz is the magnitude of a third thermal momentum
  double isotropic_energy = 0;            ///< eV, of emission into the half sphere pz > 0
};

struct BeamRecipe {
  Species species;
  double charge = 0;  ///< of the bunch, C, positive
  std::size_t count = 0;
  Sampling sampling = Sampling::low_discrepancy;
  std::uint64_t seed = 0;
  Distribution distribution;
};

/// The particles from `first` up to, and without, `last`; each is the same in every slice that holds it.
/// Throws std::domain_error if a particle's kinetic energy is negative, or too little for its px and py.
Bunch generate_beam(const BeamRecipe& recipe, std::size_t first, std::size_t last);

}  // namespace hornbeam
