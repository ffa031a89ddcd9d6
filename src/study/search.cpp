#include "study/search.hpp"

#include <array>
#include <boost/random/sobol.hpp>
#include <optional>
#include <utility>

#include "study/descent.hpp"
#include "study/least_squares.hpp"

namespace hornbeam::study {
namespace {

class CubeSearch {
 public:
  CubeSearch(const TryPoints& try_points, const Coordinates& start)
      : try_points_([this, &try_points](const std::vector<Coordinates>& points) {
          std::vector<Trial> trials = try_points(points);
          history_.insert(history_.end(), trials.begin(), trials.end());
          return trials;
        }),
        size_(start.size()),
        start_(try_points_({start})[0]) {}
  CubeSearch(const CubeSearch&) = delete;
  CubeSearch& operator=(const CubeSearch&) = delete;

  /// The deck's own settings come first, so that a solution near them is the one that is found.
  std::optional<Trial> find_feasible(bool polishes) {
    const std::size_t most_starts = 8 * size_;
    for (std::size_t starts = 0; starts < most_starts; ++starts) {
      const std::optional<Trial> from = starts == 0 && start_.is_usable ? start_ : next_start();
      if (!from) {
        break;
      }
      if (Trial end = meet_goals(try_points_, *from, polishes); end.is_feasible()) {
        return end;
      }
    }
    return std::nullopt;
  }

  /// Descends roughly from three points, which may lie in different valleys, and refines the best.
  void minimise() {
    constexpr Stride rough{0.1, 5e-3};
    std::optional<Trial> best;
    for (const std::optional<Trial>& from : {std::optional(start_), next_start(), next_start()}) {
      if (!from || !from->is_usable) {
        continue;
      }
      if (const Trial feasible = meet_goals(try_points_, *from, false); feasible.is_feasible()) {
        const Trial end = descend(try_points_, feasible, rough, false);
        best = !best || end.is_better_than(*best) ? end : best;
      }
    }
    if (best || find_feasible(false)) {
      refine();
    }
  }

 private:
  [[nodiscard]] Trial best_trial() const { return std::ranges::min(history_, &Trial::is_better_than); }

  /// Three descents take turns until none of them gains.
  void refine() {
    constexpr Stride fine{0.02, 5e-4};
    constexpr double least_gain = 1e-3;
    constexpr int turns = 3;
    for (int turn = 0, fruitless = 0; fruitless < turns; turn = (turn + 1) % turns) {
      const Trial from = best_trial();
      if (turn == 1) {
        descend(try_points_, from, fine, true);
      } else {
        follow_valley(try_points_, from, history_, turn == 0 ? 1 : 2);
      }
      fruitless = from.cost - best_trial().cost > least_gain * std::abs(from.cost) ? 1 : fruitless + 1;
    }
  }

  /// The best point of a sample that is not beside an earlier start. Each call enlarges the sample. Some
  /// batches close in on the best trial, since bounds are often far wider than the region of interest.
  std::optional<Trial> next_start() {
    constexpr std::array zooms{1.0, 1.0, 1.0 / 4, 1.0 / 16};
    constexpr std::size_t most_batches = 64;
    const std::size_t batch_size = 2 * size_ + 2;
    while (batches_ < most_batches * size_) {
      const double zoom = zooms[batches_++ % zooms.size()];
      const Trial anchor = best_trial();
      std::vector<Coordinates> points = spread_points(size_, batches_ * batch_size);
      points.erase(points.begin(), points.end() - static_cast<std::ptrdiff_t>(batch_size));
      if (zoom < 1 && anchor.is_usable) {
        for (Coordinates& point : points) {
          point = shifted(anchor.point, shifted(point, anchor.point, -1), zoom);
        }
      }
      std::ranges::copy_if(try_points_(points), std::back_inserter(unused_), &Trial::is_usable);
      if (!unused_.empty()) {
        Trial chosen = std::ranges::min(unused_, &Trial::is_better_than);
        std::erase_if(unused_,
                      [&](const Trial& trial) { return separation(trial.point, chosen.point) < 0.2 * zoom; });
        return chosen;
      }
    }
    return std::nullopt;
  }

  std::vector<Trial> history_;
  TryPoints try_points_;
  std::size_t size_;
  Trial start_;
  std::size_t batches_ = 0;
  std::vector<Trial> unused_;
};

}  // namespace

void search_cube(const TryPoints& try_points, const Coordinates& start, bool has_cost) {
  CubeSearch search(try_points, start);
  if (has_cost) {
    search.minimise();
  } else {
    search.find_feasible(true);
  }
}

std::vector<Coordinates> spread_points(std::size_t size, std::size_t count) {
  boost::random::sobol sequence(size);
  std::vector<Coordinates> points(count, Coordinates(size));
  for (Coordinates& point : points) {
    std::ranges::generate(point, [&] { return std::ldexp(static_cast<double>(sequence()), -64); });
  }
  return points;
}

}  // namespace hornbeam::study
