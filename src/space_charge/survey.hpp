#pragma once

#include <cstddef>
#include <vector>

#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam {

/// What one pass over the charges tells.
struct Survey {
  double gross_charge = 0;    ///< the sum of magnitudes, C
  double momentum_range = 0;  ///< the diagonal of the box that holds every gamma beta
  double lowest_z = 0;        ///< m
  double highest_z = 0;
  /// The indices of a few hundred charged particles, spread evenly over the input.
  std::vector<std::size_t> representatives;
};

/// Throws InputError if the arrays differ in length or a value is out of range.
Survey survey_charges(const Charges& charges);

}  // namespace hornbeam
