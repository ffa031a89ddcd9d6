#include "study/line_survey.hpp"

#include <map>

namespace hornbeam::study {
namespace {

/// The trials on a line through the cube, by their coordinate along it.
class SurveyLine {
 public:
  SurveyLine(const Trial& centre, std::size_t axis) : centre_(centre), axis_(axis) { add(centre); }

  void add(const Trial& trial) { trials_.emplace(trial.point[axis_], trial); }

  /// The middle of the interval that is the likeliest to hide a valley: one that is wide, low at one end, and
  /// steep. A bound is taken to be as high as the trial next to it.
  [[nodiscard]] Coordinates next_point() const {
    constexpr double depth_sought = 0.2;
    constexpr double weight_of_steepness = 3;
    std::vector<std::pair<double, double>> heights{{0, height(trials_.begin()->second)}};
    double lowest = 0;
    for (const auto& [x, trial] : trials_) {
      lowest = std::min(lowest, heights.emplace_back(x, height(trial)).second);
    }
    heights.emplace_back(1, heights.back().second);
    Coordinates point = centre_.point;
    double greatest_promise = 0;
    for (std::size_t i = 1; i < heights.size(); ++i) {
      const auto [from, left] = heights[i - 1];
      const auto [to, right] = heights[i];
      const double promise = (to - from) * (1 + weight_of_steepness * std::min(std::abs(left - right), 1.0)) /
                             (std::min(left, right) - lowest + depth_sought);
      if (promise > greatest_promise) {
        greatest_promise = promise;
        point[axis_] = (from + to) / 2;
      }
    }
    return point;
  }

  void add_dips(std::vector<Dip>& dips) const {
    for (auto here = trials_.begin(); here != trials_.end(); ++here) {
      Dip dip{here->second, 1};
      bool is_lowest = dip.trial.is_feasible() && dip.trial.point != centre_.point;
      for (const auto beside : {here == trials_.begin() ? trials_.end() : std::prev(here), std::next(here)}) {
        if (beside != trials_.end()) {
          is_lowest = is_lowest && height(dip.trial) < height(beside->second);
          dip.width = std::min(dip.width, std::abs(beside->first - here->first));
        }
      }
      if (is_lowest) {
        dips.push_back(dip);
      }
    }
  }

 private:
  [[nodiscard]] double height(const Trial& trial) const {
    constexpr double wall = 2;
    return trial.is_feasible() ? trial.rise_above(centre_) : wall;
  }

  Trial centre_;
  std::size_t axis_;
  std::map<double, Trial> trials_;
};

}  // namespace

std::vector<Dip> survey_lines(const TryPoints& try_points, const Trial& centre) {
  constexpr int points_per_line = 14;
  std::vector<SurveyLine> lines;
  lines.reserve(centre.point.size());
  for (std::size_t axis = 0; axis < centre.point.size(); ++axis) {
    lines.emplace_back(centre, axis);
  }
  for (int round = 0; round < points_per_line; ++round) {
    std::vector<Coordinates> points(lines.size());
    std::ranges::transform(lines, points.begin(), &SurveyLine::next_point);
    for (std::size_t axis = 0; const Trial& trial : try_points(points)) {
      lines[axis++].add(trial);
    }
  }
  std::vector<Dip> dips;
  for (const SurveyLine& line : lines) {
    line.add_dips(dips);
  }
  std::ranges::stable_sort(dips, {}, [](const Dip& dip) { return dip.trial.cost; });
  return dips;
}

}  // namespace hornbeam::study
