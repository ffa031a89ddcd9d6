#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "beam/columns.hpp"
#include "io/hdf5/child_reader.hpp"
#include "io/particles/file_species.hpp"
#include "io/particles/openpmd.hpp"
#include "io/particles/openpmd_series.hpp"
#include "io/particles/openpmd_weights.hpp"

namespace hornbeam {
namespace openpmd {
namespace {

/// A rank's share as it leaves the process that reads it, which cannot ask the other ranks.
struct Content {
  ParticleFile file;
  std::vector<double> status{};  ///< empty if all are alive
  WeightSource weight_source = WeightSource::none;
  double total_charge = 0;  ///< C; zero if the file gives none
  bool is_plain = false;    ///< without the BeamPhysics extension
};

/// All but the ids.
std::vector<std::vector<double>*> arrays_of(Content& content) {
  Bunch& bunch = content.file.bunch;
  std::vector<std::vector<double>*> arrays{&content.status, &bunch.spin.x, &bunch.spin.y, &bunch.spin.z};
  for_each_column([&](ParticleColumn, auto pick) {
    if constexpr (std::is_same_v<decltype(pick(bunch)), std::vector<double>&>) {
      arrays.push_back(&pick(bunch));
    }
  });
  return arrays;
}

/// The origin, then the axes.
Frame frame_of_numbers(const std::vector<double>& n) {
  return {{n[0], n[1], n[2]}, {n[3], n[4], n[5]}, {n[6], n[7], n[8]}, {n[9], n[10], n[11]}};
}

/// The last two arrays hold the frame and the single numbers. Each text ends in a null character.
Parcel pack_content(Content content) {
  ParticleFile& file = content.file;
  const Species& species = file.bunch.species;
  Parcel parcel{species.name + '\0' + (file.place ? file.place->leg : "") + '\0', std::move(file.bunch.id)};
  for (const std::string& notice : file.notices) {
    parcel.text += notice + '\0';
  }
  for (auto* values : arrays_of(content)) {
    parcel.arrays.push_back(std::move(*values));
  }
  std::vector<double>& frame = parcel.arrays.emplace_back();
  if (file.place) {
    const auto& [origin, x, y, z] = file.place->frame;
    frame = {origin.x, origin.y, origin.z, x.x, x.y, x.z, y.x, y.y, y.z, z.x, z.y, z.z};
  }
  parcel.arrays.push_back({species.charge, species.rest_energy, static_cast<double>(content.weight_source),
                           content.total_charge, content.is_plain ? 1.0 : 0.0,
                           file.bunch.has_spin ? 1.0 : 0.0,
                           species.anomaly.value_or(std::numeric_limits<double>::quiet_NaN())});
  return parcel;
}

Content unpack_content(Parcel parcel) {
  std::vector<std::string> texts;
  for (std::size_t start = 0; start < parcel.text.size(); start += texts.back().size() + 1) {
    texts.push_back(parcel.text.substr(start, parcel.text.find('\0', start) - start));
  }
  const std::vector<double>& numbers = parcel.arrays.back();
  Content content{
      .file = {.bunch = {.species = {texts[0], numbers[0], numbers[1]}, .id = std::move(parcel.integers)},
               .notices = std::vector(texts.begin() + 2, texts.end())},
      .weight_source = static_cast<WeightSource>(static_cast<int>(numbers[2])),
      .total_charge = numbers[3],
      .is_plain = numbers[4] != 0};
  content.file.bunch.has_spin = numbers[5] != 0;
  if (std::isfinite(numbers[6])) {
    content.file.bunch.species.anomaly = numbers[6];
  }
  auto array = parcel.arrays.begin();
  for (auto* values : arrays_of(content)) {
    *values = std::move(*array++);
  }
  if (!array->empty()) {
    content.file.place = {frame_of_numbers(*array), texts[1]};
  }
  return content;
}

std::optional<BunchPlace> read_place(const hdf5::Node& group) {
  if (!group.has_attribute(origin_attribute) && !group.has_attribute(axes_attribute)) {
    return std::nullopt;
  }
  std::vector<double> numbers = group.attribute<double>(origin_attribute, 3);
  std::ranges::copy(group.attribute<double>(axes_attribute, 9), std::back_inserter(numbers));
  const Frame frame = frame_of_numbers(numbers);
  const auto& [origin, x, y, z] = frame;
  if (!(std::abs(norm(x) - 1) + std::abs(norm(y) - 1) + std::abs(dot(x, y)) + norm(cross(x, y) - z) < 1e-9) ||
      !std::isfinite(norm(origin))) {
    throw hdf5::Error(
        fmt::format("{} and {} are not a right-handed frame", origin_attribute, axes_attribute));
  }
  return BunchPlace{frame, group.text_attribute(leg_attribute).value_or("")};
}

Vec3Array read_momenta(const Records& records, const Species& species) {
  Vec3Array momenta = records.vectors("momentum", ev_per_c * species.rest_energy);
  // Gamma beta or eV/c without their unitSI come out above this.
  const auto is_absurd = [](double value) { return std::isfinite(value) && std::abs(value) > 1e12; };
  const UnitPowers powers = records.unit_powers("momentum", "/x");
  if (powers == UnitPowers{.length = 1, .time = -1} || std::ranges::any_of(momenta.x, is_absurd) ||
      std::ranges::any_of(momenta.y, is_absurd) || std::ranges::any_of(momenta.z, is_absurd)) {
    throw hdf5::Error("momentum times its unitSI is not a particle's momentum in kg m/s",
                      "Give each component the unitSI that makes it so.");
  }
  return momenta;
}

/// Spins are in units of hbar if the file gives them that dimension, and plain numbers otherwise.
void read_spins(const hdf5::Node& group, const Records& records, ParticleFile& file) {
  if (!group.find("spin")) {
    return;
  }
  if (!group.find("spin/x") || !group.find("spin/y") || !group.find("spin/z")) {
    file.notices.emplace_back("the spins are left out, as they do not have the components x, y and z");
    return;
  }
  const bool has_unit = records.unit_powers("spin", "/x") == UnitPowers{.length = 2, .mass = 1, .time = -1};
  file.bunch.has_spin = true;
  file.bunch.spin = records.vectors("spin", has_unit ? hbar : 1);
  if (const auto anomaly = group.number_attribute(anomaly_attribute)) {
    file.bunch.species.anomaly = anomaly;
  }
}

void read_weights(const hdf5::Node& group, const Records& records, Content& content) {
  Bunch& bunch = content.file.bunch;
  if (auto weight = records.component("weight")) {
    bunch.weight = std::move(*weight);
    content.weight_source = records.unit_powers("weight") == UnitPowers{.time = 1, .current = 1}
                                ? WeightSource::charge
                                : WeightSource::factor;
  } else if (auto counts = records.component(
                 "weighting", "", 1 / (std::abs(bunch.species.charge) * constants::elementary_charge))) {
    bunch.weight = std::move(*counts);
    content.weight_source = WeightSource::weighting;
  } else {
    allow_child_numbers(records.count());
    bunch.weight.assign(records.count(), 1);
  }
  content.total_charge = std::abs(group.number_attribute("totalCharge").value_or(0) *
                                  group.number_attribute("chargeUnitSI").value_or(1));
  if (!std::isfinite(content.total_charge)) {
    throw hdf5::Error("totalCharge is not finite");
  }
}

Content read_content(const BunchGroup& group, const std::optional<Species>& wanted,
                     const SourceLocation& where, const Communicator& ranks) {
  const Records records(group.node, where, ranks);
  Content content{.file = {.place = read_place(group.node)},
                  .is_plain = !group.node.has_attribute("numParticles")};
  std::vector<std::string>& notices = content.file.notices;
  Bunch& bunch = content.file.bunch;
  const Species stated = stated_species(group, records, wanted, where);
  bunch.species = settle_species(stated, wanted, where);
  if (stated.name.empty() && !wanted) {
    notices.emplace_back("the file does not say what the particles are, so they are taken for electrons");
  }
  bunch.position = records.vectors("position", 1);
  bunch.momentum = read_momenta(records, bunch.species);
  bunch.time = times_of(group, records);
  bunch.id = records.ids();
  read_spins(group.node, records, content.file);
  read_weights(group.node, records, content);
  content.status = records.component("particleStatus").value_or(std::vector<double>());

  const auto delay = [&](const char* record) {
    return group.node.open(record).number_attribute("timeOffset").value_or(0) * group.time_unit;
  };
  if (const double lag = delay("momentum") - delay("position"); lag != 0) {
    notices.push_back(fmt::format(
        "the momenta are of a time {:.4g} s from that of the positions, but are taken as simultaneous", lag));
  }
  return content;
}

/// Status 1 is alive, and 0 waiting at the cathode.
template <typename T>
void keep_living(std::vector<T>& values, const std::vector<double>& status) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (status.empty() || status[i] == 0 || status[i] == 1) {
      values[kept++] = values[i];
    }
  }
  values.resize(kept);
}

ParticleFile finish_content(Content content, Communicator& ranks) {
  ParticleFile& file = content.file;
  Bunch& bunch = file.bunch;
  std::vector<double> living = bunch.weight;
  keep_living(living, content.status);
  settle_weights(file, living, content.weight_source, content.total_charge, ranks);
  file.dead_count = ranks.sum(bunch.size() - living.size());
  for_each_column(bunch, [&](ParticleColumn, auto pick) { keep_living(pick(bunch), content.status); });

  // PIC codes pack flags and the number of a process into the high bits.
  const auto is_huge = [](std::int64_t id) { return std::abs(static_cast<double>(id)) >= 0x1p53; };
  if (content.is_plain && ranks.any(std::ranges::any_of(bunch.id, is_huge))) {
    bunch.id.clear();
    file.notices.emplace_back("the ids are too large to keep, so the particles are counted from 1");
  }
  return std::move(file);
}

/// `read(group, where)` gives the parcel.
template <class Read>
Parcel read_from_group(const std::filesystem::path& path, const std::optional<Species>& species,
                       const GroupChoice& choice, const Read& read) {
  const SourceLocation where{path.string()};
  return read_in_child(where, [&] {
    try {
      return read(find_bunch(hdf5::Node::open_file(path), choice, species, where), where);
    } catch (const hdf5::Error& error) {
      throw InputError(where, error.what(), error.remedy_or("Give an undamaged openPMD file of particles."));
    }
  });
}

ParticleFile read_any_bunch(const std::filesystem::path& path, const std::optional<Species>& species,
                            Communicator& ranks, const GroupChoice& choice) {
  Parcel parcel = read_from_group(path, species, choice, [&](const BunchGroup& group, const auto& where) {
    return pack_content(read_content(group, species, where, ranks));
  });
  return finish_content(unpack_content(std::move(parcel)), ranks);
}

}  // namespace
}  // namespace openpmd

