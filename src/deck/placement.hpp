#pragma once

#include "core/frame.hpp"
#include "deck/section.hpp"

namespace hornbeam {

/// A position and the angles of rotated_frame.
struct Placement {
  Vec3 origin;
  Vec3 angles;

  [[nodiscard]] Frame frame() const { return rotated_frame(origin, angles); }
  /// `inner`, which is given in this placement's frame, in the frame around that.
  [[nodiscard]] Placement compose(const Placement& inner) const;
};

/// `table` with the keys z, offset and rotation added.
KeyTable with_placement(KeyTable table, Presence z);

/// Reads the keys that with_placement adds.
Placement read_placement(const Section& section);

/// Rewrites those keys in `item`, so that they read back as exactly `placement`.
void write_placement(Node& item, const Placement& placement);

}  // namespace hornbeam
