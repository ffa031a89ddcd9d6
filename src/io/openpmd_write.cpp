#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "beam/species.hpp"
#include "hornbeam/core/error.hpp"
#include "io/hdf5.hpp"
#include "io/openpmd.hpp"
#include "io/output_file.hpp"

namespace hornbeam {
namespace {

struct RecordUnit {
  const char* symbol;
  double si;
  std::array<double, 7> powers;  // of length, mass, time, current, temperature, amount, luminous intensity
};

void set_unit(hdf5::Node& component, const RecordUnit& unit) {
  component.set_attribute("unitSI", unit.si);
  component.set_attribute("unitDimension", unit.powers);
  component.set_attribute("unitSymbol", unit.symbol);
}

void add_component(hdf5::Node& parent, const char* name, const std::vector<double>& values,
                   const RecordUnit& unit) {
  hdf5::Node dataset = parent.add_dataset(name, values);
  set_unit(dataset, unit);
}

void add_vector_record(hdf5::Node& parent, const char* name, const Vec3Array& vectors, double scale,
                       const RecordUnit& unit) {
  hdf5::Node record = parent.add_group(name);
  std::vector<double> scaled(vectors.size());
  for (const auto& [axis, values] : {std::pair{"x", &vectors.x}, {"y", &vectors.y}, {"z", &vectors.z}}) {
    std::ranges::transform(*values, scaled.begin(), [scale](double value) { return scale * value; });
    add_component(record, axis, scaled, unit);
  }
}

void add_bunch(hdf5::Node& particles, const Bunch& bunch) {
  const Species& species = bunch.species;
  const auto count = static_cast<std::int64_t>(bunch.size());
  // A name that the user chose could be read as a path, so it goes into an attribute only.
  hdf5::Node group = particles.add_group(find_species(species.name) ? species.name : "custom");
  group.set_attribute("speciesType", species.name);
  group.set_attribute(openpmd::charge_attribute, species.charge);
  group.set_attribute(openpmd::rest_energy_attribute, species.rest_energy);
  group.set_attribute("numParticles", count);
  group.set_attribute("totalCharge", std::accumulate(bunch.weight.begin(), bunch.weight.end(), 0.0));
  group.set_attribute("chargeUnitSI", 1.0);

  add_vector_record(group, "position", bunch.position, 1, {"m", 1, {1}});
  add_vector_record(group, "momentum", bunch.momentum, species.rest_energy,
                    {"eV/c", openpmd::ev_per_c, {1, 1, -1}});
  add_component(group, "time", bunch.time, {"s", 1, {0, 0, 1}});
  add_component(group, "weight", bunch.weight, {"C", 1, {0, 0, 1, 1}});
  group.add_dataset("id", bunch.id);

  hdf5::Node status = group.add_group("particleStatus");  // a constant component: all are alive
  status.set_attribute("value", std::int64_t{1});
  status.set_attribute("shape", std::array{count});
  set_unit(status, {"1", 1, {}});
}

}  // namespace

void write_openpmd(const std::filesystem::path& path, const Bunch& bunch) {
  PendingFile file(path);
  try {
    hdf5::Node root = hdf5::Node::create_file(file.temporary_path());
    root.set_attribute("openPMD", "2.0.0");
    root.set_attribute("openPMDextension", "BeamPhysics;SpeciesType");
    root.set_attribute("dataType", "openPMD");
    root.set_attribute("software", "Hornbeam");
    root.set_attribute("basePath", "/");
    root.set_attribute("particlesPath", "particles");
    hdf5::Node particles = root.add_group("particles");
    add_bunch(particles, bunch);
    root.flush_file();
  } catch (const hdf5::Error& error) {
    throw RunError(
        fmt::format("{}: {}\n  Check the free space and permissions.", path.string(), error.what()));
  }
  file.commit();
}

}  // namespace hornbeam
