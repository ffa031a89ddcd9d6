#pragma once

#include <cstddef>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam::space_charge {

/// What one pass over the charges of all ranks tells.
struct ChargeSummary {
  std::size_t count = 0;
  double gross_charge = 0;    ///< the sum of magnitudes, C
  double momentum_range = 0;  ///< the diagonal of the box that holds every gamma beta
  double lowest_z = 0;        ///< m
  double highest_z = 0;
  /// Of a few hundred charged particles, spread evenly over the input.
  std::vector<Vec3> sample_positions;
  std::vector<Vec3> sample_momenta;
};

/// Throws InputError if the arrays differ in length or a value is out of range.
ChargeSummary summarise_charges(const Charges& charges, Communicator& ranks);

}  // namespace hornbeam::space_charge
