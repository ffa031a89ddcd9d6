#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "tracking/particles.hpp"
#include "tracking/push/beamline.hpp"

// A plane across the orbit may lie on the edge of an element, whose face may even be slanted against it. As
// in a lattice code, such a cut is taken to be in a gap of no length: what ends there lies wholly before it,
// and what begins there wholly behind it. So particles start a margin before the first cut and end a margin
// behind the second, and cover both margins in only those fields that go on across the cut.
namespace hornbeam {

/// The line where the reference particle passes a plane.
class LineCut {
 public:
  /// Refers to `simulation` and its `regions`. `is_start` is whether the beam starts here.
  LineCut(const Simulation& simulation, std::span<const Region> regions, const Particle& reference,
          bool is_start);

  enum class Side { before, across, behind };
  /// Where a region with a field lies.
  [[nodiscard]] Side side_of(const Region& region) const;
  [[nodiscard]] const Particle& reference() const { return reference_; }

  /// Moves a particle for a short `time` (s), either way, in the fields that go on across the cut.
  void glide(Particle& particle, double time) const;
  /// The same until it is on the plane z = 0 of `frame`.
  void glide_onto(const Frame& frame, Particle& particle) const;

  /// Those fields at the reference particle: E (V/m) and B (T).
  [[nodiscard]] std::pair<Vec3, Vec3> fields() const;

 private:
  [[nodiscard]] bool starts_within(const Region& region) const;

  const Simulation& simulation_;
  Particle reference_;
  bool is_start_;
  std::vector<std::shared_ptr<const Element>> continued_;
  std::vector<Region> across_;
};

/// Brings at most a batch of particles from the cut `from` onto the plane z = 0 of `plane`, at the cut `to`.
/// Nothing absorbs them. They must be nearer to the reference at both cuts than the `margin` (m). Without
/// `from`, they start as the beam does. Returns whether they could be followed.
bool carry_to_cut(const Simulation& simulation, std::vector<Region> regions, const LineCut* from,
                  const LineCut& to, const Frame& plane, double margin, std::span<Particle> particles);

}  // namespace hornbeam
