#include "io/particles/gdf_particles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>

#include "beam/particle_limit.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/parallel/shared_sort.hpp"
#include "io/particles/file_species.hpp"

namespace hornbeam {
namespace {

/// Columns that have one value for each of this rank's particles.
class ParticleColumns {
 public:
  ParticleColumns(const GdfColumns& columns, Communicator& ranks)
      : columns_(columns), ranks_(ranks), count_(columns.at("x").size()), before_(ranks.sum_before(count_)) {}

  /// In the file, from 1.
  [[nodiscard]] std::size_t number_of(std::size_t particle) const { return before_ + particle + 1; }

  [[nodiscard]] bool has(std::string_view name) const { return columns_.find(name) != nullptr; }

  [[nodiscard]] const std::vector<double>& operator[](std::string_view name) const {
    const std::vector<double>& values = columns_.at(name);
    if (values.size() != count_) {
      fail(ranks_.is_alone()
               ? fmt::format("the column '{}' has {} values, but x has {}", name, values.size(), count_)
               : fmt::format("the column '{}' differs in length from x", name),
           "Give every column one value for each particle.");
    }
    return values;
  }

  [[nodiscard]] Vec3Array vectors(const std::string& stem) const {
    return {(*this)[stem + "x"], (*this)[stem + "y"], (*this)[stem + "z"]};
  }

  /// The value that all particles share.
  [[nodiscard]] std::optional<double> common(std::string_view name) const {
    if (!has(name)) {
      return std::nullopt;
    }
    const std::vector<double>& values = (*this)[name];
    const std::optional<double> first = ranks_.first_of(values);
    const auto differs = [&](double value) { return !(std::abs(value / *first - 1) < 1e-6); };
    if (std::ranges::any_of(values, differs)) {
      fail(fmt::format("the column '{}' is zero, or differs between particles", name),
           "A beam is of one species: q and m are those of one elementary particle, and nmacro counts them.");
    }
    return first;
  }

  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const {
    throw InputError(columns_.where, cause, remedy);
  }

