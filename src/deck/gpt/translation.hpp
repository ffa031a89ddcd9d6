#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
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

/// A statement of `beam.gpt`, with values for its expressions.
struct BeamStatement {
  Node text;
  std::optional<std::string> set{};  ///< none for an assignment
};

struct Snapshots {
  Node times;  ///< one, or a range
  std::string system;
};

/// The parts of the table of statements that are judged as a whole once the deck has run.
namespace topic {
inline constexpr std::string_view particles = "Particles";
inline constexpr std::string_view space_charge = "Space charge, wakes and CSR";
inline constexpr std::string_view output = "Steps and output";
}  // namespace topic

/// What the statements so far have asked for.
struct Translation {
  Findings findings;
  Evaluator variables{findings};
  CoordinateSystems systems;

  ParticleSets particles;
  std::vector<BeamStatement> beam_statements;             ///< those that made `particles`
  std::map<std::string, std::string> recorded_variables;  ///< the last assignments among them

  Lattice lattice;
  std::map<std::string, bool> scatter_models;  ///< whether each absorbs all that hits it
  std::vector<Solver> solvers;
  std::optional<SourceLocation> csr;
  bool has_wakes = false;

  std::optional<double> digits;  ///< of accuracy()
  std::vector<Snapshots> snapshots;
  std::optional<double> last_snapshot;                          ///< s
  std::optional<std::pair<double, SourceLocation>> least_stop;  ///< of tcontinue(), s
  bool has_touts = false;
  Node values = Node::empty(Node::Kind::map, {});  ///< of outputvalue()

  /// Whether a statement on this topic may have been dropped.
  [[nodiscard]] bool doubts(std::string_view topic) const { return findings.doubts(std::string(topic)); }
};

void record_beam_statement(const Call& call, Translation& deck);

// These judge the deck once it has run, and add their sections to the document, in this order. They throw
// InputError or Unresolved.
void write_beam(Translation& deck, Node& document);
void check_solvers(Translation& deck, Node& document);
void write_space_charge(Translation& deck, Node& document);
void write_tracking(Translation& deck, Node& document);
/// Follows Lattice::write, and cannot fail.
void write_output(const Translation& deck, Node& document);

}  // namespace hornbeam::gpt
