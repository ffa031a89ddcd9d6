#pragma once

#include <cstddef>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "tracking/simulation.hpp"

namespace hornbeam {

enum class PhaseOrigin { clock, crest, zero_crossing };

/// What is wanted of a cavity, whose element has been built with the phase zero.
struct PhasingGoal {
  PhaseOrigin origin = PhaseOrigin::crest;
  double phase = 0;            ///< rad from the origin
  std::optional<double> gain;  ///< eV; unset keeps the element's amplitude
  bool gain_is_on_crest = false;
  /// Whether the gains are not energies but voltages: c times the momentum along the element's x, over the
  /// magnitude of the charge.
  bool deflects = false;
};

struct Cavity {
  std::size_t index = 0;            ///< in the lattice
  double frequency = 0;             ///< Hz, positive
  std::optional<PhasingGoal> goal;  ///< unset if it is used as it is

  [[nodiscard]] bool deflects() const { return goal && goal->deflects; }
};

/// How much of a cavity its setting takes into account.
enum class Passage {
  whole,
  traced_back,  ///< the beam starts inside, and its way from the entrance has been worked out
  partial,      ///< the beam starts inside, and only what lies ahead counts
  none,         ///< the beam starts beyond it
};

struct CavitySetting {
  std::size_t index = 0;
  double phase = 0;                     ///< rad
  double amplitude = 1;                 ///< multiplies the element's field
  std::optional<double> crest;          ///< rad
  std::optional<double> zero_crossing;  ///< rad
  std::optional<double> gain;           ///< eV; unset if the particle does not get through
  double energy_without = 0;            ///< eV, kinetic; what the gain counts from
  Passage passage = Passage::whole;
};

struct MagnetSetting {
  std::size_t index = 0;
  double rigidity = 0;     ///< T m; the reference particle's momentum over the magnitude of its charge
  bool is_behind = false;  ///< the beam starts beyond the magnet, and this is the rigidity at its start
};

struct PhasingResult {
  std::vector<CavitySetting> settings;  ///< in the order in which the beam enters the cavities
  std::vector<MagnetSetting> magnets;   ///< likewise
  std::size_t bunch_count = 1;
  std::size_t bunch_number = 1;  ///< of the one that they were set for, in the order of arrival
};

class PhasingError : public std::runtime_error {
 public:
  PhasingError(std::size_t element, const std::string& cause, std::string remedy_text)
      : std::runtime_error(cause), index(element), remedy(std::move(remedy_text)) {}

  std::size_t index;  ///< in the lattice
  std::string remedy;
};

/// Meets the goals. `cavities` are all the RF elements, and `magnets` the indices of those that have been
/// built for a rigidity of 1 T m and are to follow the beam's; both are in the lattice's order.
/// `beam_has_a_past` is whether it may come from an earlier run through this line. Throws PhasingError.
PhasingResult tune_line(const Simulation& simulation, const std::vector<Cavity>& cavities,
                        const std::vector<std::size_t>& magnets, bool beam_has_a_past);

}  // namespace hornbeam
