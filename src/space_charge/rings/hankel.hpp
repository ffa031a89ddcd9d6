#pragma once

#include <cstddef>
#include <vector>

#include "space_charge/grid/node_grid.hpp"

namespace hornbeam::space_charge {

/// A quadrature over the wavenumbers k of the Hankel transform, for rings at the radii 0, 1, 2 and so on. A
/// ring of unit charge at r' has the potential: the integral of J0(k r) J0(k r') exp(-k |z|) dk.
///
/// The wavenumbers are evenly spaced where the Bessel functions oscillate. Towards zero they are spaced by a
/// factor, which serves a beam of any length.
struct HankelRule {
  explicit HankelRule(std::size_t ring_count);
  /// Within a grounded pipe of that radius, the integral becomes a sum over the k with J0(k radius) = 0.
  HankelRule(std::size_t ring_count, double pipe_radius);

  std::size_t rings;
  std::vector<float> wavenumbers;  ///< descending, and a multiple of `together`
  /// They include a filter, which spreads a ring over a few radii without biasing a smooth field.
  std::vector<float> weights;
  /// [ring][wavenumber]: J0 in the slots of scalars, and J1 in those of vectors.
  std::vector<GridNode> bessel;

  static constexpr std::size_t together = 8;

  /// How many of the wavenumbers a beam needs whose rest-frame length is so many rings.
  [[nodiscard]] std::size_t count_for(double length) const;

 private:
  void add_wavenumber(double k, double step);
  void tabulate_bessel();
};

inline constexpr std::size_t most_rings = 512;

/// One with at least so many rings, of which there may be `most_rings`. It is made on first use.
const HankelRule& hankel_rule(std::size_t rings);

/// From the rings of one slice to the first `count` wavenumbers.
void to_wavenumbers(const HankelRule& rule, std::size_t count, const GridNode* rings, GridNode* spectrum);

/// Adds the reverse. The weights must be in the spectrum.
void add_to_rings(const HankelRule& rule, std::size_t count, const GridNode* spectrum, GridNode* rings);

}  // namespace hornbeam::space_charge