 private:
  const GdfColumns& columns_;
  Communicator& ranks_;
  std::size_t count_;
  std::size_t before_;
};

Species decode_species(const ParticleColumns& columns, const std::optional<Species>& wanted,
                       const SourceLocation& where) {
  Species fallback = settle_species({}, wanted, where);
  const auto charge = columns.common("q");
  const auto mass = columns.common("m");
  if (mass && *mass < 0) {
    columns.fail("the mass m is negative", "Give the mass of one elementary particle in kg.");
  }
  if (!std::isfinite(mass.value_or(0) * ev_per_kilogram +
                     charge.value_or(0) / constants::elementary_charge)) {
    columns.fail("q or m is far too large", "Give those of one elementary particle, in C and kg.");
  }
  if (!charge && !mass) {
    return fallback;
  }
  return settle_species(species_of_constants(charge.value_or(fallback.charge * constants::elementary_charge),
                                             mass.value_or(fallback.rest_energy / ev_per_kilogram)),
                        wanted, where);
}

Vec3Array decode_momenta(const ParticleColumns& columns) {
  const bool has_velocities = !columns.has("GBx") && columns.has("Bx");
  Vec3Array momenta = columns.vectors(has_velocities ? "B" : "GB");
  const std::vector<double>* gammas = columns.has("G") ? &columns["G"] : nullptr;
  for (std::size_t i = 0; i < momenta.size(); ++i) {
    Vec3 u = momenta.get(i);
    if (has_velocities && gammas == nullptr && dot(u, u) >= 1) {
      columns.fail(fmt::format("particle {} is not slower than light", columns.number_of(i)),
                   "Bx, By and Bz are velocities over c; momenta are called GBx, GBy and GBz.");
    }
    if (has_velocities) {
      u = u * (gammas != nullptr ? (*gammas)[i] : 1 / std::sqrt(1 - dot(u, u)));
      momenta.set(i, u);
    }
    constexpr double rounding = 1e-4;
    if (gammas != nullptr && std::abs(lorentz_factor(u) - (*gammas)[i]) > rounding * lorentz_factor(u)) {
      columns.fail(fmt::format("G of particle {} is {}, but its motion gives {}", columns.number_of(i),
                               (*gammas)[i], lorentz_factor(u)),
                   "Correct the column G, or leave it out.");
    }
  }
  return momenta;
}

std::vector<std::int64_t> decode_ids(const ParticleColumns& columns) {
  std::vector<std::int64_t> ids;
  for (const double id : columns["ID"]) {
    if (!(std::abs(id) < 0x1p53) || id != std::floor(id)) {
      columns.fail(fmt::format("the ID {} is not a whole number below 2^53", id),
                   "Correct it, or remove the column ID.");
    }
    ids.push_back(static_cast<std::int64_t>(id));
  }
  return ids;
}

/// Particles without a column t are at `time`.
ParticleFile decode_gdf_particles(const GdfColumns& columns, const std::optional<Species>& species,
                                  double time, Communicator& ranks) {
  ParticleFile file;
  if (columns.columns.empty()) {
    return file;
  }
  const ParticleColumns particles(columns, ranks);
  Bunch& bunch = file.bunch;
  bunch.species = decode_species(particles, species, columns.where);
  bunch.position = particles.vectors("");
  bunch.momentum = decode_momenta(particles);
  bunch.time = particles.has("t") ? particles["t"] : std::vector(bunch.size(), time);
  if (particles.has("ID")) {
    bunch.id = decode_ids(particles);
  }
  // GPT's default nmacro of zero is a test particle.
  file.has_weights = particles.has("nmacro") &&
                     ranks.any(std::ranges::any_of(particles["nmacro"], [](double n) { return n != 0; }));
  bunch.weight.assign(bunch.size(), 1);
  if (file.has_weights) {
    const double charge =
        std::abs(particles.common("q").value_or(bunch.species.charge * constants::elementary_charge));
    std::ranges::transform(particles["nmacro"], bunch.weight.begin(), [&](double n) { return n * charge; });
  }
  return file;
}

GdfColumns load_particle_columns(GdfReader& reader, const std::vector<GdfBlock>& blocks,
                                 const Communicator& ranks) {
  for (const GdfBlock& block : blocks) {
    if (block.is_column() && (block.name == "x" || block.name == "X")) {
      check_particle_count(static_cast<double>(block.count()), reader.where(), ranks);
    }
  }
  return reader.columns(blocks, ranks);
}

double time_of(GdfReader& reader, const GdfBlock& group) {
  return group.name == "time" ? reader.number(group).value_or(0) : 0;
}

std::vector<std::int64_t> number_by_time(const std::vector<double>& times, Communicator& ranks) {
  struct Entry {
    std::int64_t key;
    std::size_t rank;
    std::size_t index;
  };
  std::vector<Entry> entries;
  entries.reserve(times.size());
  for (const double time : times) {
    // The bits of a double's magnitude ascend as it does.
    const auto bits = std::bit_cast<std::int64_t>(std::abs(time));
    entries.push_back({time < 0 ? -bits : bits, ranks.rank(), entries.size()});
  }
  entries = sort_across(
      std::move(entries), [](const Entry& entry) { return std::tuple{entry.key, entry.rank, entry.index}; },
      ranks);
  auto next = static_cast<std::int64_t>(ranks.sum_before(entries.size()));
  std::vector<std::vector<Entry>> numbered(ranks.size());
  for (const Entry& entry : entries) {
    numbered[entry.rank].push_back({++next, entry.rank, entry.index});
  }
  std::vector<std::int64_t> ids(times.size());
  for (const std::vector<Entry>& part : ranks.exchange(numbered)) {
    for (const Entry& entry : part) {
      ids[entry.index] = entry.key;
    }
  }
  return ids;
}

std::string describe_groups(GdfReader& reader) {
  std::string text;
  for (const char* name : {"time", "position"}) {
    std::vector<double> values;
    for (const GdfBlock& block : reader.blocks()) {
      if (const auto value = block.is_group() && block.name == name ? reader.number(block) : std::nullopt) {
        values.push_back(*value);
      }
    }
    if (!values.empty()) {
      text += fmt::format("{} {} by {}, from {:.7g} to {:.7g}", text.empty() ? "" : " and", values.size(),
                          name, values.front(), values.back());
    }
  }
  return text.empty() ? "The file has no groups by time or position." : "The file has groups:" + text + ".";
}

const GdfBlock& find_group(GdfReader& reader, const GroupChoice& choice) {
  const GdfBlock* nearest = nullptr;
  double nearest_value = HUGE_VAL;
  for (const GdfBlock& block : reader.blocks()) {
    const auto value = block.is_group() && block.name == choice.name ? reader.number(block) : std::nullopt;
    if (value && std::abs(*value - choice.value) < std::abs(nearest_value - choice.value)) {
      nearest = &block;
      nearest_value = *value;
    }
  }
  if (nearest == nullptr || !choice.accepts(nearest_value)) {
    throw InputError(reader.where(), fmt::format("there is no group at the {} {}", choice.name, choice.value),
                     nearest != nullptr ? fmt::format("The nearest is at {:.7g}.", nearest_value)
                                        : describe_groups(reader));
  }
  return *nearest;
}

ParticleFile read_chosen_particles(GdfReader& reader, const std::optional<Species>& species,
                                   const std::optional<GroupChoice>& choice, Communicator& ranks) {
  const auto group_count = std::ranges::count_if(reader.blocks(), &GdfBlock::is_group);
  if (!choice && group_count == 0) {
    return decode_gdf_particles(load_particle_columns(reader, reader.blocks(), ranks), species, 0, ranks);
  }
  if (!choice && group_count > 1) {
    throw InputError(reader.where(), "the file holds several bunches",
                     "Select one by its time or position. " + describe_groups(reader));
  }
  const GdfBlock& group =
      choice ? find_group(reader, *choice) : *std::ranges::find_if(reader.blocks(), &GdfBlock::is_group);
  return decode_gdf_particles(load_particle_columns(reader, group.children, ranks), species,
                              time_of(reader, group), ranks);
}

template <typename Function>
void add_computed(GdfWriter& writer, std::string_view name, const Bunch& bunch, Function value_of) {
  std::vector<double> values(bunch.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = value_of(i);
  }
  writer.add_column(name, values);
}

void add_vectors(GdfWriter& writer, const std::string& stem, const Vec3Array& vectors) {
  writer.add_column(stem + "x", vectors.x);
  writer.add_column(stem + "y", vectors.y);
  writer.add_column(stem + "z", vectors.z);
}

void add_identities(GdfWriter& writer, const Bunch& bunch) {
  const double charge = bunch.species.charge * constants::elementary_charge;
  writer.add_column("m", std::vector(bunch.size(), bunch.species.rest_energy / ev_per_kilogram));
  writer.add_column("q", std::vector(bunch.size(), charge));
  add_computed(writer, "nmacro", bunch, [&](std::size_t i) { return bunch.weight[i] / std::abs(charge); });
  add_computed(writer, "ID", bunch, [&](std::size_t i) { return static_cast<double>(bunch.id[i]); });
}

}  // namespace

ParticleFile read_gdf_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                const std::optional<GroupChoice>& group, Communicator& ranks) {
  GdfReader reader(path);
  ParticleFile file = read_chosen_particles(reader, species, group, ranks);
  if (ranks.sum(file.bunch.size()) == 0) {
    throw InputError(reader.where(),
                     group ? "the selected group holds no particle" : "the file holds no particle",
                     "Use one from before the beam was lost.");
  }
  if (ranks.sum(file.bunch.id.size()) == 0) {
    file.bunch.id = number_by_time(file.bunch.time, ranks);
  }
  return file;
}

