#include "space_charge/grid/grid_solver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/require.hpp"
#include "space_charge/grid/grid_check.hpp"
#include "space_charge/grid/resolution.hpp"
#include "space_charge/mesh/mesh_field.hpp"
#include "space_charge/rings/ring_field.hpp"
#include "space_charge/tree/tree_solver.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t most_cells = 500;

/// `auto` keeps a grid whose estimated error is within this, and takes one up within a share of it.
constexpr double allowed_misfit = 0.02;
constexpr double share_to_take_up = 0.7;
/// In a smaller bunch, shot noise hides a departure from round of that size, and the tree is quick.
constexpr double fewest_for_rings = 8000;
/// Below this many, the tree is quicker than the mesh.
constexpr double fewest_for_mesh = 20'000;

/// The currents are of first order in gamma beta across. The second has a factor of 0.05 to 0.65, the
/// most for a long beam that turns.
constexpr double error_per_heat = 0.4;

/// The sample's own noise stays below these.
constexpr double gross_coherent_error = 0.2;
constexpr double gross_scatter = 0.35;

/// No cell resolves the thickness of such a beam, so a grid's force across it would be noise. A layer that is
/// being emitted, and a beam in a pipe, have no better method.
bool is_sheet(const ChargeLayout& layout) {
  constexpr double thinnest = 3e-4;  // of its width
  auto sides = as_triple(layout.bounds.high - layout.bounds.low);
  std::ranges::sort(sides);
  return !layout.cathode && !layout.pipe && sides[0] < thinnest * sides[1];
}

}  // namespace

GridSolver::GridSolver(const SolverOptions& options, Communicator& ranks) : options_(options), ranks_(ranks) {
  brief.is_review = true;  // which suits a solve that stands alone
  for (const std::size_t cells : {options.cells_across, options.cells_along}) {
    require(cells == 0 || (cells >= 4 && cells <= most_cells),
            fmt::format("{} cells are out of range", cells),
            fmt::format("use from 4 to {}, or leave the number to the solver", most_cells));
  }
  if (options.method == SolverMethod::automatic) {
    options_.cells_across = options_.cells_along = 0;
    options_.one_rest_frame = false;
    tree_ = make_tree_solver(options, ranks);
    if (options.model == ParticleModel::point_to_point) {
      return;  // no grid is right for points
    }
  } else {
    require(options.softening == 0, "a grid gives the mean field, which has no softening", "remove it");
    tree_ = make_tree_solver(
        {.model = ParticleModel::mean_field, .tolerance = 1e-2, .cathode_z = options.cathode_z}, ranks);
  }
  if (options.method != SolverMethod::mesh) {
    candidates_.push_back({SolverMethod::rings, make_ring_field(options_)});
  }
#ifdef HORNBEAM_WITH_FFTW
  if (options.method != SolverMethod::rings) {
    candidates_.push_back({SolverMethod::mesh, make_mesh_field(options_)});
  }
#endif
  require(!candidates_.empty(), "this Hornbeam was built without FFTW, which the method mesh needs",
          "use another method, or install FFTW (Debian: libfftw3-dev) and build again");
}

template <class Solve>
SolveReport GridSolver::leave_to_tree(const Solve& solve) {
  tree_->brief = brief;
  tree_->walls = walls;
  const SolveReport report = solve();
  outcome = {SolverMethod::tree, tree_->outcome.misfit};
  if (walls.pipe_radius) {
    outcome.misfit = {1, MisfitCause::too_fine};  // the tree knows no pipe
  }
  return report;
}

SolveReport GridSolver::solve(const Charges& charges, Fields& fields) {
  SolveReport report;
  const GridField* const grid = solve_on_grid(charges, report);
  if (grid == nullptr) {
    return leave_to_tree([&] { return tree_->solve(charges, fields); });
  }
  gather_fields(charges, layout_, *grid, fields_, fields);
  // Outside a run, this is all that the caller learns of the misfit.
  report.sampled_error = std::max(report.sampled_error.value_or(0), outcome.misfit.value_or(Misfit{}).error);
  return report;
}

