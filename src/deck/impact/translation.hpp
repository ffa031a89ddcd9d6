#pragma once

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "deck/impact/input.hpp"
#include "deck/nodes.hpp"

// The stages by which an ImpactT.in becomes a document. Each adds its faults to the findings and goes on.
namespace hornbeam::impact {

inline constexpr int momentum_digits = 10;

/// For a value that is worked out, to as many digits as a person would write.
double rounded(double value, int digits = 7);

/// What the rest of the deck needs to know of a bunch at Tini.
struct Start {
  double z = 0;         ///< m, of its centre, or of the cathode
  double momentum = 0;  ///< the mean gamma beta along z
  bool has_backward_particles = false;
};

/// The radius of an element, which is half the side of a square.
struct Bore {
  const Line* line = nullptr;
  double radius = 0;  ///< m
};

class Translation {
 public:
  Translation(const Input& input, Findings& all_findings, Node& whole_document);

  /// Whether there is a current, without which no collective effect acts.
  bool has_current = false;
  const Header& header;
  const std::vector<Line>& lines;
  Findings& findings;
  Node& document;
  Start start;
  double end = 0;  ///< m of path, where the run stops
  std::vector<const Line*> bends;
  std::vector<Bore> bores;

  [[nodiscard]] bool has_cathode() const { return header["Nemission"] > 0; }
  /// Positions are path lengths, which a straight line calls z.
  [[nodiscard]] const char* position_key() const { return bends.empty() ? "z" : "s"; }

  void notice(const SourceLocation& where, const std::string& text);
  /// A map at the document's top level, which is made if it is missing.
  Node& section(const std::string& key, const SourceLocation& where);

  /// The line's label, or else `stem` and a number. No name is given twice.
  std::string name_for(const Line& line, std::string_view stem);
  std::string unused_name(const std::string& wanted);
  /// Appends to the lattice. The reference holds until the next call.
  Node& add_element(const SourceLocation& where, const std::string& name, const std::string& type,
                    double position, const Entries& entries);

  /// Throws InputError if a stretch of `line`, in m of path, reaches into a bend.
  void refuse_inside_bend(const Line& line, double from, double to) const;

 private:
  std::set<std::string> labels_;  ///< which are kept for their lines
  std::set<std::string> names_{"main", "all"};
};

/// The beams and the cathode. It sets `start` and `has_current`.
void write_beams(Translation& deck);
/// The types from 0 up. It sets `bores`.
void write_elements(Translation& deck);
/// It sets `end`.
void write_stop(Translation& deck);
/// Space charge, wakes, snapshots and the other negative types.
void write_commands(Translation& deck);
/// Collimators, the elements' bores, and the other limits beyond which particles are lost.
void write_losses(Translation& deck);

/// The commands of a type that the bunch passes, in order. `number` is that of the V with their position. One
/// that is never passed blocks those after it, as in IMPACT-T, and gives a notice.
std::vector<const Line*> passed_commands(Translation& deck, int type, std::size_t number);

}  // namespace hornbeam::impact
