#pragma once

#include "beam/particle_fields.hpp"
#include "core/constants.hpp"
#include "io/particles/particle_file.hpp"

// openPMD particle files. Those of the BeamPhysics extension are written, in the layout of the package
// openPMD-beamphysics; those of the base standard, which OpenPmd1Writer writes, and of ED-PIC are read as
// well.
namespace hornbeam {

namespace openpmd {

inline constexpr double ev_per_c = constants::elementary_charge / constants::speed_of_light;  // kg m/s
inline constexpr double hbar = 6.62607015e-34 / (2 * constants::pi);  // J s, the unit of spin

// Our own attributes of the species group, which carry a species that has no standard name.
inline constexpr const char* charge_attribute = "speciesCharge";           // elementary charges
inline constexpr const char* rest_energy_attribute = "speciesRestEnergy";  // eV
inline constexpr const char* anomaly_attribute = "speciesAnomaly";         // only beside spins

// Likewise for a BunchPlace.
inline constexpr const char* origin_attribute = "frameOrigin";  // m
inline constexpr const char* axes_attribute = "frameAxes";      // the unit vectors along x, y and z
inline constexpr const char* leg_attribute = "lineLeg";

inline constexpr const char* electric_record = "electricField";
inline constexpr const char* magnetic_record = "magneticField";

}  // namespace openpmd

/// Gives this rank's share. Ids stay empty if the file has none. Throws InputError.
ParticleFile read_openpmd(const std::filesystem::path& path, const std::optional<Species>& species,
                          Communicator& ranks, const GroupChoice& choice = {});

/// The same for a run's snapshot or screen, which may be empty.
ParticleFile read_recorded_bunch(const std::filesystem::path& path);

/// Those that a run has stored in a snapshot. Throws InputError.
std::optional<ParticleFields> read_recorded_fields(const std::filesystem::path& path);

/// The file appears whole or not at all, and equal bunches give equal bytes. The first rank writes the shares
/// of all. Throws RunError.
void write_openpmd(const std::filesystem::path& path, const Bunch& bunch, Communicator& ranks,
                   const std::optional<BunchPlace>& place = {},
                   const std::optional<ParticleFields>& fields = {});

}  // namespace hornbeam
