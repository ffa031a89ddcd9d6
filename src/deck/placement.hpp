#pragma once

#include "core/frame.hpp"
#include "deck/section.hpp"

namespace hornbeam {

/// A position and the angles of rotated_frame.
struct Placement {
  Vec3 origin;
  Vec3 angles;
  bool along_path = false;  ///< whether origin.z is a path length

  [[nodiscard]] Frame frame() const { return rotated_frame(origin, angles); }
  /// Without origin.z.
  [[nodiscard]] Frame across_path() const { return rotated_frame({origin.x, origin.y, 0}, angles); }
  /// `inner`, which is given in this placement's frame, in the frame around that.
  [[nodiscard]] Placement compose(const Placement& inner) const;

  friend bool operator==(const Placement&, const Placement&) = default;
};

/// Of a vector, such as `offset`.
inline constexpr Part pivot_key{
    "pivot", "what the rotation turns about: its origin if left out, or the middle of its length"};

KeyTable component_keys(const Dimension& dimension);

/// `table` with the keys that place something added.
KeyTable with_placement(KeyTable table);

/// The key that ties an element or screen to a leg.
inline constexpr Part leg_key{"leg", "the leg whose particles it meets, or 'all'"};

/// Reads the keys that with_placement adds, but for `frame`. `position` says whether z or s must be there.
Placement read_placement(const Section& section, Presence position);

/// The same for an item that has been read before.
Placement reread_placement(const Value& item);

/// Rewrites those keys in `item`, so that they read back as exactly `placement`.
void write_placement(Node& item, const Placement& placement);

}  // namespace hornbeam
