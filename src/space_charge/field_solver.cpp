#include "hornbeam/space_charge/field_solver.hpp"

#include <fmt/core.h>

#include <cmath>

#include "hornbeam/core/error.hpp"
#include "space_charge/direct_sum.hpp"
#include "space_charge/paper_treecode.hpp"
#include "space_charge/shared_solver.hpp"
#include "space_charge/tree_solver.hpp"

namespace hornbeam {
namespace {

/// The methods that keep nothing between solves and do not measure their error.
class PlainSolver final : public FieldSolver {
 public:
  PlainSolver(const SolverOptions& options, Communicator& ranks) : options_(options), ranks_(ranks) {}

  SolveReport solve(const Charges& charges, Fields& fields) override {
    if (options_.method == SolverMethod::direct) {
      sum_directly(Problem(charges, options_, ranks_), 1e-13, fields);
    } else {
      sum_as_published(charges, options_, fields);
    }
    return {};
  }

 private:
  SolverOptions options_;
  Communicator& ranks_;
};

void require(bool condition, const std::string& cause, const std::string& remedy) {
  if (!condition) {
    throw InputError({}, cause, remedy);
  }
}

void check_published_options(const SolverOptions& options) {
  require(options.degree >= 1 && options.degree <= highest_published_degree,
          fmt::format("degree {} is out of range", options.degree),
          fmt::format("use a degree from 1 to {}", highest_published_degree));
  require(options.eta > 0 && options.eta < 1, fmt::format("eta {} is out of range", options.eta),
          "use an eta between 0 and 1");
  require(options.model == ParticleModel::point_to_point && options.softening == 0 && !options.cathode_z,
          "the methods uniform, stretch and rest-frame treat only bare point charges",
          "use the method tree or direct for mean_field, softening or image charges");
}

void check_options(const SolverOptions& options) {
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
  if (options.method != SolverMethod::tree && options.method != SolverMethod::direct) {
    check_published_options(options);
  }
}

}  // namespace

std::unique_ptr<FieldSolver> make_field_solver(const SolverOptions& options, Communicator& ranks) {
  check_options(options);
  if (options.method == SolverMethod::tree) {
    return make_tree_solver(options, ranks);
  }
  require(options.method == SolverMethod::direct || ranks.is_alone(),
          "the methods uniform, stretch and rest-frame run on one rank only",
          "use the method tree or direct");
  return std::make_unique<PlainSolver>(options, ranks);
}

std::unique_ptr<FieldSolver> make_field_solver(const SolverOptions& options) {
  return make_field_solver(options, single_rank());
}

}  // namespace hornbeam
