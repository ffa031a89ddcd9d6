#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "deck/document.hpp"

namespace hornbeam {

/// A value for a dotted key. A null one removes the key.
struct Edit {
  std::string key;
  Node value;
};

bool is_dotted_key(const std::string& key);

/// From the KEY=VALUE words of --set. Throws InputError.
std::vector<Edit> parse_edits(const std::vector<std::string>& words);

/// Throws InputError.
void apply_edit(Node& map, const Edit& edit);

/// The name of the variable that a key of --set stands for; empty if it is in one of the deck's sections.
std::string_view variable_name(std::string_view key);

/// A deck's edits. Those for elements and for lattice files' variables wait until the lattice is
/// expanded. Faults throw InputError.
class Overrides {
 public:
  /// Applies the rest to `deck`.
  Overrides(std::vector<Edit> edits, Node& deck);

  /// Sets those of a lattice file's variables that were named, and returns their names.
  std::vector<std::string> apply_to_variables(Node& variables);

  /// Edits an element or a placed line. `name` is its full name, `shared_name` that without the numbers of
  /// repeats, and `keys` those it may have.
  void apply_to_item(Node& item, const std::string& name, const std::string& shared_name,
                     const std::vector<std::string_view>& keys);

  /// Fails for an override that found nothing to change.
  void check_all_used() const;

 private:
  struct Override : Edit {
    bool used = false;
  };

  std::vector<Override> waiting_;
  std::vector<std::string> item_names_;
  std::vector<std::string> variable_names_;
};

}  // namespace hornbeam
