#include "study/least_squares.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "study/local_minimiser.hpp"

namespace hornbeam::study {
namespace {

/// The misses' derivatives, [miss][coordinate].
using Jacobian = std::vector<Coordinates>;

/// A difference goes the other way where it would leave the cube or its run fails.
Jacobian measure_jacobian(const TryPoints& try_points, const Trial& centre, double difference) {
  const std::size_t size = centre.point.size();
  const auto beside = [&](std::size_t axis, double shift) {
    Coordinates point = centre.point;
    point[axis] = std::clamp(point[axis] + (point[axis] + difference > 1 ? -shift : shift), 0.0, 1.0);
    return point;
  };
  std::vector<Coordinates> points(size);
  for (std::size_t axis = 0; axis < size; ++axis) {
    points[axis] = beside(axis, difference);
  }
  const std::vector<Trial> trials = try_points(points);
  Jacobian jacobian(centre.misses.size(), Coordinates(size));
  for (std::size_t axis = 0; axis < size; ++axis) {
    const Trial other = trials[axis].is_usable ? trials[axis] : try_points({beside(axis, -difference)})[0];
    const double distance = other.point[axis] - centre.point[axis];
    for (std::size_t i = 0; i < other.misses.size() && distance != 0; ++i) {
      jacobian[i][axis] = (other.misses[i].size - centre.misses[i].size) / distance;
    }
  }
  return jacobian;
}

/// The misfit that the linear model gives after `step`, and its gradient if there is room for it.
double model_misfit(const Trial& from, const Jacobian& jacobian, const Coordinates& step,
                    std::span<double> gradient = {}) {
  std::ranges::fill(gradient, 0);
  double sum = 0;
  for (std::size_t i = 0; i < jacobian.size(); ++i) {
    Miss miss = from.misses[i];
    miss.size += inner_product(jacobian[i], step);
    sum += miss.residual() * miss.residual();
    for (std::size_t axis = 0; axis < gradient.size(); ++axis) {
      gradient[axis] += 2 * miss.residual() * jacobian[i][axis];
    }
  }
  return sum;
}

/// The least of the modelled misfit over `scale`, plus the square of the step over `reach`.
Coordinates solve_model(const Trial& from, const Jacobian& jacobian, double scale, double reach) {
  Coordinates lower;
  Coordinates upper;
  for (const double x : from.point) {
    lower.push_back(-x);
    upper.push_back(1 - x);
  }
  const auto cost = [&](const Coordinates& step, std::span<double> gradient) {
    const double modelled = model_misfit(from, jacobian, step, gradient);
    for (std::size_t axis = 0; axis < gradient.size(); ++axis) {
      gradient[axis] = gradient[axis] / scale + 2 * step[axis] / (reach * reach);
    }
    return modelled / scale + inner_product(step, step) / (reach * reach);
  };
  return minimise_convex(cost, lower, upper);
}

/// Levenberg and Marquardt's step. The damping holds it within `reach`, whatever part of the misfit is beyond
/// repair.
Coordinates damped_step(const Trial& from, const Jacobian& jacobian, double reach) {
  constexpr double any_reach = 1e3;
  const double misfit = from.misfit();
  Coordinates step(from.point.size());
  if (misfit > 0) {
    step = solve_model(from, jacobian, misfit, any_reach);
  }
  const double reparable = misfit - model_misfit(from, jacobian, step);
  return reparable > 0 ? solve_model(from, jacobian, reparable, reach) : step;
}

Trial take_step(const TryPoints& try_points, const Trial& from, const Coordinates& step) {
  return try_points({clamped_to_cube(shifted(from.point, step, 1))})[0];
}

/// The best of a few steps with one Jacobian, or else `from`. It adjusts `reach`.
Trial advance(const TryPoints& try_points, const Trial& from, const Jacobian& jacobian, double& reach) {
  constexpr int most_tries = 5;
  constexpr double least_promise = 1e-5;  // of the misfit
  for (int tries = 0; tries < most_tries; ++tries) {
    const Coordinates step = damped_step(from, jacobian, reach);
    const double promised = from.misfit() - model_misfit(from, jacobian, step);
    if (!(promised > least_promise * from.misfit())) {
      break;
    }
    const auto kept_share = [&](const Trial& trial) {
      return trial.loses_beam && !from.loses_beam ? 0 : (from.misfit() - trial.misfit()) / promised;
    };
    Trial next = take_step(try_points, from, step);
    if (next.is_usable && kept_share(next) < 0.75) {
      // A straight step leaves a curved valley, and a second one leads back into it.
      const Trial corrected = take_step(try_points, next, damped_step(next, jacobian, reach / 2));
      next = kept_share(corrected) > kept_share(next) ? corrected : next;
    }
    if (kept_share(next) > 0) {
      reach *= kept_share(next) > 0.6 ? 2 : kept_share(next) < 0.25 ? 0.5 : 1;
      return next;
    }
    reach = std::min(reach / 3, 2 * std::sqrt(inner_product(step, step)));
  }
  return from;
}

}  // namespace

Trial meet_goals(const TryPoints& try_points, Trial start, bool polishes) {
  // The first suits most lines. The second bridges noise, and the third suits bounds that are far too wide.
  constexpr std::array differences{1e-3, 2e-2, 3e-5};
  constexpr double first_reach = 0.3;
  constexpr double polished_misfit = 0.05 * 0.05;
  constexpr int most_slow_steps = 3;
  Trial best = std::move(start);
  const auto is_done = [&] { return best.is_feasible() && (!polishes || best.misfit() <= polished_misfit); };
  double reach = first_reach;
  std::size_t choice = 0;
  for (std::size_t stalls = 0, slow_steps = 0;
       !is_done() && stalls < differences.size() && slow_steps < most_slow_steps;) {
    const double earlier_reach = reach;
    const Jacobian jacobian = measure_jacobian(try_points, best, differences[choice]);
    Trial next = advance(try_points, best, jacobian, reach);
    const double left = next.misfit() / best.misfit();
    if (best.is_feasible() && (left > 0.5 || !next.is_feasible())) {
      break;
    }
    if (left < 1) {
      best = std::move(next);
      stalls = 0;
      slow_steps = left > 0.97 ? slow_steps + 1 : 0;
    } else {
      ++stalls;
      choice = (choice + 1) % differences.size();
      reach = earlier_reach;
    }
  }
  return best;
}

}  // namespace hornbeam::study