ParticleFile read_recorded_bunch(const std::filesystem::path& path) {
  return openpmd::read_any_bunch(path, std::nullopt, single_rank(), {});
}

std::optional<ParticleFields> read_recorded_fields(const std::filesystem::path& path) {
  using namespace openpmd;
  Parcel parcel = read_from_group(path, std::nullopt, {}, [](const BunchGroup& group, const auto& where) {
    Parcel found;
    if (group.node.find(electric_record)) {
      const Records records(group.node, where, single_rank());
      for (const char* record : {electric_record, magnetic_record}) {
        for (const char* axis : {"/x", "/y", "/z"}) {
          found.arrays.push_back(records.coordinate(record, axis));
        }
      }
    }
    return found;
  });
  if (parcel.arrays.empty()) {
    return std::nullopt;
  }
  const auto take = [&](std::size_t k) { return std::move(parcel.arrays.at(k)); };
  return ParticleFields{{take(0), take(1), take(2)}, {take(3), take(4), take(5)}};
}

ParticleFile read_openpmd(const std::filesystem::path& path, const std::optional<Species>& species,
                          Communicator& ranks, const GroupChoice& choice) {
  ParticleFile file = openpmd::read_any_bunch(path, species, ranks, choice);
  if (ranks.sum(file.bunch.size()) == 0) {
    throw InputError({path.string()}, "the file holds no living particle",
                     "Use a file from before the beam was lost.");
  }
  return file;
}

}  // namespace hornbeam
