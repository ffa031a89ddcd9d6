#include "space_charge/methods.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/require.hpp"
#include "space_charge/direct_sum.hpp"
#include "space_charge/grid/grid_solver.hpp"
#include "space_charge/published/paper_treecode.hpp"
#include "space_charge/tree/tree_solver.hpp"

namespace hornbeam {

std::span<const Method> solver_methods() {
  using namespace space_charge;
  static const std::vector<Method> methods{
      {SolverMethod::tree, "tree", {"tolerance"}, make_tree_solver},
      {SolverMethod::rings, "rings", {"cells_across", "cells_along", "one_rest_frame"}, make_grid_solver},
      {SolverMethod::mesh, "mesh", {"cells_across", "cells_along", "one_rest_frame"}, make_grid_solver},
      {SolverMethod::automatic, "auto", {"tolerance"}, make_grid_solver},
      {SolverMethod::direct, "direct", {}, make_direct_solver},
      {SolverMethod::uniform, "uniform", {"degree", "eta", "leaf_size"}, make_published_solver},
      {SolverMethod::stretch, "stretch", {"degree", "eta", "leaf_size"}, make_published_solver},
      {SolverMethod::rest_frame, "rest-frame", {"degree", "eta", "leaf_size"}, make_published_solver}};
  return methods;
}

bool Method::takes(std::string_view key) const { return std::ranges::find(keys, key) != keys.end(); }

const Method& method_of(const SolverOptions& options) {
  const auto found = std::ranges::find(solver_methods(), options.method, &Method::id);
  require(found != solver_methods().end(), "the solver's method is not known",
          "use a SolverMethod by its name");
  return *found;
}

std::unique_ptr<space_charge::Solver> make_field_solver(const SolverOptions& options, Communicator& ranks) {
  require(options.tolerance >= 1e-8 && options.tolerance <= 1e-2,
          fmt::format("tolerance {} is out of range", options.tolerance),
          "use a tolerance from 1e-8 to 1e-2");
  require(std::isfinite(options.softening) && options.softening >= 0,
          fmt::format("softening {} m is out of range", options.softening), "use a length of zero or more");
  require(options.softening == 0 || options.model == ParticleModel::point_to_point,
          "softening applies to the model point_to_point alone",
          "remove it: mean_field shapes its own particles");
  require(std::isfinite(options.cathode_z.value_or(0)), "the cathode's position is not finite",
          "give it in metres");
  return method_of(options).make(options, ranks);
}

std::unique_ptr<FieldSolver> make_field_solver(const SolverOptions& options) {
  return make_field_solver(options, single_rank());
}

}  // namespace hornbeam
