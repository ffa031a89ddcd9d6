#pragma once

#include <cstddef>
#include <vector>

#include "space_charge/problem.hpp"
#include "space_charge/tree/source_tree.hpp"

namespace hornbeam::space_charge {

/// The direct sum at a few particles. Before a solve it tells how strong the forces are, and so how large an
/// error the tolerance allows; afterwards it tells what the error was.
class SampleCheck {
 public:
  /// Relative L2 errors over the sample.
  struct Errors {
    double force = 0;
    double worst = 0;  ///< of force and electric field, with the strongest few weighted down
  };

  /// Picks the particles evenly along the tree's order, and so through the bunch. Each `shift` below 1 gives
  /// others.
  SampleCheck(const Problem& problem, const SourceTree& tree, double shift = 0);

  /// Adds the exact field of one family, and returns the typical size of its S.
  double add_family(const SourceTree& tree, const BeamFrame& frame, const PairLaw& law);

  /// Rms values (V/m) that close pairs do not inflate, so that they rather fall short of the true ones.
  [[nodiscard]] double typical_force() const;
  [[nodiscard]] double typical_electric_field() const;

  /// The rms force of the image charges, V/m.
  [[nodiscard]] double image_force() const;

  [[nodiscard]] Errors measure(const Fields& fields) const;

 private:
  [[nodiscard]] Vec3 force(std::size_t k, const LabField& field) const;
  [[nodiscard]] std::vector<Vec3> forces(const std::vector<LabField>& fields) const;
  [[nodiscard]] std::vector<std::size_t> places_in(const SourceTree& tree) const;

  const Problem& problem_;
  std::vector<std::size_t> particles_;  ///< those that this rank holds
  std::size_t first_own_ = 0;           ///< their place in the whole sample
  std::vector<Vec3> positions_;
  std::vector<Vec3> momenta_;
  std::vector<double> sharpening_;
  std::vector<LabField> exact_;
  std::vector<LabField> from_images_;
};

}  // namespace hornbeam::space_charge
