#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam::space_charge {

/// The beam, divided into parts that are each one compact lump. All ranks have the same parts.
struct Parts {
  std::vector<std::uint32_t> order;  ///< this rank's particles, part by part
  std::vector<std::size_t> ends;     ///< of each part in `order`

  [[nodiscard]] std::size_t size() const { return ends.size(); }
  [[nodiscard]] std::span<const std::uint32_t> members(std::size_t part) const {
    const std::size_t first = part == 0 ? 0 : ends[part - 1];
    return std::span(order).subspan(first, ends[part] - first);
  }
};

/// Cuts the beam with planes wherever that lets ellipsoids fit its pieces much more tightly. Some particle
/// must have charge.
Parts find_parts(const Charges& charges, bool with_cathode, Communicator& ranks);

}  // namespace hornbeam::space_charge
