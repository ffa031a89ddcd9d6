#pragma once

#include <cstddef>
#include <vector>

#include "hornbeam/space_charge/field_solver.hpp"

// A plain scalar direct sum that shares no code with the solvers.
namespace hornbeam::testing {

/// Fields at some of the particles.
struct ReferenceFields {
  std::vector<std::size_t> targets;
  Fields fields;
};

/// The fields of point charges at every `stride`-th particle, from `first` on.
ReferenceFields reference_fields(const Charges& charges, const SolverOptions& options = {},
                                 std::size_t stride = 1, std::size_t first = 0);

/// Relative L2 errors.
struct FieldErrors {
  double force = 0;  ///< of E + v x B
  double electric = 0;
  double magnetic = 0;
};

FieldErrors field_errors(const Charges& charges, const Fields& fields, const ReferenceFields& reference);

/// Against another solver's fields at all particles.
FieldErrors field_errors(const Charges& charges, const Fields& fields, const Fields& reference);

Fields solve(const Charges& charges, const SolverOptions& options);

}  // namespace hornbeam::testing
