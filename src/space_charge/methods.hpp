#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "space_charge/solver.hpp"

namespace hornbeam {

/// A row of the table of solvers, which serves decks, `field`, Python and `converge` alike.
struct Method {
  SolverMethod id;
  std::string_view name;
  std::vector<std::string_view> keys;  ///< the members of SolverOptions that set its error
  /// Throws InputError for options that this method cannot meet.
  std::unique_ptr<space_charge::Solver> (*make)(const SolverOptions& options, Communicator& ranks);

  [[nodiscard]] bool takes(std::string_view key) const;
};

/// The default comes first.
std::span<const Method> solver_methods();
const Method& method_of(const SolverOptions& options);

/// A solver for charges that are spread over `ranks`. Each gives its own and gets their fields. Any spread is
/// right; that of choose_owners is quick.
std::unique_ptr<space_charge::Solver> make_field_solver(const SolverOptions& options, Communicator& ranks);

}  // namespace hornbeam
