#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "beam/columns.hpp"
#include "beam/particle_limit.hpp"
#include "io/hdf5/child_reader.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/particles/file_species.hpp"
#include "io/particles/openpmd.hpp"

namespace hornbeam {
namespace {

template <typename T>
T required(std::optional<T> item, const std::string& name) {
  if (!item) {
    throw hdf5::Error(name + " is missing");
  }
  return std::move(*item);
}

std::string only_child(const hdf5::Node& group, const char* kind) {
  const auto names = group.child_names();
  if (names.size() != 1) {
    throw hdf5::Error(fmt::format("the file holds {} {}, not one", names.size(), kind));
  }
  return names[0];
}

hdf5::Node find_bunch_group(const hdf5::Node& root) {
  std::string path = required(root.text_attribute("basePath"), "the attribute basePath") + "/" +
                     required(root.text_attribute("particlesPath"), "the attribute particlesPath");
  if (const auto mark = path.find("%T"); mark != std::string::npos) {
    const std::string parent = path.substr(0, mark);
    path.replace(mark, 2, only_child(root.open(parent), "snapshots"));
  }
  hdf5::Node group = root.open(path);
  if (group.find("position")) {  // the older layout, without a group for the species
    return group;
  }
  return group.open(only_child(group, "species"));
}

class RecordReader {
 public:
  RecordReader(const hdf5::Node& group, const SourceLocation& where, const Communicator& ranks)
      : group_(group) {
    const double count = required(group.number_attribute("numParticles"), "the attribute numParticles");
    if (!(count >= 0 && count < 0x1p53) || count != std::floor(count)) {
      throw hdf5::Error(fmt::format("numParticles is {}", count));
    }
    count_ = static_cast<std::size_t>(count);
    // A damaged count must show before any constant is repeated that often.
    for (const char* name :
         {"position/x", "position/y", "position/z", "momentum/x", "momentum/y", "momentum/z", "time"}) {
      required(find_sized(name), name);
    }
    share_ = ranks.share_of(count_);
    allow_child_numbers(share_.size() * numbers_per_particle);  // or that limit would pass for the machine's
    check_particle_count(count, where, ranks);
  }

  [[nodiscard]] std::size_t count_in_file() const { return count_; }
  /// Of this rank.
  [[nodiscard]] std::size_t count() const { return share_.size(); }

  /// A dataset or a constant, in units of `unit`, which is given in SI.
  [[nodiscard]] std::optional<std::vector<double>> component(const std::string& name, double unit = 1) const {
    const auto node = find_sized(name);
    if (!node) {
      return std::nullopt;
    }
    allow_child_numbers(count());
    auto values =
        node->is_group()
            ? std::vector(count(), required(node->number_attribute("value"), "the value of " + name))
            : node->read_part<double>(share_.first, count());
    const double scale = node->number_attribute("unitSI").value_or(1) / unit;
    std::ranges::for_each(values, [scale](double& value) { value *= scale; });
    return values;
  }

  /// With its offset added. `axis` is empty or such as "/x".
  [[nodiscard]] std::vector<double> coordinate(const std::string& record, const std::string& axis,
                                               double unit = 1) const {
    auto values = required(component(record + axis, unit), record + axis);
    if (const auto offset = component(record + "Offset" + axis, unit)) {
      std::ranges::transform(values, *offset, values.begin(), std::plus());
    }
    return values;
  }

  [[nodiscard]] Vec3Array vectors(const std::string& record, double unit) const {
    return {coordinate(record, "/x", unit), coordinate(record, "/y", unit), coordinate(record, "/z", unit)};
  }

  [[nodiscard]] std::vector<std::int64_t> ids() const {
    const auto node = find_sized("id");
    return node && !node->is_group() ? node->read_part<std::int64_t>(share_.first, count())
                                     : std::vector<std::int64_t>();
  }

 private:
  static constexpr std::size_t numbers_per_particle = 9;

  [[nodiscard]] std::optional<hdf5::Node> find_sized(const std::string& name) const {
    auto node = group_.find(name);
    if (!node) {
      return node;
    }
    const auto size = node->is_group() ? node->number_attribute("shape")
                                       : std::optional(static_cast<double>(node->element_count()));
    if (size && *size != static_cast<double>(count_)) {
      throw hdf5::Error(fmt::format("{} has {} values, but numParticles is {}", name, *size, count_));
    }
    return node;
  }

