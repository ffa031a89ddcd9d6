#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>

#include "beam/species.hpp"
#include "hornbeam/core/error.hpp"
#include "io/hdf5/child_reader.hpp"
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

void set_unit(hdf5::Node& component, const RecordUnit& unit) {
  component.set_attribute("unitSI", unit.si);
  component.set_attribute("unitDimension", unit.powers);
  component.set_attribute("unitSymbol", unit.symbol);
}

/// A file whose datasets are there, and wait for their values.
class BunchFile {
 public:
  BunchFile(const std::filesystem::path& path, const Species& species, std::size_t count)
      : file_(path), group_(create_species_group(species)), count_(count) {
    group_.set_attribute("speciesType", species.name);
    group_.set_attribute(openpmd::charge_attribute, species.charge);
    group_.set_attribute(openpmd::rest_energy_attribute, species.rest_energy);
    group_.set_attribute("numParticles", static_cast<std::int64_t>(count));
    group_.set_attribute("chargeUnitSI", 1.0);
    add_vector_record("position", {"m", 1, {1}});
    add_vector_record("momentum", {"eV/c", openpmd::ev_per_c, {1, 1, -1}});
    add_component(group_, "time", {"s", 1, {0, 0, 1}});
    add_component(group_, "weight", {"C", 1, {0, 0, 1, 1}});
    group_.add_dataset<std::int64_t>("id", count);

    hdf5::Node status = group_.add_group("particleStatus");  // a constant component: all are alive
    status.set_attribute("value", std::int64_t{1});
    status.set_attribute("shape", std::array{static_cast<std::int64_t>(count)});
    set_unit(status, {"1", 1, {}});
  }

  template <typename T>
  void write(const std::string& dataset, std::size_t first, const std::vector<T>& values) {
    group_.find(dataset)->write_part(first, values);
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

  void add_component(hdf5::Node& parent, const char* name, const RecordUnit& unit) const {
    hdf5::Node dataset = parent.add_dataset<double>(name, count_);
    set_unit(dataset, unit);
  }

  void add_vector_record(const char* name, const RecordUnit& unit) {
    hdf5::Node record = group_.add_group(name);
    for (const char* axis : {"x", "y", "z"}) {
      add_component(record, axis, unit);
    }
  }

  PendingFile file_;
  hdf5::Node group_;
  std::size_t count_;
};

void write_bunch_file(const std::filesystem::path& path, const Bunch& bunch, Communicator& ranks) {
  const std::size_t count = ranks.sum(bunch.size());
  const double charge = ranks.sum_in_any_order(bunch.weight);
  std::optional<BunchFile> file;
  if (ranks.is_first()) {
    file.emplace(path, bunch.species, count);
  }
  const auto write = [&](const std::string& dataset, const auto& values) {
    ranks.funnel(values, [&](const auto& part, std::size_t first) { file->write(dataset, first, part); });
  };
  for (const auto& [axis, member] :
       {std::pair{"x", &Vec3Array::x}, {"y", &Vec3Array::y}, {"z", &Vec3Array::z}}) {
    write(std::string("position/") + axis, bunch.position.*member);
    std::vector<double> momenta = bunch.momentum.*member;
    std::ranges::for_each(momenta, [&](double& momentum) { momentum *= bunch.species.rest_energy; });
    write(std::string("momentum/") + axis, momenta);
  }
  write("time", bunch.time);
  write("weight", bunch.weight);
  write("id", bunch.id);
  if (file) {
    file->commit(charge);
  }
}

}  // namespace

void write_openpmd(const std::filesystem::path& path, const Bunch& bunch, Communicator& ranks) {
  const Hdf5Use use = use_hdf5();
  try {
    write_bunch_file(path, bunch, ranks);
  } catch (const hdf5::Error& error) {
    throw RunError(
        fmt::format("{}: {}\n  Check the free space and permissions.", path.string(), error.what()));
  }
}

}  // namespace hornbeam
