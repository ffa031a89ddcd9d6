#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "deck/gpt/coordinate_systems.hpp"
#include "hornbeam/beam/bunch.hpp"

namespace hornbeam::gpt {

struct Particle {
  Vec3 position{};
  Vec3 momentum{};               ///< gamma beta
  std::optional<double> time{};  ///< of release; the deck's `time` if it has none
  double nmacro = 0;             ///< the elementary particles that it stands for
  double rmacro = 0;             ///< m
  std::int64_t id = 0;
};

struct ParticleSet {
  std::string name;
  Species species{};
  std::vector<Particle> particles{};
  std::string system = world_name;  ///< the coordinate system that it is attached to
  std::size_t draws = 0;            ///< distribution statements so far
};

/// The named sets that a deck's statements fill and shape. Together they are the beam.
class ParticleSets {
 public:
  /// These take the set's name from `call`, and then the rest of its arguments.
  void load_file(Call& call, const Evaluator& variables);
  void add_at_rest(Call& call);
  void add_one(Call& call, const Evaluator& variables);
  void add_line(Call& call, const Evaluator& variables);
  void repeat(Call& call, const Evaluator& variables, bool in_time);
  void reduce(Call& call);
  /// Takes the name of a set that is about to be changed. An empty one stands in after a fault.
  ParticleSet& edit(Call& call);
  /// The same for a change that leaves the particles' coordinates and charges alone.
  ParticleSet& find(Call& call);

  [[nodiscard]] bool empty() const { return sets_.empty(); }
  [[nodiscard]] std::size_t size() const { return particle_count_; }
  /// In the order of their first sets.
  [[nodiscard]] const std::vector<Species>& species() const { return species_; }
  /// The place among those of the species of a set, which must exist.
  [[nodiscard]] std::size_t species_of(const std::string& set) const;
  /// The set that the last statement made or changed.
  [[nodiscard]] const std::string& last_set() const { return last_set_; }
  [[nodiscard]] bool has_charge() const;
  /// The coordinate system that all sets are attached to, if there is one.
  [[nodiscard]] std::optional<std::string> common_system() const;
  /// The rmacro that all particles share, if they do.
  [[nodiscard]] std::optional<double> common_radius() const;
  /// The file that holds the beam just as it is, if there is one.
  [[nodiscard]] std::optional<std::filesystem::path> plain_file(double start_time) const;

  /// The particles of one species. In a beam without charge, each weighs as one elementary particle.
  [[nodiscard]] Bunch to_bunch(std::size_t species, double start_time) const;

 private:
  /// Fails if the beam cannot take `count` more particles.
  void check_room(const Call& call, double count) const;
  void add(const Call& call, const std::string& name, const Species& species,
           std::vector<Particle> particles);

  std::vector<ParticleSet> sets_;
  ParticleSet stand_in_;
  std::size_t particle_count_ = 0;
  std::vector<Species> species_;
  std::string last_set_;
  std::int64_t highest_id_ = 0;
  std::optional<std::filesystem::path> plain_file_;
};

/// The number that a variable holds, if it is set. Throws InputError if it holds anything else.
std::optional<double> numeric_variable(const Evaluator& variables, const std::string& name);

}  // namespace hornbeam::gpt
