#include "study/search.hpp"

#include <array>
#include <boost/random/sobol.hpp>
#include <optional>
#include <utility>

#include "study/descent.hpp"
#include "study/least_squares.hpp"
#include "study/line_survey.hpp"

namespace hornbeam::study {
namespace {

constexpr Stride rough_stride{0.1, 5e-3};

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

  void minimise() {
    if (!descend_from_best_starts()) {
      const std::optional<Trial> feasible = find_feasible(false);
      if (!feasible) {
        return;
      }
      descend(try_points_, *feasible, rough_stride, false);
    }
    // A line along one key would miss any target at once.
    if (std::ranges::all_of(best_trial().misses, &Miss::is_limit)) {
      descend_into_nearby_valleys();
    }
    refine();
  }

 private:
  [[nodiscard]] Trial best_trial() const { return std::ranges::min(history_, &Trial::is_better_than); }

  /// From the best of three, and from the next if that is far off. Returns whether any trial is feasible.
  bool descend_from_best_starts() {
    constexpr double far_off = 0.4;
    std::vector<Trial> starts;
    for (const std::optional<Trial>& start : {std::optional(start_), next_start(), next_start()}) {
      starts.push_back(start.value_or(start_));
    }
    std::ranges::stable_sort(starts, &Trial::is_better_than);
    starts.resize(separation(starts[0].point, starts[1].point) > far_off ? 2 : 1);
    for (const Trial& start : starts) {
      if (const Trial from = start.is_usable ? meet_goals(try_points_, start, false) : start;
          from.is_feasible()) {
        descend(try_points_, from, rough_stride, false);
      }
    }
    return best_trial().is_feasible();
  }

  void descend_into_nearby_valleys() {
    constexpr std::size_t most_valleys = 2;
    constexpr double highest_rise = 1;
    const Trial centre = best_trial();
    const std::vector<Dip> dips = survey_lines(try_points_, centre);
    for (std::size_t i = 0; i < std::min(dips.size(), most_valleys); ++i) {
      if (dips[i].trial.rise_above(centre) < highest_rise) {
        descend(try_points_, dips[i].trial, {dips[i].width / 2, dips[i].width / 8}, false);
      }
    }
  }

  /// Three descents take turns until none of them gains.
  void refine() {
    constexpr Stride fine{0.02, 1e-3};
    constexpr double least_gain = 2e-3;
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
