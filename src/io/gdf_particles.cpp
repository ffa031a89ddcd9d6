#include "io/gdf_particles.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "beam/particle_limit.hpp"
#include "beam/species.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "io/file_species.hpp"

namespace hornbeam {
namespace {

constexpr double ev_per_kg =
    constants::speed_of_light * constants::speed_of_light / constants::elementary_charge;

/// Columns that have one value for each particle.
class ParticleColumns {
 public:
  explicit ParticleColumns(const GdfColumns& columns) : columns_(columns), count_(columns.at("x").size()) {}

  [[nodiscard]] bool has(std::string_view name) const { return columns_.find(name) != nullptr; }

  [[nodiscard]] const std::vector<double>& operator[](std::string_view name) const {
    const std::vector<double>& values = columns_.at(name);
    if (values.size() != count_) {
      fail(fmt::format("the column '{}' has {} values, but x has {}", name, values.size(), count_),
           "Give every column one value for each particle.");
    }
    return values;
  }

  [[nodiscard]] Vec3Array vectors(const std::string& stem) const {
    return {(*this)[stem + "x"], (*this)[stem + "y"], (*this)[stem + "z"]};
  }

  /// The value that all particles share.
  [[nodiscard]] std::optional<double> common(std::string_view name) const {
    if (!has(name) || count_ == 0) {
      return std::nullopt;
    }
    const std::vector<double>& values = (*this)[name];
    const auto differs = [&](double value) { return !(std::abs(value / values.front() - 1) < 1e-6); };
    if (std::ranges::any_of(values, differs)) {
      fail(fmt::format("the column '{}' is zero, or differs between particles", name),
           "A beam is of one species: q and m are those of one elementary particle, and nmacro counts them.");
    }
    return values.front();
  }

  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const {
    throw InputError(columns_.where, cause, remedy);
  }

