#pragma once

#include "hornbeam/space_charge/field_solver.hpp"
#include "space_charge/beam_frame.hpp"
#include "space_charge/charge_summary.hpp"
#include "space_charge/images.hpp"
#include "space_charge/kernels/pair_law.hpp"
#include "space_charge/shapes/particle_shape.hpp"

namespace hornbeam::space_charge {

/// One solve's input, checked, with what the direct sum and the tree both derive from it.
struct Problem {
  Problem(const Charges& all_charges, const SolverOptions& solver_options, Communicator& all_ranks,
          std::optional<double> anode_z = std::nullopt);

  /// A frame that suits sources whose momenta are near `reference`.
  [[nodiscard]] BeamFrame frame_for(const Vec3& reference) const;

  /// The pair law in `frame`, which may be off by a relative error of `precision`.
  [[nodiscard]] PairLaw law_in(const BeamFrame& frame, double precision) const;

  /// A point does not feel its own image, which belongs to the work function. A shape is a piece of a cloud,
  /// and does.
  [[nodiscard]] bool has_shapes() const { return !shapes.of_part.empty(); }

  /// The particle at `place` in the order of the parts.
  [[nodiscard]] std::size_t particle_at(std::size_t place) const {
    return has_shapes() ? shapes.parts.order[place] : place;
  }

  [[nodiscard]] double sharpening_of(std::size_t particle) const {
    return shapes.sharpening.empty() ? 1 : shapes.sharpening[particle];
  }

  const Charges& charges;  ///< this rank's; all that is derived is the same on every rank
  const SolverOptions& options;
  Communicator& ranks;
  ChargeSummary summary;
  std::vector<Side> sides;  ///< the real one first
  LocalShapes shapes;
};

/// Zero if there are no values.
double median(std::vector<double> values);

/// Resizes `fields` to `count` zeros.
void clear_fields(Fields& fields, std::size_t count);

inline void add_field(Fields& fields, std::size_t i, const LabField& field) {
  fields.electric.set(i, fields.electric.get(i) + field.electric);
  fields.magnetic.set(i, fields.magnetic.get(i) + field.magnetic);
}

}  // namespace hornbeam::space_charge
