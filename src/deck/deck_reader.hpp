#pragma once

#include <optional>
#include <vector>

#include "deck/description.hpp"
#include "deck/front_end.hpp"
#include "deck/lattice.hpp"
#include "deck/variables.hpp"

namespace hornbeam {

/// A file in any language as a document. Throws an InputError that lists all its faults, if the front end has
/// found any.
TranslatedDeck translate_deck_file(const std::filesystem::path& path,
                                   const std::vector<std::string>& overrides);

/// Puts a front end's notices before those of the document's reader.
void add_notices(const Findings& findings, Description& description);

/// Reads a deck's tree in stages, each of which needs those before it. A stage throws an InputError that
/// lists all the faults so far.
class DeckReader {
 public:
  /// Applies the edits and reads the variables. `readings`, unless null, are told of every number.
  DeckReader(Node deck, std::vector<Edit> edits, Communicator& ranks, Readings* readings = nullptr);
  DeckReader(const DeckReader&) = delete;
  DeckReader& operator=(const DeckReader&) = delete;

  /// Returns the items of the flat lattice, as they are before phasing.
  const std::vector<Node>& read_line(const OwnTypes& own_types = {});
  [[nodiscard]] const std::vector<PlacedElement>& elements() const { return description_.simulation.lattice; }
  /// Without the rest of the run.
  std::vector<Screen> read_screens_alone();
  /// The beam and all the settings. A `given` beam takes the place of the deck's.
  void read_run(std::optional<Bunch> given = {});
  /// The line and the run as one stage. Returns the tree as it is before phasing.
  const Node& read_all();
  /// Phases the cavities.
  Description finish() &&;

 private:
  void gather_line(const OwnTypes& own_types);
  void gather_beam(std::optional<Bunch> given);

  Findings findings_;
  Node deck_;
  Overrides edits_;
  Scope no_variables_;
  Variables variables_;
  Section sections_;
  Description description_;
  Layout layout_;
  Phasing phasing_;
  bool beam_has_a_past_ = false;
};

}  // namespace hornbeam
