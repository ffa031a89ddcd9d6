#pragma once

#include <optional>

#include "hornbeam/space_charge/field_solver.hpp"
#include "space_charge/beam_frame.hpp"
#include "space_charge/charge_summary.hpp"
#include "space_charge/kernels/pair_law.hpp"
#include "space_charge/particle_shape.hpp"

namespace hornbeam::space_charge {

/// One solve's input, checked, with what the direct sum and the tree both derive from it.
struct Problem {
  Problem(const Charges& all_charges, const SolverOptions& solver_options, Communicator& all_ranks);

  /// A frame that suits sources whose momenta are near `reference`.
  [[nodiscard]] BeamFrame frame_for(const Vec3& reference) const;

  /// The pair law in `frame`, which may be off by a relative error of `precision`.
  [[nodiscard]] PairLaw law_in(const BeamFrame& frame, double precision) const;

  const Charges& charges;  ///< this rank's; all that is derived is the same on every rank
  const SolverOptions& options;
  Communicator& ranks;
  ChargeSummary summary;
  std::optional<ParticleShape> shape;
};

/// Whether the targets are the particles or their mirror images behind the cathode.
enum class Side { real, image };

/// The laboratory position at which the sources' field is needed for a particle at `position`.
inline Vec3 target_position(const Problem& problem, const Vec3& position, Side side) {
  return side == Side::image ? mirror_point(position, *problem.options.cathode_z) : position;
}

inline LabField field_at_particle(const BeamFrame& frame, const FieldSum& sum, Side side) {
  return side == Side::image ? mirror_field(frame.to_lab(sum)) : frame.to_lab(sum);
}

/// Resizes `fields` to `count` zeros.
void clear_fields(Fields& fields, std::size_t count);

inline void add_field(Fields& fields, std::size_t i, const LabField& field) {
  fields.electric.set(i, fields.electric.get(i) + field.electric);
  fields.magnetic.set(i, fields.magnetic.get(i) + field.magnetic);
}

}  // namespace hornbeam::space_charge
