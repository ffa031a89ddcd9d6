#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <optional>

#include "beam/columns.hpp"
#include "beam/species.hpp"
#include "hornbeam/core/error.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/output_file.hpp"
#include "io/particles/openpmd.hpp"

namespace hornbeam {
namespace {

struct RecordUnit {
  const char* symbol;
  double si;
  std::array<double, 7> powers;  // of length, mass, time, current, temperature, amount, luminous intensity
};

/// A record that is not here has no unit.
const std::map<std::string_view, RecordUnit> record_units{
    {"position", {"m", 1, {1}}},
    {"momentum", {"eV/c", openpmd::ev_per_c, {1, 1, -1}}},
    {"time", {"s", 1, {0, 0, 1}}},
    {"weight", {"C", 1, {0, 0, 1, 1}}}};

void set_unit(hdf5::Node& component, const RecordUnit& unit) {
  component.set_attribute("unitSI", unit.si);
  component.set_attribute("unitDimension", unit.powers);
  component.set_attribute("unitSymbol", unit.symbol);
}

/// A file whose datasets are there, and wait for their values.
class BunchFile {
 public:
  BunchFile(const std::filesystem::path& path, const Species& species, std::size_t count)
      : file_(path), group_(create_species_group(species)) {
    group_.set_attribute("speciesType", species.name);
    group_.set_attribute(openpmd::charge_attribute, species.charge);
    group_.set_attribute(openpmd::rest_energy_attribute, species.rest_energy);
    group_.set_attribute("numParticles", static_cast<std::int64_t>(count));
    group_.set_attribute("chargeUnitSI", 1.0);
    for_each_column([&](ParticleColumn name, auto pick) {
      using Value = std::remove_reference_t<decltype(pick(std::declval<ParticleRow&>()))>;
      hdf5::Node dataset = group_.add_dataset<Value>(name.path(), {count}, hdf5::Storage::checksummed);
      if (const auto unit = record_units.find(name.record); unit != record_units.end()) {
        set_unit(dataset, unit->second);
      }
    });

    hdf5::Node status = group_.add_group("particleStatus");  // a constant component: all are alive
    status.set_attribute("value", std::int64_t{1});
    status.set_attribute("shape", std::array{static_cast<std::int64_t>(count)});
    set_unit(status, {"1", 1, {}});
  }

  void set_place(const BunchPlace& place) {
    const auto& [origin, x, y, z] = place.frame;
    group_.set_attribute(openpmd::origin_attribute, std::array{origin.x, origin.y, origin.z});
    group_.set_attribute(openpmd::axes_attribute, std::array{x.x, x.y, x.z, y.x, y.y, y.z, z.x, z.y, z.z});
    if (!place.leg.empty()) {
      group_.set_attribute(openpmd::leg_attribute, place.leg);
    }
  }

  template <typename T>
  void write(const std::string& dataset, std::size_t first, const std::vector<T>& values) {
    group_.open(dataset).write_part(first, values);
  }

  void commit(double total_charge) {
    {
      hdf5::Node closing = std::move(group_);
      closing.set_attribute("totalCharge", total_charge);
      closing.flush_file();
    }
    file_.commit();
  }

 private:
  [[nodiscard]] hdf5::Node create_species_group(const Species& species) const {
    hdf5::Node root = hdf5::Node::create_file(file_.temporary_path());
    root.set_attribute("openPMD", "2.0.0");
    root.set_attribute("openPMDextension", "BeamPhysics;SpeciesType");
    root.set_attribute("dataType", "openPMD");
    root.set_attribute("software", "Hornbeam");
    root.set_attribute("basePath", "/");
    root.set_attribute("particlesPath", "particles");
    // A name that the user chose could be read as a path, so it goes into an attribute only.
    return root.add_group("particles").add_group(find_species(species.name) ? species.name : "custom");
  }

  PendingFile file_;
  hdf5::Node group_;
};

void write_bunch_file(const std::filesystem::path& path, const Bunch& bunch, Communicator& ranks,
                      const std::optional<BunchPlace>& place) {
  const std::size_t count = ranks.sum(bunch.size());
  const double charge = ranks.sum_in_any_order(bunch.weight);
  std::optional<BunchFile> file;
  if (ranks.is_first()) {
    file.emplace(path, bunch.species, count);
    if (place) {
      file->set_place(*place);
    }
  }
  // The order of the writes decides the file's bytes.
  for (const std::string_view axis : {"/x", "/y", "/z", ""}) {
    for_each_column([&](ParticleColumn name, auto pick) {
      if (name.axis != axis) {
        return;
      }
      auto values = pick(bunch);
      if (name.record == "momentum") {
        std::ranges::for_each(values, [&](auto& momentum) { momentum *= bunch.species.rest_energy; });
      }
      ranks.funnel(values,
                   [&](const auto& part, std::size_t first) { file->write(name.path(), first, part); });
    });
  }
  if (file) {
    file->commit(charge);
  }
}

}  // namespace

void write_openpmd(const std::filesystem::path& path, const Bunch& bunch, Communicator& ranks,
                   const std::optional<BunchPlace>& place) {
  try {
    write_bunch_file(path, bunch, ranks, place);
  } catch (const hdf5::Error& error) {
    throw RunError(
        fmt::format("{}: {}\n  Check the free space and permissions.", path.string(), error.what()));
  }
}

}  // namespace hornbeam
