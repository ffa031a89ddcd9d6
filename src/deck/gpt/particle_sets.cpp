#include "deck/gpt/particle_sets.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "beam/columns.hpp"
#include "beam/particle_limit.hpp"
#include "beam/sampler.hpp"
#include "beam/species.hpp"
#include "core/constants.hpp"
#include "core/spelling.hpp"
#include "io/gdf.hpp"
#include "io/particles/file_species.hpp"
#include "io/particles/particle_file.hpp"

namespace hornbeam::gpt {
namespace {

bool agree(const Species& a, const Species& b, double tolerance) {
  return std::abs(a.charge / b.charge - 1) < tolerance &&
         std::abs(a.rest_energy / b.rest_energy - 1) < tolerance;
}

/// Only the digits that change between editions of CODATA are passed over, so an older GPT's mass is kept.
Species make_species(const Call& call, double kilograms, double coulombs) {
  Species exact{"custom", coulombs / constants::elementary_charge, kilograms * ev_per_kilogram};
  if (!(exact.rest_energy > 0) || exact.charge == 0 || !std::isfinite(exact.rest_energy + exact.charge)) {
    call.fail(fmt::format("a particle cannot have the mass {} and the charge {}", kilograms, coulombs),
              "Give those of one elementary particle, in kg and C.");
  }
  for (const Species& known : named_species()) {
    if (agree(exact, known, 1e-7)) {
      return known;
    }
    if (known.name == "electron" && agree(exact, known, 1e-4)) {
      return {known.name, exact.charge, exact.rest_energy};
    }
  }
  return exact;
}

bool is_same_species(const Species& a, const Species& b) { return agree(a, b, 1e-4); }

/// Takes a count that may be a rounded expression.
double read_count(Call& call, double least) {
  const double count = std::floor(call.number() * (1 + 1e-12));
  if (count < least) {
    call.fail(fmt::format("{} are too few", count), fmt::format("Give at least {}.", least));
  }
  return count;
}

/// Takes m, q and nmacro if they are there. Otherwise they are the variables m and q, and 0.
std::pair<Species, double> read_kind_of_particle(Call& call, const Evaluator& variables) {
  const bool is_full = call.remaining() > 0;
  const double mass = is_full ? call.number() : *numeric_variable(variables, "m");
  const double charge = is_full ? call.number() : *numeric_variable(variables, "q");
  const double nmacro = is_full ? call.non_negative("nmacro") : 0;
  return {make_species(call, mass, charge), nmacro};
}

std::vector<Particle> numbered_particles(double count, const Particle& model) {
  std::vector<Particle> particles(static_cast<std::size_t>(count), model);
  std::int64_t id = 0;
  for (Particle& particle : particles) {
    particle.id = ++id;
  }
  return particles;
}

/// A variable that has a group's name picks that group of a GPT result.
std::optional<GroupChoice> choose_group(const GdfReader& reader, const Evaluator& variables) {
  for (const char* name : {"position", "time"}) {
    const auto is_named = [&](const GdfBlock& block) { return block.is_group() && block.name == name; };
    if (std::ranges::any_of(reader.blocks(), is_named)) {
      if (const auto value = numeric_variable(variables, name)) {
        return GroupChoice{name, *value};
      }
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<double> numeric_variable(const Evaluator& variables, const std::string& name) {
  const Variable* variable = variables.find(name);
  if (variable == nullptr) {
    return std::nullopt;
  }
  if (std::holds_alternative<Unknown>(variable->value)) {
    throw Unresolved{};
  }
  const auto* number = std::get_if<double>(&variable->value);
  if (number == nullptr || !std::isfinite(*number)) {
    throw InputError(variable->where, fmt::format("{} is {:.80}", name, to_source(variable->value)),
                     "GPT reads this variable back, so give it a finite number in SI.");
  }
  return *number;
}

void ParticleSets::load_file(Call& call, const Evaluator& variables) {
  const std::string name = call.text();
  const std::filesystem::path path = call.file();
  GdfReader reader(path);
  const ParticleFile file =
      read_particle_file(path, std::nullopt, choose_group(reader, variables), single_rank());
  const Bunch& bunch = file.bunch;
  check_room(call, static_cast<double>(bunch.size()));

  // A result's groups have every column that matters here.
  const bool is_result = std::ranges::any_of(reader.blocks(), &GdfBlock::is_group);
  const GdfColumns columns = reader.columns(reader.blocks(), single_rank());
  const auto has = [&](const char* column) { return is_result || columns.find(column) != nullptr; };
  const double file_charge = bunch.species.charge * constants::elementary_charge;
  const Species species = make_species(
      call, has("m") ? bunch.species.rest_energy / ev_per_kilogram : *numeric_variable(variables, "m"),
      has("q") ? file_charge : *numeric_variable(variables, "q"));
  const std::vector<double>* radii = columns.find("rmacro");

  std::vector<Particle> particles(bunch.size());
  for (std::size_t i = 0; i < particles.size(); ++i) {
    particles[i] = {bunch.position.get(i),
                    bunch.momentum.get(i),
                    has("t") ? std::optional(bunch.time[i]) : std::nullopt,
                    file.has_weights ? bunch.weight[i] / std::abs(file_charge) : 0,
                    radii != nullptr && i < radii->size() ? (*radii)[i] : 0,
                    bunch.id[i]};
  }
  const bool is_plain =
      sets_.empty() && !is_result && file.has_weights && agree(species, bunch.species, 1e-14);
  add(call, name, species, std::move(particles));
  plain_file_ = is_plain ? std::optional(path) : std::nullopt;
}

void ParticleSets::add_at_rest(Call& call) {
  const std::string name = call.text();
  const double count = read_count(call, 1);
  check_room(call, count);
  const double mass = call.number();
  const double charge = call.number();
  const Species species = make_species(call, mass, charge);
  const double nmacro = call.number() / (count * charge);
  if (nmacro < 0) {
    call.fail("the total charge and the particle's charge differ in sign",
              "qe is negative, so Qtot must be too.");
  }
  add(call, name, species, numbered_particles(count, {.nmacro = nmacro}));
}

void ParticleSets::add_one(Call& call, const Evaluator& variables) {
  const std::string name = call.text();
  const Vec3 position = call.vector();
  const Vec3 momentum = call.vector();
  const auto [species, nmacro] = read_kind_of_particle(call, variables);
  add(call, name, species,
      numbered_particles(1, {.position = position, .momentum = momentum, .nmacro = nmacro}));
}

void ParticleSets::add_line(Call& call, const Evaluator& variables) {
  const std::string name = call.text();
  const double count = read_count(call, 2);
  check_room(call, count);
  const Vec3 first = call.vector();
  const Vec3 last = call.vector();
  const Vec3 momentum = call.remaining() > 0 ? call.vector() : Vec3{};
  const auto [species, nmacro] = read_kind_of_particle(call, variables);
  std::vector<Particle> particles = numbered_particles(count, {.momentum = momentum, .nmacro = nmacro});
  for (Particle& particle : particles) {
    particle.position = first + static_cast<double>(particle.id - 1) / (count - 1) * (last - first);
  }
  add(call, name, species, std::move(particles));
}

void ParticleSets::repeat(Call& call, const Evaluator& variables, bool in_time) {
  ParticleSet& set = edit(call);
  const double bunches = read_count(call, 1);
  const double spacing = call.number();
  check_room(call, (bunches - 1) * static_cast<double>(set.particles.size()));
  call.require_known();
  call.notice_once("the original is taken as the first of the bunches");
  if (bunches == 1 || set.particles.empty()) {
    return;
  }
  const double start = numeric_variable(variables, "time").value_or(0);
  std::vector<Particle> copies =
      numbered_particles((bunches - 1) * static_cast<double>(set.particles.size()), {});
  for (std::size_t i = 0; i < copies.size(); ++i) {
    const std::size_t bunch = i / set.particles.size() + 1;
    const double shift = static_cast<double>(bunch) * spacing;
    Particle copy = set.particles[i % set.particles.size()];
    copy.id = copies[i].id;
    copy.position.z += in_time ? 0 : shift;
    copy.time = in_time ? copy.time.value_or(start) + shift : copy.time;
    copies[i] = copy;
  }
  add(call, set.name, set.species, std::move(copies));
}

void ParticleSets::reduce(Call& call) {
  ParticleSet& set = edit(call);
  const double wanted = read_count(call, 1);
  const std::size_t count = set.particles.size();
  call.require_known();
  if (wanted >= static_cast<double>(count)) {
    return;
  }
  // Knuth's selection sampling keeps the order. The seed is none that a distribution has.
  const Sampler random(Sampling::random, count, ~std::uint64_t{set.draws});
  std::vector<Particle> kept;
  double before = 0;
  double after = 0;
  for (std::size_t i = 0; i < count; ++i) {
    before += set.particles[i].nmacro;
    if (random.coordinate(i, 0) * static_cast<double>(count - i) <
        wanted - static_cast<double>(kept.size())) {
      after += kept.emplace_back(set.particles[i]).nmacro;
    }
  }
  if (before > 0 && after == 0) {
    call.fail("none of the particles that are kept has any charge", "Keep more of them.");
  }
  for (Particle& particle : kept) {
    particle.nmacro *= after > 0 ? before / after : 1;
  }
  particle_count_ -= count - kept.size();
  set.particles = std::move(kept);
  call.notice_once("the particles that are kept are taken to carry the set's whole charge");
}

void ParticleSets::check_room(const Call& call, double count) const {
  constexpr double bytes_each = 300;  // the sets are copied as they grow, and again into the beam
  if (const auto excess = particle_excess(static_cast<double>(particle_count_) + count, bytes_each)) {
    call.fail(*excess, fewer_particles);
  }
}

void ParticleSets::add(const Call& call, const std::string& name, const Species& species,
                       std::vector<Particle> particles) {
  call.require_known();
  const auto found = std::ranges::find(sets_, name, &ParticleSet::name);
  if (found != sets_.end() && !is_same_species(species, found->species)) {
    call.fail("a second species in one set is not supported", "Give each species a set of its own.");
  }
  // IDs that would clash with earlier ones move above them.
  const std::int64_t lowest = std::ranges::min(particles, {}, &Particle::id).id;
  const std::int64_t shift = sets_.empty() || lowest > highest_id_ ? 0 : highest_id_ + 1 - lowest;
  for (Particle& particle : particles) {
    particle.id += shift;
    highest_id_ = std::max(highest_id_, particle.id);
  }
  if (constexpr std::size_t most_sets = 10'000; found == sets_.end() && sets_.size() == most_sets) {
    call.fail(fmt::format("there are more than {} sets", most_sets),
              "Give several particles one set's name.");
  }
  particle_count_ += particles.size();
  auto known =
      std::ranges::find_if(species_, [&](const Species& one) { return is_same_species(species, one); });
  if (known == species_.end()) {
    known = species_.insert(known, species);
  }
  last_set_ = name;
  ParticleSet& set = found != sets_.end() ? *found : sets_.emplace_back(ParticleSet{name, *known});
  set.particles.insert(set.particles.end(), particles.begin(), particles.end());
  plain_file_.reset();
}

ParticleSet& ParticleSets::find(Call& call) {
  const std::string name = call.text();
  const auto found = std::ranges::find(sets_, name, &ParticleSet::name);
  if (found == sets_.end()) {
    call.miss_name("particle set", name, names_in(sets_));
  }
  if (found == sets_.end() || call.is_doubtful(name)) {
    return stand_in_ = {name};
  }
  last_set_ = name;
  return *found;
}

ParticleSet& ParticleSets::edit(Call& call) {
  plain_file_.reset();
  return find(call);
}

std::size_t ParticleSets::species_of(const std::string& set) const {
  const Species& own = std::ranges::find(sets_, set, &ParticleSet::name)->species;
  const auto is_own = [&](const Species& one) { return agree(own, one, 1e-14); };
  return static_cast<std::size_t>(std::ranges::find_if(species_, is_own) - species_.begin());
}

bool ParticleSets::has_charge() const {
  return std::ranges::any_of(sets_, [](const ParticleSet& set) {
    return std::ranges::any_of(set.particles, [](const Particle& particle) { return particle.nmacro > 0; });
  });
}

std::optional<std::string> ParticleSets::common_system() const {
  const std::string& system = sets_.front().system;
  const bool is_common =
      std::ranges::all_of(sets_, [&](const ParticleSet& set) { return set.system == system; });
  return is_common ? std::optional(system) : std::nullopt;
}

std::optional<double> ParticleSets::common_radius() const {
  const double radius = sets_.front().particles.front().rmacro;
  const bool is_common = std::ranges::all_of(sets_, [&](const ParticleSet& set) {
    return std::ranges::all_of(set.particles,
                               [&](const Particle& particle) { return particle.rmacro == radius; });
  });
  return is_common ? std::optional(radius) : std::nullopt;
}

std::optional<std::filesystem::path> ParticleSets::plain_file(double start_time) const {
  return plain_file_ && (start_time == 0 || sets_.front().particles.front().time) ? plain_file_
                                                                                  : std::nullopt;
}

Bunch ParticleSets::to_bunch(std::size_t species, double start_time) const {
  Bunch bunch{.species = species_.at(species)};
  const double charge = std::abs(bunch.species.charge) * constants::elementary_charge;
  const bool is_charged = has_charge();
  for (const ParticleSet& set : sets_) {
    if (!agree(set.species, bunch.species, 1e-14)) {
      continue;
    }
    std::size_t i = bunch.size();
    bunch.resize(i + set.particles.size());
    for (const Particle& one : set.particles) {
      set_row(bunch, i++,
              {one.position, one.momentum, one.time.value_or(start_time),
               is_charged ? one.nmacro * charge : charge, one.id});
    }
  }
  return bunch;
}

}  // namespace hornbeam::gpt
