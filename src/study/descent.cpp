#include "study/descent.hpp"

#include <utility>

#include "study/least_squares.hpp"
#include "study/local_minimiser.hpp"

namespace hornbeam::study {
namespace {

/// One of NLopt's methods at work.
class Descent {
 public:
  Descent(const TryPoints& try_points, Trial start)
      : try_points_(try_points), start_(std::move(start)), best_(start_), last_(start_) {}

  Trial run(LocalMethod method, Stride stride) {
    const bool sees_limits = method == LocalMethod::cobyla;
    LocalProblem problem{[&](const Coordinates& point) { return cost(visit(point), sees_limits); }};
    if (sees_limits) {
      problem.constraint_count = constraints(start_).size();
      problem.constraints = [&](const Coordinates& point) { return constraints(visit(point)); };
    }
    minimise_locally(method, problem, start_.point, stride.first, stride.last);
    if (sees_limits && last_.is_usable && !last_.is_feasible() && last_.cost < best_.cost) {
      keep_if_better(meet_goals(try_points_, last_, false));  // COBYLA nears a limit from beyond it
    }
    return best_;
  }

  [[nodiscard]] bool has_obstacle_within(double distance) const {
    return std::ranges::any_of(
        obstacles_, [&](const Coordinates& point) { return separation(point, best_.point) < distance; });
  }

 private:
  const Trial& visit(const Coordinates& point) {
    last_ = try_points_({point})[0];
    if (!last_.is_feasible()) {
      obstacles_.push_back(point);
    }
    keep_if_better(last_);
    return last_;
  }

  void keep_if_better(const Trial& trial) {
    if (trial.is_better_than(best_)) {
      best_ = trial;
    }
  }

  /// A point that may not be taken counts as a little worse than the start.
  [[nodiscard]] double cost(const Trial& trial, bool sees_limits) const {
    constexpr double setback = 0.05;
    if (!trial.is_usable) {
      return setback;
    }
    const double change = trial.rise_above(start_);
    return sees_limits || trial.is_feasible() ? change : std::max(change, 0.0) + setback;
  }

  /// A tolerance is about a hundredth, so these are on the scale of the cost.
  [[nodiscard]] std::vector<double> constraints(const Trial& trial) const {
    constexpr double scale = 0.01;
    std::vector<double> values;
    for (const Miss& miss : (trial.is_usable ? trial : best_).misses) {
      if (miss.is_limit) {
        values.push_back(scale * miss.size);
      } else {
        values.push_back(scale * (miss.size - 1 + Miss::margin));
        values.push_back(scale * (-miss.size - 1 + Miss::margin));
      }
    }
    return values;
  }

  const TryPoints& try_points_;
  Trial start_;
  Trial best_;
  Trial last_;
  std::vector<Coordinates> obstacles_;
};

/// Orthogonal offsets from `best` that span the trials around it which are nearly as good, the longest first.
std::vector<Coordinates> valley_axes(const std::vector<Trial>& trials, const Trial& best) {
  constexpr double depth = 0.1;  // of the cost
  constexpr double least_length = 1e-3;
  constexpr double greatest_length = 0.3;
  const std::size_t size = best.point.size();
  std::vector<Coordinates> offsets;
  for (std::size_t axis = 0; axis < size; ++axis) {
    offsets.emplace_back(size)[axis] = least_length;
  }
  for (const Trial& trial : trials) {
    if (trial.is_usable && std::abs(trial.cost - best.cost) < depth * std::abs(best.cost) &&
        separation(trial.point, best.point) < greatest_length) {
      offsets.push_back(shifted(trial.point, best.point, -1));
    }
  }
  std::vector<Coordinates> axes;
  while (axes.size() < size) {
    const Coordinates& axis = axes.emplace_back(
        std::ranges::max(offsets, {}, [](const Coordinates& step) { return inner_product(step, step); }));
    for (Coordinates& offset : offsets) {
      offset = shifted(offset, axis, -inner_product(offset, axis) / inner_product(axis, axis));
    }
  }
  return axes;
}

}  // namespace

Trial descend(const TryPoints& try_points, Trial from, Stride stride, bool is_thorough) {
  if (std::ranges::all_of(from.misses, &Miss::is_limit)) {
    Descent open(try_points, from);
    from = open.run(LocalMethod::bobyqa, stride);
    if (!open.has_obstacle_within(stride.first / 2)) {
      return from;
    }
  }
  from = Descent(try_points, from).run(LocalMethod::cobyla, stride);
  return is_thorough ? Descent(try_points, from).run(LocalMethod::nelder_mead, stride) : from;
}

void follow_valley(const TryPoints& try_points, const Trial& from, const std::vector<Trial>& history,
                   double reach) {
  constexpr Stride stride{0.1, 5e-3};
  const std::vector<Coordinates> axes = valley_axes(history, from);
  const auto in_cube = [&](const Coordinates& point) {
    Coordinates place = from.point;
    for (std::size_t i = 0; i < axes.size(); ++i) {
      place = shifted(place, axes[i], (point[i] - 0.5) * reach / stride.first);
    }
    return clamped_to_cube(place);
  };
  const TryPoints along_axes = [&](const std::vector<Coordinates>& points) {
    std::vector<Coordinates> places(points.size());
    std::ranges::transform(points, places.begin(), in_cube);
    std::vector<Trial> trials = try_points(places);
    for (std::size_t i = 0; i < trials.size(); ++i) {
      trials[i].point = points[i];
    }
    return trials;
  };
  Trial centre = from;
  centre.point.assign(axes.size(), 0.5);
  descend(along_axes, centre, stride, false);
}

}  // namespace hornbeam::study