 private:
  const GdfColumns& columns_;
  std::size_t count_;
};

/// Files give rounded and outdated constants, such as 9.1e-31 kg and -1.6e-19 C.
Species recognise_species(double coulombs, double kilograms) {
  constexpr double charge_rounding = 2e-3;
  const double exact = coulombs / constants::elementary_charge;
  const double charge =
      std::abs(exact - std::round(exact)) < charge_rounding * std::abs(exact) ? std::round(exact) : exact;
  for (const Species& species : named_species()) {
    // Ions need the narrower margin: a deuteron is 8e-4 lighter than H2+.
    const double mass_rounding = species.rest_energy == constants::electron_rest_energy ? 2e-3 : 3e-4;
    if (species.charge == charge &&
        std::abs(kilograms * ev_per_kg / species.rest_energy - 1) < mass_rounding) {
      return species;
    }
  }
  return {"custom", charge, kilograms * ev_per_kg};
}

Species decode_species(const ParticleColumns& columns, const std::optional<Species>& wanted,
                       const SourceLocation& where) {
  Species fallback = settle_species({}, wanted, where);
  const auto charge = columns.common("q");
  const auto mass = columns.common("m");
  if (mass && *mass < 0) {
    columns.fail("the mass m is negative", "Give the mass of one elementary particle in kg.");
  }
  if (!std::isfinite(mass.value_or(0) * ev_per_kg + charge.value_or(0) / constants::elementary_charge)) {
    columns.fail("q or m is far too large", "Give those of one elementary particle, in C and kg.");
  }
  if (!charge && !mass) {
    return fallback;
  }
  return settle_species(recognise_species(charge.value_or(fallback.charge * constants::elementary_charge),
                                          mass.value_or(fallback.rest_energy / ev_per_kg)),
                        wanted, where);
}

Vec3Array decode_momenta(const ParticleColumns& columns) {
  const bool has_velocities = !columns.has("GBx") && columns.has("Bx");
  Vec3Array momenta = columns.vectors(has_velocities ? "B" : "GB");
  const std::vector<double>* gammas = columns.has("G") ? &columns["G"] : nullptr;
  for (std::size_t i = 0; i < momenta.size(); ++i) {
    Vec3 u = momenta.get(i);
    if (has_velocities && gammas == nullptr && dot(u, u) >= 1) {
      columns.fail(fmt::format("particle {} is not slower than light", i + 1),
                   "Bx, By and Bz are velocities over c; momenta are called GBx, GBy and GBz.");
    }
    if (has_velocities) {
      u = u * (gammas != nullptr ? (*gammas)[i] : 1 / std::sqrt(1 - dot(u, u)));
      momenta.set(i, u);
    }
    constexpr double rounding = 1e-4;
    if (gammas != nullptr && std::abs(lorentz_factor(u) - (*gammas)[i]) > rounding * lorentz_factor(u)) {
      columns.fail(fmt::format("G of particle {} is {}, but its motion gives {}", i + 1, (*gammas)[i],
                               lorentz_factor(u)),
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
                                  double time) {
  ParticleFile file;
  if (columns.columns.empty()) {
    return file;
  }
  const ParticleColumns particles(columns);
  Bunch& bunch = file.bunch;
  bunch.species = decode_species(particles, species, columns.where);
  bunch.position = particles.vectors("");
  bunch.momentum = decode_momenta(particles);
  bunch.time = particles.has("t") ? particles["t"] : std::vector(bunch.size(), time);
  if (particles.has("ID")) {
    bunch.id = decode_ids(particles);
  }
  // GPT's default nmacro of zero is a test particle.
  file.has_weights =
      particles.has("nmacro") && std::ranges::any_of(particles["nmacro"], [](double n) { return n != 0; });
  bunch.weight.assign(bunch.size(), 1);
  if (file.has_weights) {
    const double charge =
        std::abs(particles.common("q").value_or(bunch.species.charge * constants::elementary_charge));
    std::ranges::transform(particles["nmacro"], bunch.weight.begin(), [&](double n) { return n * charge; });
  }
  return file;
}

GdfColumns load_particle_columns(GdfReader& reader, const std::vector<GdfBlock>& blocks) {
  for (const GdfBlock& block : blocks) {
    if (block.is_column() && (block.name == "x" || block.name == "X")) {
      check_particle_count(static_cast<double>(block.count()), reader.where());
    }
  }
  return reader.columns(blocks);
}

double time_of(GdfReader& reader, const GdfBlock& group) {
  return group.name == "time" ? reader.number(group).value_or(0) : 0;
}

std::vector<std::int64_t> number_by_time(const std::vector<double>& times) {
  std::vector<std::size_t> order(times.size());
  std::iota(order.begin(), order.end(), 0);
  // A time that is not a number is refused later, but must not upset the sort.
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return std::isnan(times[i]) ? 0 : times[i]; });
  std::vector<std::int64_t> ids(times.size());
  std::int64_t next = 1;
  for (const std::size_t i : order) {
    ids[i] = next++;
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

/// The nearest group, which must agree with the choice to the six digits that a user would type.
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
  if (nearest == nullptr || std::abs(nearest_value - choice.value) > 1e-5 * std::abs(choice.value) + 1e-20) {
    throw InputError(reader.where(), fmt::format("there is no group at the {} {}", choice.name, choice.value),
                     nearest != nullptr ? fmt::format("The nearest is at {:.7g}.", nearest_value)
                                        : describe_groups(reader));
  }
  return *nearest;
}

ParticleFile read_chosen_particles(GdfReader& reader, const std::optional<Species>& species,
                                   const std::optional<GroupChoice>& choice) {
  const auto group_count = std::ranges::count_if(reader.blocks(), &GdfBlock::is_group);
  if (!choice && group_count == 0) {
    return decode_gdf_particles(load_particle_columns(reader, reader.blocks()), species, 0);
  }
  if (!choice && group_count > 1) {
    throw InputError(reader.where(), "the file holds several bunches",
                     "Select one by its time or position. " + describe_groups(reader));
  }
  const GdfBlock& group =
      choice ? find_group(reader, *choice) : *std::ranges::find_if(reader.blocks(), &GdfBlock::is_group);
  return decode_gdf_particles(load_particle_columns(reader, group.children), species, time_of(reader, group));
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
  writer.add_column("m", std::vector(bunch.size(), bunch.species.rest_energy / ev_per_kg));
  writer.add_column("q", std::vector(bunch.size(), charge));
  add_computed(writer, "nmacro", bunch, [&](std::size_t i) { return bunch.weight[i] / std::abs(charge); });
  add_computed(writer, "ID", bunch, [&](std::size_t i) { return static_cast<double>(bunch.id[i]); });
}

}  // namespace

ParticleFile read_gdf_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                const std::optional<GroupChoice>& group) {
  GdfReader reader(path);
  ParticleFile file = read_chosen_particles(reader, species, group);
  if (file.bunch.size() == 0) {
    throw InputError(reader.where(),
                     group ? "the selected group holds no particle" : "the file holds no particle",
                     "Use one from before the beam was lost.");
  }
  if (file.bunch.id.empty()) {
    file.bunch.id = number_by_time(file.bunch.time);
  }
  return file;
}

ParticleFile read_gdf_group(GdfReader& reader, const GdfBlock& group) {
  const GdfColumns columns = load_particle_columns(reader, group.children);
  ParticleFile file = decode_gdf_particles(columns, std::nullopt, time_of(reader, group));
  if (const auto* masses = columns.find("m"); masses != nullptr && !masses->empty()) {
    file.bunch.species.rest_energy = masses->front() * ev_per_kg;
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

void write_gdf_group(GdfWriter& writer, const GroupChoice& group, const Bunch& bunch) {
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
  writer.end_group();
}

}  // namespace hornbeam
