#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "deck/gpt/coordinate_systems.hpp"
#include "deck/gpt/lattice.hpp"
#include "deck/gpt/particle_sets.hpp"

namespace hornbeam::gpt {

struct Solver {
  enum class Kind { mesh, pairs, rings };

  Kind kind = Kind::mesh;
  SourceLocation where;
  bool has_cathode = false;
  double factor = 1;  ///< on its field
};

/// What the statements so far have asked for.
struct Translation {
  Findings findings;
  Evaluator variables{findings};
  CoordinateSystems systems;

  ParticleSets particles;
  std::vector<Node> beam_statements;  ///< those that made `particles`, with values for their expressions
  std::map<std::string, std::string> recorded_variables;  ///< the last assignments among them

  Lattice lattice;
  std::map<std::string, double> scatter_models;  ///< the share that each reflects
  std::vector<Solver> solvers;

  std::optional<double> digits;  ///< of accuracy()
  std::vector<Node> snapshots;
  std::optional<double> last_snapshot;  ///< s
  std::string snapshot_system;
};

void record_beam_statement(const Call& call, Translation& deck);

// These add their sections to the document once a deck has run without a fault. They throw InputError.
void write_beam(Translation& deck, Node& document);
void write_space_charge(Translation& deck, Node& document);
/// Follows write_space_charge and Lattice::write.
void write_tracking_and_output(Translation& deck, Node& document);

}  // namespace hornbeam::gpt
