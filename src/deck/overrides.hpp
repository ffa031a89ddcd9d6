#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "deck/document.hpp"

namespace hornbeam {

/// The words of --set. Those for elements and for lattice files' variables wait until the lattice is
/// expanded. Faults throw InputError.
class Overrides {
 public:
  /// Applies the rest to `deck`. A key without a dot that is not among `sections` names a variable.
  Overrides(const std::vector<std::string>& words, Node& deck, const std::vector<std::string_view>& sections);

  /// Sets those of a lattice file's variables that were named, and returns their names.
  std::vector<std::string> apply_to_variables(Node& variables);

  /// Edits an element or a placed line. `name` is its full name, `shared_name` that without the numbers of
  /// repeats, and `keys` those it may have.
  void apply_to_item(Node& item, const std::string& name, const std::string& shared_name,
                     const std::vector<std::string_view>& keys);

  /// Fails for an override that found nothing to change.
  void check_all_used() const;

 private:
  struct Override {
    std::string key;
    Node value;
    bool used = false;
  };

  std::vector<Override> waiting_;
  std::vector<std::string> item_names_;
  std::vector<std::string> variable_names_;
};

}  // namespace hornbeam