ParticleFile read_gdf_group(GdfReader& reader, const GdfBlock& group) {
  const GdfColumns columns = load_particle_columns(reader, group.children, single_rank());
  ParticleFile file = decode_gdf_particles(columns, std::nullopt, time_of(reader, group), single_rank());
  if (const auto* masses = columns.find("m"); masses != nullptr && !masses->empty()) {
    file.bunch.species.rest_energy = masses->front() * ev_per_kilogram;
  }
  return file;
}

void write_gdf_particles(const std::filesystem::path& path, const Bunch& bunch) {
  GdfWriter writer(path);
  add_vectors(writer, "", bunch.position);
  add_vectors(writer, "GB", bunch.momentum);
  writer.add_column("t", bunch.time);
  add_identities(writer, bunch);
  writer.commit();
}

void write_gdf_group(GdfWriter& writer, const GroupChoice& group, const Bunch& bunch,
                     const std::optional<ParticleFields>& fields) {
  Vec3Array velocities = bunch.momentum;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    velocities.set(i, beta_of(bunch.momentum.get(i)));
  }
  writer.begin_group(group.name, group.value);
  add_vectors(writer, "", bunch.position);
  add_vectors(writer, "B", velocities);
  add_computed(writer, "G", bunch, [&](std::size_t i) { return lorentz_factor(bunch.momentum.get(i)); });
  add_computed(writer, "rxy", bunch,
               [&](std::size_t i) { return std::hypot(bunch.position.x[i], bunch.position.y[i]); });
  if (group.name != "time") {
    writer.add_column("t", bunch.time);
  }
  add_identities(writer, bunch);
  if (fields) {
    add_vectors(writer, "fE", fields->electric);
    add_vectors(writer, "fB", fields->magnetic);
  }
  writer.end_group();
}

}  // namespace hornbeam
