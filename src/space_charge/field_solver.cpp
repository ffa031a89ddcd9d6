#include "hornbeam/space_charge/field_solver.hpp"

#include <fmt/core.h>

#include <cmath>

#include "hornbeam/core/error.hpp"
#include "space_charge/direct_sum.hpp"
#include "space_charge/tree_solver.hpp"

namespace hornbeam {
namespace {

class DirectSolver final : public FieldSolver {
 public:
  explicit DirectSolver(const SolverOptions& options) : options_(options) {}

  SolveReport solve(const Charges& charges, Fields& fields) override {
    sum_directly(Problem(charges, options_), 1e-13, fields);
    return {};
  }

 private:
  SolverOptions options_;
};

void require(bool condition, const std::string& cause, const std::string& remedy) {
  if (!condition) {
    throw InputError({}, cause, remedy);
  }
}

void check_published_options(const SolverOptions& options) {
  require(options.degree >= 1 && options.degree <= 12,
          fmt::format("degree {} is out of range", options.degree), "use a degree from 1 to 12");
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

std::unique_ptr<FieldSolver> make_field_solver(const SolverOptions& options) {
  check_options(options);
  if (options.method == SolverMethod::tree) {
    return make_tree_solver(options);
  }
  return std::make_unique<DirectSolver>(options);
}

}  // namespace hornbeam
