#pragma once

#include <cstddef>

#include "tracking/state.hpp"

namespace hornbeam {

/// The bunch that cavities are phased for.
struct ReferenceBunch {
  Particle centre;
  std::size_t count = 1;   ///< of the bunches in the beam
  std::size_t number = 1;  ///< of this one, in the order of arrival
};

/// The whole beam, unless it is a train for RF of that `period` (s), whose mean may lie at any phase. Then it
/// is the bunch of the most charge, or the one nearest to the mean among those of about that much.
ReferenceBunch find_reference_bunch(const Bunch& beam, double period, Communicator& ranks);

}  // namespace hornbeam