  const hdf5::Node& group_;
  std::size_t count_ = 0;
  Communicator::Share share_;
};

/// Status 1 is alive, and 0 waiting at the cathode.
template <typename T>
void keep_living(std::vector<T>& values, const std::vector<double>& status) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (status[i] == 0 || status[i] == 1) {
      values[kept++] = values[i];
    }
  }
  values.resize(kept);
}

Species stated_species(const hdf5::Node& group) {
  Species species{required(group.text_attribute("speciesType"), "the attribute speciesType")};
  if (const auto rest_energy = group.number_attribute(openpmd::rest_energy_attribute)) {
    species.rest_energy = *rest_energy;
    species.charge = required(group.number_attribute(openpmd::charge_attribute), openpmd::charge_attribute);
    if (!(species.rest_energy > 0) || !std::isfinite(species.rest_energy + species.charge)) {
      throw hdf5::Error("the species' rest energy or charge is impossible");
    }
  }
  return species;
}

/// All but the ids.
std::vector<std::vector<double>*> arrays_of(Bunch& bunch) {
  std::vector<std::vector<double>*> arrays;
  for_each_column([&](ParticleColumn, auto pick) {
    if constexpr (std::is_same_v<decltype(pick(bunch)), std::vector<double>&>) {
      arrays.push_back(&pick(bunch));
    }
  });
  return arrays;
}

ParticleFile read_bunch_group(const hdf5::Node& group, const Species& species, const SourceLocation& where,
                              const Communicator& ranks) {
  const RecordReader records(group, where, ranks);
  ParticleFile file;
  Bunch& bunch = file.bunch;
  bunch.species = species;
  bunch.position = records.vectors("position", 1);
  bunch.momentum = records.vectors("momentum", openpmd::ev_per_c * species.rest_energy);
  bunch.time = records.coordinate("time", "");
  bunch.id = records.ids();
  if (auto weight = records.component("weight")) {
    bunch.weight = std::move(*weight);
  } else {
    const double total = required(group.number_attribute("totalCharge"), "the attribute totalCharge") *
                         group.number_attribute("chargeUnitSI").value_or(1);
    allow_child_numbers(records.count());
    bunch.weight.assign(records.count(), total / static_cast<double>(records.count_in_file()));
  }

  if (const auto status = records.component("particleStatus")) {
    for_each_column([&](ParticleColumn, auto pick) { keep_living(pick(bunch), *status); });
    file.dead_count = records.count() - bunch.size();
  }
  return file;
}

/// The last array holds the single numbers.
Parcel pack_particles(ParticleFile file) {
  Bunch& bunch = file.bunch;
  Parcel parcel{bunch.species.name, std::move(bunch.id)};
  for (auto* values : arrays_of(bunch)) {
    parcel.arrays.push_back(std::move(*values));
  }
  parcel.arrays.push_back(
      {bunch.species.charge, bunch.species.rest_energy, static_cast<double>(file.dead_count)});
  return parcel;
}

ParticleFile unpack_particles(Parcel parcel) {
  const std::vector<double>& numbers = parcel.arrays.back();
  ParticleFile file{
      .bunch = {.species = {parcel.text, numbers[0], numbers[1]}, .id = std::move(parcel.integers)},
      .has_weights = true,
      .dead_count = static_cast<std::size_t>(numbers[2])};
  auto array = parcel.arrays.begin();
  for (auto* values : arrays_of(file.bunch)) {
    *values = std::move(*array++);
  }
  return file;
}

}  // namespace

ParticleFile read_openpmd(const std::filesystem::path& path, const std::optional<Species>& species,
                          Communicator& ranks) {
  const SourceLocation where{path.string()};
  ParticleFile file = unpack_particles(read_in_child(where, [&] {
    try {
      const hdf5::Node group = find_bunch_group(hdf5::Node::open_file(path));
      return pack_particles(
          read_bunch_group(group, settle_species(stated_species(group), species, where), where, ranks));
    } catch (const hdf5::Error& error) {
      throw InputError(where, error.what(),
                       "Give an undamaged openPMD BeamPhysics file that holds one bunch.");
    }
  }));
  file.dead_count = ranks.sum(file.dead_count);
  if (ranks.sum(file.bunch.size()) == 0) {
    throw InputError(where, "the file holds no living particle", "Use a file from before the beam was lost.");
  }
  return file;
}

}  // namespace hornbeam
