#pragma once

#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "core/frame.hpp"
#include "elements/field_batch.hpp"

namespace hornbeam {

/// A range of an element's own z, in m. Either end may be infinite.
struct Extent {
  double begin = -std::numeric_limits<double>::infinity();
  double end = std::numeric_limits<double>::infinity();

  static Extent centred(double length) { return {-length / 2, length / 2}; }

  [[nodiscard]] bool holds(double z) const { return z >= begin && z <= end; }
  [[nodiscard]] bool overlaps(const Extent& other) const { return other.begin <= end && other.end >= begin; }
  /// The shares of the way from `from` to `to` at which it enters and leaves the range, if it touches it.
  [[nodiscard]] std::optional<std::pair<double, double>> clip(double from, double to) const;
};

/// Where an element has a field, across its own axis.
struct Outline {
  Extent x;
  Extent y;
  double radius = std::numeric_limits<double>::infinity();  ///< m
  double hole = 0;                                          ///< m; the radius within which it has none

  [[nodiscard]] bool holds(const Vec3& local) const {
    const double r2 = local.x * local.x + local.y * local.y;
    return x.holds(local.x) && y.holds(local.y) && r2 <= radius * radius && r2 >= hole * hole;
  }
};

/// The integrals along z through a thin layer of field.
struct ThinField {
  Vec3 electric;  ///< V
  Vec3 magnetic;  ///< T m
};

/// A particle this close to the end of a table has crossed it, m. So tables abut despite rounding.
inline constexpr double table_end_margin = 1e-9;

/// A field or an obstacle, in its own coordinates. It is immutable, so threads and placements share it.
class Element {
 public:
  explicit Element(const Extent& extent) : extent_(extent) {}
  virtual ~Element() = default;

  /// The element does nothing outside this. The tracker ends a sub-step on each of its two faces.
  [[nodiscard]] const Extent& extent() const { return extent_; }

  /// The hardware's extent, which leaves out the tails of a fringe field.
  [[nodiscard]] virtual Extent body() const { return extent_; }

  /// Only a grid has limits, which the tracker warns of.
  [[nodiscard]] virtual Outline outline() const { return {}; }

  /// Adds the field at `points`, which all lie within the extent.
  virtual void add_field(const FieldPoints& /*points*/, FieldSamples& /*samples*/) const {}

  /// The integral of B dz (T m) through the thin fringe that Maxwell's equations demand of a hard edge, at
  /// `point` on the first face. The second face has the opposite.
  [[nodiscard]] virtual Vec3 entrance_fringe(const Vec3& /*point*/) const { return {}; }

  /// What stands in for the field that a table leaves out, at `point` on one of its ends: the thin fringe
  /// that would lead from no field to that at `point`, along +z.
  [[nodiscard]] virtual ThinField table_end(const Vec3& /*point*/, double /*time*/) const { return {}; }

  /// For a field that is a series in r: the least radius, over that range of z, at which it is far off, m.
  [[nodiscard]] virtual double series_radius(const Extent& /*depth*/) const {
    return std::numeric_limits<double>::infinity();
  }

  /// Further planes on which the field jumps, so that sub-steps end there too: z = 0 of each frame.
  [[nodiscard]] virtual std::vector<Frame> sides() const { return {}; }

  /// False only if nothing is absorbed within `radius` of the axis over that range of z.
  [[nodiscard]] virtual bool may_absorb(const Extent& /*depth*/, double /*radius*/) const { return false; }

  /// The share of the straight way from `from` to `to` after which a particle is absorbed, if it is.
  [[nodiscard]] virtual std::optional<double> first_hit(const Vec3& /*from*/, const Vec3& /*to*/) const {
    return std::nullopt;
  }

 private:
  Extent extent_;
};

/// The planes at the finite ends of a range of x and one of y.
std::vector<Frame> sides_of_box(const Extent& x, const Extent& y);

}  // namespace hornbeam
