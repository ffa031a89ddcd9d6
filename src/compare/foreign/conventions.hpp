#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace hornbeam {

/// What the numbers in another program's tables mean, which the files themselves do not say. What is unset is
/// not known.
struct Conventions {
  std::optional<bool> is_canonical{};  ///< whether the momenta include a solenoid's vector potential
  std::optional<bool> is_drifted{};    ///< whether the particles were moved to one z
  bool is_of_crossings = false;        ///< whether each row is of a screen, although it has a time
  /// m; the z from which the frame follows the bends, or infinity if it never does
  std::optional<double> first_bend{};
  std::optional<double> rest_energy{};  ///< eV
  std::string source{};                 ///< the deck or record that says so; empty if there is none

  /// For a table that is shown alone.
  [[nodiscard]] Conventions or_plain() const {
    Conventions plain = *this;
    plain.is_canonical = is_canonical.value_or(false);
    plain.is_drifted = is_drifted.value_or(false);
    return plain;
  }
};

// Each changes nothing if its file does not tell. Those of decks throw InputError for one that cannot be
// read.
void read_astra_conventions(const std::filesystem::path& deck, Conventions& conventions);
void read_impact_conventions(const std::filesystem::path& deck, Conventions& conventions);
void recall_astra_conventions(const std::filesystem::path& run_record, Conventions& conventions);
void recall_impact_conventions(const std::filesystem::path& run_record, Conventions& conventions);

}  // namespace hornbeam
