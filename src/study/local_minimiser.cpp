#include "study/local_minimiser.hpp"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>
#include <new>

namespace hornbeam::study {
namespace {

/// NLopt's own C++ class would lose the type of an exception.
class Nlopt {
 public:
  using Cost = std::function<double(const Coordinates&, std::span<double>)>;
  using Constraints = decltype(LocalProblem::constraints);

  Nlopt(nlopt_algorithm algorithm, std::size_t size, Cost cost)
      : options_(nlopt_create(algorithm, static_cast<unsigned>(size)), nlopt_destroy),
        cost_(std::move(cost)) {
    if (!options_) {
      throw std::bad_alloc();
    }
    nlopt_set_min_objective(get(), call_cost, this);
  }
  Nlopt(const Nlopt&) = delete;
  Nlopt& operator=(const Nlopt&) = delete;

  [[nodiscard]] nlopt_opt get() const { return options_.get(); }

  void constrain(std::size_t count, Constraints constraints) {
    constraints_ = std::move(constraints);
    nlopt_add_inequality_mconstraint(get(), static_cast<unsigned>(count), call_constraints, this, nullptr);
  }

  /// An end by rounding errors is as good as any other.
  void run(Coordinates& point) {
    double least = 0;
    nlopt_optimize(get(), point.data(), &least);
    if (exception_) {
      std::rethrow_exception(exception_);
    }
  }

 private:
  template <typename Call>
  void guard(unsigned size, const double* point, const Call& call) noexcept {
    try {
      if (!exception_ && std::all_of(point, point + size, [](double x) { return std::isfinite(x); })) {
        return call(Coordinates(point, point + size));
      }
    } catch (...) {
      exception_ = std::current_exception();
    }
    nlopt_force_stop(get());
  }

  static double call_cost(unsigned size, const double* point, double* gradient, void* data) {
    Nlopt& self = *static_cast<Nlopt*>(data);
    double cost = 0;
    self.guard(size, point, [&](const Coordinates& x) {
      cost = self.cost_(x, {gradient, gradient != nullptr ? size : 0});
    });
    return cost;
  }

  static void call_constraints(unsigned count, double* values, unsigned size, const double* point,
                               double* /*gradient*/, void* data) {
    Nlopt& self = *static_cast<Nlopt*>(data);
    std::fill_n(values, count, 0);
    self.guard(size, point, [&](const Coordinates& x) { std::ranges::copy(self.constraints_(x), values); });
  }

  std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> options_;
  Cost cost_;
  Constraints constraints_;
  std::exception_ptr exception_;
};

}  // namespace

void minimise_locally(LocalMethod method, const LocalProblem& problem, Coordinates start, double first_step,
                      double last_step) {
  Nlopt nlopt(method == LocalMethod::bobyqa   ? NLOPT_LN_BOBYQA
              : method == LocalMethod::cobyla ? NLOPT_LN_COBYLA
                                              : NLOPT_LN_NELDERMEAD,
              start.size(), [&](const Coordinates& x, std::span<double>) { return problem.cost(x); });
  if (problem.constraint_count > 0) {
    nlopt.constrain(problem.constraint_count, problem.constraints);
  }
  nlopt_set_lower_bounds1(nlopt.get(), 0);
  nlopt_set_upper_bounds1(nlopt.get(), 1);
  nlopt_set_initial_step1(nlopt.get(), first_step);
  nlopt_set_xtol_abs1(nlopt.get(), last_step);
  // A method that crawls along a valley does better when it starts afresh.
  constexpr int calls_per_coordinate = 30;
  nlopt_set_maxeval(nlopt.get(), calls_per_coordinate * static_cast<int>(start.size()));
  nlopt.run(start);
}

Coordinates minimise_convex(const std::function<double(const Coordinates&, std::span<double>)>& cost,
                            const Coordinates& lower, const Coordinates& upper) {
  Coordinates point(lower.size());
  Nlopt nlopt(NLOPT_LD_SLSQP, point.size(), cost);
  nlopt_set_lower_bounds(nlopt.get(), lower.data());
  nlopt_set_upper_bounds(nlopt.get(), upper.data());
  nlopt_set_xtol_rel(nlopt.get(), 1e-9);
  nlopt_set_maxeval(nlopt.get(), 2000);
  nlopt.run(point);
  return point;
}

}  // namespace hornbeam::study
