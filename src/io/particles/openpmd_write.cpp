#include <algorithm>
#include <array>
#include <optional>

#include "beam/columns.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/output_file.hpp"
#include "io/particles/openpmd.hpp"
#include "io/particles/openpmd_labels.hpp"

namespace hornbeam {
namespace {

void set_unit(hdf5::Node& component, const openpmd::RecordUnit& unit) {
  component.set_attribute("unitSI", unit.si);
  component.set_attribute("unitDimension", unit.powers);
  component.set_attribute("unitSymbol", unit.symbol);
}

/// A file whose datasets are there, and wait for their values.
class BunchFile {
 public:
  BunchFile(const std::filesystem::path& path, const Bunch& bunch, std::size_t count)
      : file_(path), group_(create_species_group(bunch, count)) {
    group_.set_attribute("chargeUnitSI", 1.0);
    for_each_column(bunch, [&](ParticleColumn name, auto pick) {
      using Value = std::remove_reference_t<decltype(pick(std::declval<SpinRow&>()))>;
      hdf5::Node dataset = group_.add_dataset<Value>(name.path(), {count}, hdf5::Storage::checksummed);
      if (const auto unit = openpmd::unit_of_record(name.record)) {
        set_unit(dataset, *unit);
      }
    });

    hdf5::Node status = group_.add_group("particleStatus");  // a constant component: all are alive
    status.set_attribute("value", std::int64_t{1});
    status.set_attribute("shape", std::array{static_cast<std::int64_t>(count)});
    set_unit(status, {});
  }

  void set_place(const BunchPlace& place) { openpmd::set_place(group_, place); }

  void add_component(const std::string& record, const std::string& axis, std::size_t count) {
    hdf5::Node dataset = group_.add_dataset<double>(record + axis, {count}, hdf5::Storage::checksummed);
    set_unit(dataset, *openpmd::unit_of_record(record));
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
  [[nodiscard]] hdf5::Node create_species_group(const Bunch& bunch, std::size_t count) const {
    hdf5::Node root = hdf5::Node::create_file(file_.temporary_path());
    root.set_attribute("openPMD", "2.0.0");
    root.set_attribute("openPMDextension", "BeamPhysics;SpeciesType");
    root.set_attribute("dataType", "openPMD");
    root.set_attribute("software", "Hornbeam");
    root.set_attribute("basePath", "/");
    root.set_attribute("particlesPath", "particles");
    return openpmd::add_species_group(root, bunch, count);
  }

  PendingFile file_;
  hdf5::Node group_;
};

/// Only the first rank has a file.
void write_vectors(std::optional<BunchFile>& file, const std::string& record, const Vec3Array& vectors,
                   Communicator& ranks) {
  const std::size_t count = ranks.sum(vectors.size());
  for (const auto& component : {std::pair{"/x", &vectors.x}, {"/y", &vectors.y}, {"/z", &vectors.z}}) {
    if (file) {
      file->add_component(record, component.first, count);
    }
    ranks.funnel(*component.second, [&](const auto& part, std::size_t first) {
      file->write(record + component.first, first, part);
    });
  }
}

void write_bunch_file(const std::filesystem::path& path, const Bunch& bunch, Communicator& ranks,
                      const std::optional<BunchPlace>& place, const std::optional<ParticleFields>& fields) {
  const std::size_t count = ranks.sum(bunch.size());
  const double charge = ranks.sum_in_any_order(bunch.weight);
  std::optional<BunchFile> file;
  if (ranks.is_first()) {
    file.emplace(path, bunch, count);
    if (place) {
      file->set_place(*place);
    }
  }
  // The order of the writes decides the file's bytes.
  for (const std::string_view axis : {"/x", "/y", "/z", ""}) {
    for_each_column(bunch, [&](ParticleColumn name, auto pick) {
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
  if (fields) {
    write_vectors(file, openpmd::electric_record, fields->electric, ranks);
    write_vectors(file, openpmd::magnetic_record, fields->magnetic, ranks);
  }
  if (file) {
    file->commit(charge);
  }
}

}  // namespace

void write_openpmd(const std::filesystem::path& path, const Bunch& bunch, Communicator& ranks,
                   const std::optional<BunchPlace>& place, const std::optional<ParticleFields>& fields) {
  try {
    write_bunch_file(path, bunch, ranks, place, fields);
  } catch (const hdf5::Error& error) {
    openpmd::throw_write_failure(path, error);
  }
}

}  // namespace hornbeam
