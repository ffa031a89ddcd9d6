#include "io/particles/openpmd_labels.hpp"

#include <fmt/format.h>

#include <map>

#include "beam/species.hpp"
#include "hornbeam/core/error.hpp"
#include "io/particles/openpmd.hpp"

namespace hornbeam::openpmd {

std::optional<RecordUnit> unit_of_record(std::string_view record) {
  static const std::map<std::string_view, RecordUnit> units{{"position", {"m", 1, {1}}},
                                                            {"momentum", {"eV/c", ev_per_c, {1, 1, -1}}},
                                                            {"spin", {"hbar", hbar, {2, 1, -1}}},
                                                            {electric_record, {"V/m", 1, {1, 1, -3, -1}}},
                                                            {magnetic_record, {"T", 1, {0, 1, -2, -1}}},
                                                            {"time", {"s", 1, {0, 0, 1}}},
                                                            {"weight", {"C", 1, {0, 0, 1, 1}}}};
  const auto found = units.find(record);
  return found == units.end() ? std::nullopt : std::optional(found->second);
}

hdf5::Node add_species_group(hdf5::Node& iteration, const Bunch& bunch, std::size_t count) {
  const Species& species = bunch.species;
  // A name that the user chose could be read as a path, so it goes into an attribute only.
  hdf5::Node group =
      iteration.add_group("particles").add_group(find_species(species.name) ? species.name : "custom");
  group.set_attribute("speciesType", species.name);
  group.set_attribute(charge_attribute, species.charge);
  group.set_attribute(rest_energy_attribute, species.rest_energy);
  if (const auto anomaly = anomaly_of(species); anomaly && bunch.has_spin) {
    group.set_attribute(anomaly_attribute, *anomaly);
  }
  group.set_attribute("numParticles", static_cast<std::int64_t>(count));
  return group;
}

void set_place(hdf5::Node& species_group, const BunchPlace& place) {
  const auto& [origin, x, y, z] = place.frame;
  species_group.set_attribute(origin_attribute, std::array{origin.x, origin.y, origin.z});
  species_group.set_attribute(axes_attribute, std::array{x.x, x.y, x.z, y.x, y.y, y.z, z.x, z.y, z.z});
  if (!place.leg.empty()) {
    species_group.set_attribute(leg_attribute, place.leg);
  }
}

void throw_write_failure(const std::filesystem::path& path, const hdf5::Error& error) {
  throw RunError(fmt::format("{}: {}\n  Check the free space and permissions.", path.string(), error.what()));
}

}  // namespace hornbeam::openpmd