SolveReport GridSolver::add_force(const Charges& charges, Vec3Array& force) {
  SolveReport report;
  if (const GridField* const grid = solve_on_grid(charges, report)) {
    gather_force(charges, layout_, *grid, fields_, force);
    return report;
  }
  return leave_to_tree([&] { return tree_->add_force(charges, force); });
}

/// Leaves the field at the nodes of the grid that it returns, if any is to be used.
const GridField* GridSolver::solve_on_grid(const Charges& charges, SolveReport& report) {
  const bool may_choose = options_.method == SolverMethod::automatic;
  bool has_layout = false;
  bool is_cheaper = brief.last_method.has_value();  // than the last method
  for (const auto& [method, grid] : candidates_) {
    is_cheaper = is_cheaper && method != brief.last_method;
    const double fewest = !may_choose                     ? 0
                          : method == SolverMethod::rings ? fewest_for_rings
                                                          : fewest_for_mesh;
    const auto count = static_cast<double>(std::max(brief.outlook.count, ranks_.sum(charges.size())));
    if (may_choose && ((is_cheaper && !brief.is_review) || count < fewest)) {
      continue;
    }
    if (!std::exchange(has_layout, true)) {
      layout_ = measure_layout(charges, options_.cathode_z, walls, brief.outlook, ranks_);
    }
    if (!layout_.has_extent() || layout_.count_in_bunch < fewest || is_sheet(layout_)) {
      continue;
    }
    const double allowed = !may_choose ? HUGE_VAL : (is_cheaper ? share_to_take_up : 1) * allowed_misfit;
    const Misfit misfit =
        try_grid(*grid, charges, allowed, brief.is_review || method != brief.last_method, report);
    if (misfit.error <= allowed) {
      outcome = {method, misfit};
      return grid.get();
    }
  }
  return nullptr;
}

/// Gives up as soon as the misfit is more than `allowed`.
Misfit GridSolver::try_grid(GridField& grid, const Charges& charges, double allowed, bool is_sampled,
                            SolveReport& report) {
  Misfit misfit{options_.one_rest_frame ? 0 : error_per_heat * std::pow(layout_.transverse_momentum, 2),
                MisfitCause::too_hot};
  const auto is_ruled_out = [&](const Misfit& more) {
    misfit.include({ranks_.max(more.error), more.cause});
    return misfit.error > allowed;
  };
  if (is_ruled_out(grid.judge_shape(charges, layout_, ranks_))) {
    return misfit;
  }
  grid.lay_over(layout_);
  const std::vector<Band> bands = choose_bands(layout_, options_.one_rest_frame);
  Band whole = bands.front();
  whole.most_boost = bands.back().most_boost;
  deposit(charges, layout_, whole, grid, sources_, ranks_);
  if (is_ruled_out({error_of_rough_sources(sources_, grid, layout_), MisfitCause::too_fine})) {
    return misfit;
  }
  fields_.assign(grid.node_count(), {});
  for (const Band& band : bands) {
    if (bands.size() == 1 || deposit(charges, layout_, band, grid, sources_, ranks_)) {
      grid.add_field(sources_, band, layout_, fields_);
    }
  }
  if (bands.size() > 1) {
    deposit(charges, layout_, whole, grid, sources_, ranks_);
  }
  if (is_ruled_out({error_of_rough_fields(sources_, fields_, grid), MisfitCause::too_fine})) {
    return misfit;
  }
  if (is_sampled && !layout_.pipe) {
    const auto add_own = [&](const Charges& at, Vec3Array& force) {
      gather_force(at, layout_, grid, fields_, force);
    };
    const GridSample sample = sample_grid(charges, layout_, options_, walls, add_own, ranks_);
    report.sampled_error = sample.coherent;
    misfit.include({sample.coherent > gross_coherent_error ? sample.coherent : 0, MisfitCause::sampled});
    misfit.include({sample.scatter > gross_scatter ? sample.scatter : 0, MisfitCause::sampled});
  }
  return misfit;
}

std::unique_ptr<Solver> make_grid_solver(const SolverOptions& options, Communicator& ranks) {
  return std::make_unique<GridSolver>(options, ranks);
}

}  // namespace hornbeam::space_charge
