#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/box.hpp"
#include "elements/momentum_bounds.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam {

/// The range of the z of `frame` over a box in the laboratory, widened to cover rounding and
/// table_end_margin.
Extent depth_in(const Frame& frame, const Box& box);

/// The space between two parallel planes in which an element or half a bend acts, or a single plane.
struct Region {
  Frame frame;
  Extent extent;
  const PlacedElement* placed = nullptr;  ///< null for a screen
  std::size_t index = 0;                  ///< in the lattice, or among the screens
  const Element* element = nullptr;       ///< what acts here, in `frame`; null for a bare plane
  int leg = 0;
  bool hands_over = false;                 ///< particles beyond this plane pass to the next leg
  const MomentumLimits* limits = nullptr;  ///< the element's, if it has any

  [[nodiscard]] double depth(const Vec3& point) const { return dot(frame.z_axis, point - frame.origin); }
  [[nodiscard]] bool holds(double z) const { return z >= extent.begin && z <= extent.end; }
  [[nodiscard]] bool touches(const Box& box) const;
  [[nodiscard]] bool may_absorb(const Box& box) const;
  /// Whether the `limits`, which must be there, remove a particle of this gamma beta in the laboratory.
  [[nodiscard]] bool rejects(const Vec3& momentum, const Species& species, double time) const {
    return limits->rejects(frame.vector_to_local(momentum), species.rest_energy, time);
  }
};

/// Those of the elements, then one for each screen. They refer to `simulation`.
std::vector<Region> regions_of(const Simulation& simulation);

/// Finds the regions near a group of particles. It remembers those of a larger box, so that the whole line
/// is searched only now and then. One belongs to one thread.
class Neighbourhood {
 public:
  explicit Neighbourhood(std::span<const Region> regions);

  /// In the line's order; valid until the next call.
  std::span<const Region* const> touching(const Box& box, int leg);

  [[nodiscard]] bool has_legs() const { return !handovers_.empty(); }
  /// The leg of a particle that was on `leg` and has come to `position`.
  [[nodiscard]] int leg_at(int leg, const Vec3& position) const;

 private:
  std::span<const Region> regions_;
  std::vector<const Region*> handovers_;
  std::optional<Box> searched_;
  std::vector<const Region*> candidates_;
  std::vector<const Region*> touching_;
};

/// Sums the elements' fields in the laboratory. One belongs to one thread.
class LatticeField {
 public:
  /// Points that move come with their velocities, m/s.
  void evaluate(std::span<const Region* const> regions, const FieldPoints& points, FieldSamples& samples,
                const VectorLanes* velocities = nullptr);

 private:
  void add_selection(const Region& region, const FieldPoints& points, const VectorLanes* velocities,
                     FieldSamples& samples);

  FieldPoints local_points_;
  FieldSamples local_samples_;
};

}  // namespace hornbeam
