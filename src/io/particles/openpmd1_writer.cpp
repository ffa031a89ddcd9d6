#include "io/particles/openpmd1_writer.hpp"

#include <algorithm>
#include <cmath>

#include "beam/aligned_bunch.hpp"
#include "beam/columns.hpp"
#include "hornbeam/core/error.hpp"
#include "hornbeam/core/version.hpp"
#include "io/particles/file_species.hpp"
#include "io/particles/openpmd.hpp"
#include "io/particles/openpmd_labels.hpp"

namespace hornbeam {
namespace openpmd {
namespace {

/// The records of a species group. Only `weighting` is of the macroparticle; the others are of one particle.
class RecordWriter {
 public:
  RecordWriter(hdf5::Node& group, std::size_t count) : group_(group), count_(count) {}

  template <typename T>
  void add(ParticleColumn name, const RecordUnit& unit, const std::vector<T>& values) {
    hdf5::Node dataset = group_.add_dataset<T>(name.path(), {count_}, hdf5::Storage::checksummed);
    dataset.write_part(0, values);
    describe(name, unit);
  }

  void add_constant(ParticleColumn name, const RecordUnit& unit, double value) {
    if (const std::string record(name.record); !name.axis.empty() && !group_.find(record)) {
      group_.add_group(record);
    }
    hdf5::Node component = group_.add_group(name.path());
    component.set_attribute("value", value);
    component.set_attribute("shape", std::array{static_cast<std::uint64_t>(count_)});
    describe(name, unit);
  }

 private:
  void describe(ParticleColumn name, const RecordUnit& unit) {
    group_.open(name.path()).set_attribute("unitSI", unit.si);
    hdf5::Node record = group_.open(std::string(name.record));
    if (record.has_attribute("unitDimension")) {
      return;
    }
    const std::array<std::string_view, 4> additive{"momentum", "charge", "mass", "weighting"};
    record.set_attribute("unitDimension", unit.powers);
    record.set_attribute("timeOffset", 0.0);
    record.set_attribute("macroWeighted", std::uint32_t{name.record == "weighting" ? 1U : 0U});
    record.set_attribute("weightingPower", std::ranges::count(additive, name.record) > 0 ? 1.0 : 0.0);
  }

  hdf5::Node& group_;
  std::size_t count_;
};

void write_records(hdf5::Node& group, const Bunch& bunch) {
  const double charge = bunch.species.charge * constants::elementary_charge;
  RecordWriter records(group, bunch.size());
  for_each_column(bunch, [&](ParticleColumn name, auto pick) {
    RecordUnit unit = unit_of_record(name.record).value_or(RecordUnit{});
    if (name.record == "momentum") {
      unit.si *= bunch.species.rest_energy;  // gamma beta is stored, so that it is read back exactly
    }
    if (name.record == "weight") {
      std::vector<double> counts = bunch.weight;
      std::ranges::for_each(counts, [&](double& count) { count /= std::abs(charge); });
      records.add({"weighting"}, {}, counts);
    } else if (name.record == "id" && std::ranges::all_of(bunch.id, [](auto id) { return id >= 0; })) {
      // The standard's ids are unsigned, but a user's negative ones must survive.
      records.add(name, unit, std::vector<std::uint64_t>(bunch.id.begin(), bunch.id.end()));
    } else {
      records.add(name, unit, pick(bunch));
    }
    if (name.record == "position") {
      records.add_constant({"positionOffset", name.axis}, unit, 0);
    }
  });
  records.add_constant({"charge"}, {"C", 1, {0, 0, 1, 1}}, charge);
  records.add_constant({"mass"}, {"kg", 1, {0, 1}}, bunch.species.rest_energy / ev_per_kilogram);
}

}  // namespace
}  // namespace openpmd

double mean_time(const Bunch& bunch) {
  return bunch.size() == 0 ? 0 : weighted_mean(bunch, [&](std::size_t i) { return bunch.time[i]; });
}

OpenPmd1Writer::OpenPmd1Writer(const std::filesystem::path& path) : path_(path), file_(path) {
  try {
    hdf5::Node root = hdf5::Node::create_file(file_.temporary_path());
    root.set_attribute("openPMD", "1.1.0");
    root.set_attribute("openPMDextension", std::uint32_t{0});
    root.set_attribute("basePath", "/data/%T/");
    root.set_attribute("particlesPath", "particles/");
    root.set_attribute("iterationEncoding", "groupBased");
    root.set_attribute("iterationFormat", "/data/%T/");
    root.set_attribute("software", "Hornbeam");
    root.set_attribute("softwareVersion", std::string(version()));
    root.add_group("data");
    root.flush_file();
  } catch (const hdf5::Error& error) {
    openpmd::throw_write_failure(path_, error);
  }
}

void OpenPmd1Writer::add(const IterationLabel& label, const Bunch& bunch,
                         const std::optional<BunchPlace>& place) {
  if (bunch.species.charge == 0) {
    throw InputError({path_.string()}, "the species has no charge, so its particles cannot be counted",
                     "Write another format.");
  }
  try {
    hdf5::Node iteration =
        hdf5::Node::extend_file(file_.temporary_path()).add_group("data/" + std::to_string(iterations_++));
    iteration.set_attribute("time", label.time);
    iteration.set_attribute("dt", 0.0);  // required, but no one step leads to a recorded bunch
    iteration.set_attribute("timeUnitSI", 1.0);
    if (!label.screen.empty()) {
      iteration.set_attribute("screenName", label.screen);
    }
    hdf5::Node group = openpmd::add_species_group(iteration, bunch, bunch.size());
    if (place) {
      openpmd::set_place(group, *place);
    }
    openpmd::write_records(group, bunch);
    group.flush_file();
  } catch (const hdf5::Error& error) {
    openpmd::throw_write_failure(path_, error);
  }
}

}  // namespace hornbeam
