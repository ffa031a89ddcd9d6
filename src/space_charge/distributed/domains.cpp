#include "space_charge/distributed/domains.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "beam/shared_bunch.hpp"
#include "core/kinematics.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t cut_bins = 128;
constexpr int cut_refinements = 3;
/// Sizes that are equal but for noise, as in a round beam, must not change the axis from step to step.
constexpr std::array axis_preference{0.87, 0.75, 1.0};

/// The ranks that share one part of the bunch, and the plane that is to divide it between their halves.
struct RankGroup {
  std::uint32_t first = 0;
  std::uint32_t count = 0;
  std::size_t axis = 0;
  double low = 0;    ///< the plane lies between this
  double width = 0;  ///< and so much more

  [[nodiscard]] std::uint32_t lower_count() const { return count / 2; }
};

/// Recursive bisection, one level of all groups at a time.
class Bisection {
 public:
  Bisection(Vec3Array points, Communicator& ranks)
      : axes_{std::move(points.x), std::move(points.y), std::move(points.z)},
        group_of_(axes_[0].size()),
        groups_{{0, static_cast<std::uint32_t>(ranks.size())}},
        ranks_(ranks) {}

  std::vector<std::uint32_t> owners() && {
    while (groups_.size() < ranks_.size()) {
      choose_axes();
      for (int refinement = 0; refinement < cut_refinements; ++refinement) {
        narrow_planes();
      }
      divide();
    }
    return std::move(group_of_);
  }

 private:
  void choose_axes() {
    constexpr std::size_t terms = 7;  // the count, three sums and three sums of squares
    std::vector<double> sums(terms * groups_.size());
    for (std::size_t i = 0; i < group_of_.size(); ++i) {
      double* const own = &sums[terms * group_of_[i]];
      ++own[0];
      for (std::size_t axis = 0; axis < 3; ++axis) {
        own[1 + axis] += axes_[axis][i];
        own[4 + axis] += axes_[axis][i] * axes_[axis][i];
      }
    }
    sums = ranks_.sum(sums);
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      const double* const own = &sums[terms * g];
      double best = 0;
      for (std::size_t axis = 0; axis < 3 && own[0] > 0; ++axis) {
        const double mean = own[1 + axis] / own[0];
        const double sigma = std::sqrt(std::max(0.0, own[4 + axis] / own[0] - mean * mean));
        if (axis_preference[axis] * sigma > best) {
          best = axis_preference[axis] * sigma;
          // By Cantelli's inequality, this holds every quantile from 1/3 to 1/2.
          groups_[g] = {groups_[g].first, groups_[g].count, axis, mean - 1.5 * sigma, 3 * sigma};
        }
      }
    }
  }

  void narrow_planes() {
    constexpr std::size_t slots = cut_bins + 2;  // with one on either side
    std::vector<double> counts(slots * groups_.size());
    for (std::size_t i = 0; i < group_of_.size(); ++i) {
      const RankGroup& group = groups_[group_of_[i]];
      const double place = (axes_[group.axis][i] - group.low) * cut_bins / group.width + 1;
      ++counts[slots * group_of_[i] +
               (place > 0 ? static_cast<std::size_t>(std::min(place, slots - 1.0)) : 0)];
    }
    counts = ranks_.sum(counts);
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      RankGroup& group = groups_[g];
      const std::span below(&counts[slots * g], slots);
      std::partial_sum(below.begin(), below.end(), below.begin());
      const double wanted = below.back() * group.lower_count() / group.count;
      const auto slot = std::ranges::lower_bound(below, wanted) - below.begin();
      group.width /= cut_bins;
      group.low += static_cast<double>(slot - 1) * group.width;
    }
  }

  void divide() {
    std::vector<RankGroup> halves;
    std::vector<std::uint32_t> first_half;
    for (const RankGroup& group : groups_) {
      first_half.push_back(static_cast<std::uint32_t>(halves.size()));
      if (group.count > 1) {
        halves.push_back({group.first, group.lower_count()});
      }
      halves.push_back({group.first + group.lower_count(), group.count - group.lower_count()});
    }
    for (std::size_t i = 0; i < group_of_.size(); ++i) {
      const RankGroup& group = groups_[group_of_[i]];
      const bool beyond = group.count > 1 && axes_[group.axis][i] > group.low + group.width;
      group_of_[i] = first_half[group_of_[i]] + (beyond ? 1 : 0);
    }
    groups_ = std::move(halves);
  }

  std::array<std::vector<double>, 3> axes_;
  std::vector<std::uint32_t> group_of_;
  std::vector<RankGroup> groups_;
  Communicator& ranks_;
};

}  // namespace

std::vector<std::uint32_t> choose_owners(Vec3Array positions, const Vec3& momentum, Communicator& ranks) {
  // Offsets from a member keep their digits far down the line.
  const Vec3 member = first_position(positions, ranks);
  for (std::size_t i = 0; i < positions.size(); ++i) {
    positions.set(i, stretched(positions.get(i) - member, momentum));
  }
  return Bisection(std::move(positions), ranks).owners();
}

}  // namespace hornbeam::space_charge
