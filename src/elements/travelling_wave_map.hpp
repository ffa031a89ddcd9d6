#pragma once

#include <memory>

#include "elements/map_notes.hpp"
#include "elements/oscillation.hpp"

namespace hornbeam {

/// A structure of `cells` regular cells between two couplers. `table` is its Ez at the instant of zero phase,
/// with only the cells of `period`, whose phase advance is no multiple of pi. See AxialField for `order`.
std::shared_ptr<const Element> make_travelling_wave_map(const AxisTable& table, const CellPeriod& period,
                                                        double cells, const Oscillation& oscillation,
                                                        int order);

}  // namespace hornbeam
