#include "space_charge/rings/slices.hpp"

#include <algorithm>
#include <cmath>

#include "core/lane_loops.hpp"

namespace hornbeam::space_charge {
namespace {

/// Times the fifth root of the particles in a bunch. More gain little on the LCLS gun.
constexpr double slices_in_bunch = 16;
constexpr double most_slices_within = 2048;
/// The spacing grows by at most this share of the distance, so that no slice spreads its charge into a gap.
constexpr double slice_growth = 0.15;
/// Of the coordinates, which are floats.
constexpr double least_relative_spacing = 1e-6;

/// Slices that are thinner than the beam is wide add no noise. Along a far longer beam, the field goes by the
/// difference between neighbouring slices, and they must hold more particles.
double slices_for(const ChargeLayout& layout, std::size_t bunch) {
  const double finest = slices_in_bunch * std::pow(layout.count_in_bunch, 0.2);
  const double quietest = std::min(finest, std::cbrt(layout.count_in_bunch));
  const double length = effective_length(layout.of_bunch(layout.depths, bunch));
  const double radius = core_radius(layout.of_bunch(layout.sample, bunch));
  return radius > 0 ? quietest + (finest - quietest) / (1 + std::pow(length / (finest * radius), 2))
                    : quietest;
}

/// The spacing of slices that one bunch calls for, at any Z.
class SliceSpacing {
 public:
  // Slices of equal charge would resolve a dense spike, and slices of nearly equal length the tails. Each
  // place gets the finer of the two.
  SliceSpacing(std::span<const double> depths, double count, double least) : least_(least) {
    constexpr double evenness = 0.25;  // the power of the length per charge that the second kind follows
    const std::size_t stride = std::max<std::size_t>(2, depths.size() / 16);
    const double share = static_cast<double>(stride) / static_cast<double>(depths.size());
    double even_total = 0;
    for (std::size_t k = 0; k < depths.size() + stride - 1; k += stride) {
      // The length per charge, from the denser side, since the other may hold a gap.
      const std::size_t at = std::min(k, depths.size() - 1);
      const double behind = at >= stride ? depths[at] - depths[at - stride] : HUGE_VAL;
      const double ahead = at + stride < depths.size() ? depths[at + stride] - depths[at] : HUGE_VAL;
      wishes_.push_back({depths[at], std::min(behind, ahead) / share});
      even_total += share * std::pow(wishes_.back().spacing, 1 - evenness);
    }
    for (Wish& wish : wishes_) {
      wish.spacing = std::min(2 * wish.spacing, even_total * std::pow(wish.spacing, evenness)) / count;
    }
  }

  [[nodiscard]] double at(double z) const {
    double spacing = HUGE_VAL;
    for (const Wish& wish : wishes_) {
      spacing = std::min(spacing, wish.spacing + slice_growth * std::abs(z - wish.z));
    }
    return std::max(spacing, least_);
  }

 private:
  struct Wish {
    double z = 0;
    double spacing = 0;
  };

  std::vector<Wish> wishes_;
  double least_;
};

/// No charge may be spread beyond the anode. The last cell holds no particles, and so is made negligibly
/// thin.
void end_on_anode(double anode, double least, std::vector<float>& slices) {
  const double thin = std::max(least, least_relative_spacing * std::abs(anode));
  while (slices.size() > 1 && slices.back() > anode - thin) {
    slices.pop_back();
  }
  slices.push_back(static_cast<float>(std::max(anode, slices.back() + thin)));
  slices.push_back(static_cast<float>(slices.back() + thin));
}

}  // namespace

double core_radius(std::span<const Vec3> points) {
  std::vector<double> squares(points.size());
  std::ranges::transform(points, squares.begin(), [](const Vec3& r) { return r.x * r.x + r.y * r.y; });
  double least = HUGE_VAL;
  auto end = squares.end();
  // An inner share is noisier, and counts only if it is much denser.
  for (const auto& [share, handicap] : {std::pair{0.7, 1.0}, {0.25, 1.5}, {0.06, 2.5}}) {
    const auto within = static_cast<std::ptrdiff_t>(share * static_cast<double>(points.size()));
    if (within >= 8 || least == HUGE_VAL) {
      std::nth_element(squares.begin(), squares.begin() + within, end);
      end = squares.begin() + within;
      least = std::min(least, handicap * *end / share);
    }
  }
  return std::sqrt(least);
}

// Each bunch's slices are laid out from its own tail, so that they stay with its particles from solve to
// solve.
std::vector<float> place_slices(const ChargeLayout& layout, std::size_t cells) {
  const double low = layout.bounds.low.z;
  const double high = layout.bounds.high.z;
  const double least =
      least_relative_spacing * std::max({std::abs(low), std::abs(high), 1e-3 * layout.radius});
  std::vector<float> slices;
  for (std::size_t bunch = 0; bunch < layout.bunches(); ++bunch) {
    const std::span<const double> depths = layout.of_bunch(layout.depths, bunch);
    const double count = cells > 0 ? static_cast<double>(cells) : slices_for(layout, bunch);
    const SliceSpacing spacing(
        depths, std::min(count, most_slices_within / static_cast<double>(layout.bunches())), least);
    const double tail = bunch == 0 ? low : depths.front();
    const std::size_t before = slices.size();
    if (bunch > 0) {
      const double limit = slices.back();
      for (double z = tail - spacing.at(tail); z - spacing.at(z) / 2 > limit; z -= spacing.at(z)) {
        slices.push_back(static_cast<float>(z));
      }
      std::reverse(slices.begin() + static_cast<std::ptrdiff_t>(before), slices.end());
    } else if (const double clear = std::max(low - spacing.at(low), layout.cathode.value_or(-HUGE_VAL));
               clear < low - least) {
      slices.push_back(static_cast<float>(clear));
    }
    const bool is_last = bunch + 1 == layout.bunches();
    const double end = is_last ? HUGE_VAL : (depths.back() + layout.depths[layout.bunch_ends[bunch]]) / 2;
    for (double z = tail; z < end && (slices.size() < 2 || slices[slices.size() - 2] <= high);
         z += spacing.at(z)) {
      if (slices.empty() || z > slices.back() + least / 2) {
        slices.push_back(static_cast<float>(z));
      }
    }
  }
  if (layout.anode && slices.back() > *layout.anode) {
    end_on_anode(*layout.anode, 2 * least, slices);
  }
  return slices;
}

// Neighbours in a block are often neighbours in Z, so that few cells need be gone through.
HORNBEAM_LANE_LOOPS void locate_in_slices(const std::vector<float>& slices, const FrameBlock& block,
                                          BlockLanes& __restrict coordinates) {
  BlockLanes depths = block.z;
  std::fill(depths.begin() + static_cast<std::ptrdiff_t>(block.count), depths.end(), depths.front());
  const auto cell_of = [&](float z) {
    return static_cast<std::size_t>(std::upper_bound(slices.begin() + 1, slices.end() - 2, z) -
                                    slices.begin() - 1);
  };
  const std::size_t first = cell_of(fold_by_halves(depths, lesser));
  const std::size_t last = cell_of(fold_by_halves(depths, greater));
  coordinates.fill(static_cast<float>(first));
  for (std::size_t cell = first; cell <= last; ++cell) {
    const float begin = slices[cell];
    const float per_width = 1 / (slices[cell + 1] - begin);
    for (std::size_t i = 0; i < particles_in_block; ++i) {
      coordinates[i] += lesser(greater((depths[i] - begin) * per_width, 0.0F), 1.0F);
    }
  }
}

}  // namespace hornbeam::space_charge
