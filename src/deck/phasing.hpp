#pragma once

#include <array>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "deck/section.hpp"
#include "tracking/phasing/phasing.hpp"

namespace hornbeam {

/// Whether `key` says what phasing should reach.
bool is_phasing_goal(std::string_view key);

/// The keys that phasing may write.
inline constexpr std::array<std::string_view, 5> phased_keys{"phase", "peak", "scale", "gradient", "field"};

/// Sets of an element's keys, of each of which it may have one.
const std::vector<std::vector<std::string_view>>& rival_keys();

/// Turns the phases, amplitudes and magnets' fields that a deck leaves to the program into plain ones. Throws
/// InputError.
class Phasing {
 public:
  /// Builds the element with that index in the lattice, provisionally if it waits for resolve().
  /// `states_phase` is whether its `phase` was written, and is not just the default. Throws ParameterError.
  std::shared_ptr<const Element> build(std::size_t index, const ElementType& type, const Section& element,
                                       ParameterValues values, bool states_phase);

  /// Rebuilds the waiting elements and rewrites their items of `lattice`. Returns a line about each, and
  /// adds to the simulation's warnings. See tune_line for `beam_has_a_past`.
  std::vector<std::string> resolve(const Value& lattice, Simulation& simulation, bool beam_has_a_past);

 private:
  struct Waiting {
    const ElementType* type = nullptr;
    ParameterValues values;
    bool wants_amplitude = false;
  };

  // These write a setting into the element's item and values, and return it as text for people.
  std::string settle_cavity(const Value& item, const CavitySetting& setting);
  std::string settle_magnet(const Value& item, const MagnetSetting& setting, const Species& species);

  std::vector<Cavity> cavities_;
  std::vector<std::size_t> magnets_;  ///< those that wait and have a field
  std::map<std::size_t, Waiting> waiting_;
};

}  // namespace hornbeam
