#include "beam/train_gaps.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

// A watershed. Neighbouring particles are joined into clumps, across the densest gaps first. Two clumps stay
// apart if both are much denser than the gap between them can be, given the shot noise of the particles.
namespace hornbeam {
namespace {

/// How much denser than the gap the middle half of a bunch must be. Two equal Gaussians reach this at 4.8
/// sigma apart. The two horns of a sine's projection, as in an over-compressed bunch, reach only 1.5.
constexpr double least_depth = 8;

/// A clump with less than this share of its neighbour's particles, and of its charge too, is no bunch.
constexpr double least_bunch_share = 1e-3;

/// Consecutive gaps between particles. Gap i is that after particle i.
struct GapWindow {
  double length = 0;
  double share = 0;
  std::size_t sparsest = 0;
};

/// The particles from `begin` up to, but not including, `end`.
struct Clump {
  std::size_t begin = 0;
  std::size_t end = 0;
  double share = 0;
  double squared_shares = 0;

  [[nodiscard]] double count() const { return static_cast<double>(end - begin); }
  /// The share of one particle, for the purpose of shot noise.
  [[nodiscard]] double grain() const { return squared_shares / share; }
};

class Watershed {
 public:
  explicit Watershed(const LineCharge& line)
      : line_(line), rarity_(std::log(static_cast<double>(line.size()))) {
    for (std::size_t i = 0; i < line.size(); ++i) {
      clumps_.push_back({i, i + 1, line.share(i), line.share(i) * line.share(i)});
      grain_ += clumps_.back().squared_shares;
    }
    for (std::size_t i = 0; i + 1 < line.size(); ++i) {
      valleys_.push_back(window_of(i));
    }
    widen_valleys();
  }

  std::vector<double> cuts() && {
    std::vector<std::pair<double, std::size_t>> order;
    order.reserve(valleys_.size());
    for (std::size_t gap = 0; gap < valleys_.size(); ++gap) {
      order.emplace_back(-most_density(valleys_[gap], grain_), gap);
    }
    std::ranges::sort(order);
    std::vector<double> places;
    for (const auto& [level, gap] : order) {
      const Clump left = clumps_[gap];
      const Clump right = clumps_[gap + 1];
      if (is_bunch(left, right, valleys_[gap]) && is_bunch(right, left, valleys_[gap])) {
        places.push_back(std::midpoint(line_.place(gap), line_.place(gap + 1)));
      } else {
        clumps_[left.begin] = clumps_[right.end - 1] = {left.begin, right.end, left.share + right.share,
                                                        left.squared_shares + right.squared_shares};
      }
    }
    std::ranges::sort(places);
    return places;
  }

 private:
  [[nodiscard]] GapWindow window_of(std::size_t gap) const {
    return {line_.place(gap + 1) - line_.place(gap), (line_.share(gap) + line_.share(gap + 1)) / 2, gap};
  }

  /// An upper bound, from Chernoff's for a Poisson process.
  [[nodiscard]] double most_density(const GapWindow& window, double grain) const {
    const double noise = rarity_ * grain;
    return window.length > 0 ? (window.share + std::sqrt(2 * noise * window.share) + noise) / window.length
                             : HUGE_VAL;
  }

  /// A halo leaves no single gap that is long enough to tell. So the sparsest gap of each window of 2, 4, 8,
  /// ... gaps takes that window's bound if it is lower.
  void widen_valleys() {
    for (std::vector<GapWindow> windows = valleys_; windows.size() > 1;) {
      std::vector<GapWindow> wider;
      for (std::size_t i = 0; i + 1 < windows.size(); ++i) {
        const GapWindow& a = windows[i];
        const GapWindow& b = windows[i + 1];
        const bool is_in_a =
            most_density(window_of(a.sparsest), grain_) <= most_density(window_of(b.sparsest), grain_);
        const GapWindow both{a.length + b.length, a.share + b.share, is_in_a ? a.sparsest : b.sparsest};
        if (GapWindow& own = valleys_[both.sparsest];
            most_density(both, grain_) < most_density(own, grain_)) {
          own = both;
        }
        if (i % 2 == 0) {
          wider.push_back(both);
        }
      }
      windows = std::move(wider);
    }
  }

  [[nodiscard]] bool is_bunch(const Clump& clump, const Clump& neighbour, const GapWindow& valley) const {
    if (clump.end - clump.begin < fewest_in_a_bunch ||
        std::max(clump.count() / neighbour.count(), clump.share / neighbour.share) < least_bunch_share) {
      return false;
    }
    const double floor = most_density(valley, clump.grain());
    // The floor over the density between two particles; not a number if they are the same.
    const auto relative_floor = [&](std::size_t first, std::size_t last) {
      return floor * (line_.place(last) - line_.place(first)) / line_.share(first, last);
    };
    const auto is_beyond_noise = [&](std::size_t first, std::size_t last) {
      const double x = relative_floor(first, last);
      return x < 1 && line_.share(first, last) / clump.grain() * (x - 1 - std::log(x)) > rarity_;
    };
    const std::size_t first = line_.quantile(0.25, clump.begin, clump.end);
    const std::size_t last = line_.quantile(0.75, clump.begin, clump.end);
    return least_depth * relative_floor(first, last) < 1 &&
           (is_beyond_noise(first, last) || is_beyond_noise(clump.begin, clump.end - 1));
  }

  const LineCharge& line_;
  double rarity_;     ///< bounds fail with a chance of exp(-rarity), so at about one place in the beam
  double grain_ = 0;  ///< of the whole beam
  std::vector<GapWindow> valleys_;  ///< for each gap, the window that bounds its density
  std::vector<Clump> clumps_;       ///< valid at the first and the last particle of each
};

}  // namespace

std::vector<double> cuts_at_gaps(const LineCharge& line) { return Watershed(line).cuts(); }

}  // namespace hornbeam
