#include "tracking/collective/neighbours.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <optional>

namespace hornbeam {
namespace {

constexpr std::size_t neighbours_in_range = 8;
constexpr std::size_t most_samples = 64;
/// Leaves room for pairs that come into range during a step.
constexpr double skin = 1.5;
constexpr std::size_t most_pairs_per_point = 48;
/// A ghost that is in range of this rank's points then has all that are in its own range.
constexpr double ghost_reach = 2;

std::vector<Vec3> sample_points(std::span<const Vec3> points, Communicator& ranks) {
  const std::size_t count = ranks.sum(points.size());
  const std::size_t before = ranks.sum_before(points.size());
  std::vector<Vec3> samples;
  for (std::size_t k = 0; k < std::min(most_samples, count); ++k) {
    // An irrational stride does not resonate with lattices or low-discrepancy sequences.
    const double place = std::fmod(static_cast<double>(k) * std::numbers::phi, 1.0);
    const auto i = static_cast<std::size_t>(place * static_cast<double>(count));
    if (i >= before && i < before + points.size()) {
      samples.push_back(points[i - before]);
    }
  }
  return ranks.concatenate(samples);
}

double sampled_range(std::span<const Vec3> points, Communicator& ranks) {
  const std::vector<Vec3> samples = sample_points(points, ranks);
  const std::size_t wanted = samples.size() * neighbours_in_range;
  std::vector<double> nearest;  // a heap
  for (const Vec3& sample : samples) {
    for (const Vec3& point : points) {
      const double squared = dot(point - sample, point - sample);
      if (squared == 0 || (nearest.size() == wanted && squared >= nearest.front())) {
        continue;
      }
      nearest.push_back(squared);
      std::ranges::push_heap(nearest);
      if (nearest.size() > wanted) {
        std::ranges::pop_heap(nearest);
        nearest.pop_back();
      }
    }
  }
  nearest = ranks.concatenate(nearest);
  std::ranges::sort(nearest);
  return nearest.empty() ? 0 : std::sqrt(nearest[std::min(wanted, nearest.size()) - 1]);
}

/// A cell's key has 21 bits for each axis. Far outliers share the outermost cells.
constexpr std::int64_t cells_in_row = std::int64_t{1} << 21;
constexpr std::int64_t layer = cells_in_row * cells_in_row;

struct Entry {
  std::int64_t cell;
  std::uint32_t index;
  Vec3 point;
};

std::vector<Entry> sort_into_cells(std::span<const Vec3> points, double size) {
  const auto cell_of = [&](double offset) {
    constexpr double half = static_cast<double>(cells_in_row) / 2;
    return static_cast<std::int64_t>(std::clamp(offset / size + half, 1.0, 2 * half - 3));
  };
  std::vector<Entry> entries(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3 offset = points[i] - points[points.size() / 2];
    entries[i] = {cell_of(offset.x) * layer + cell_of(offset.y) * cells_in_row + cell_of(offset.z),
                  static_cast<std::uint32_t>(i), points[i]};
  }
  std::ranges::stable_sort(entries, {}, &Entry::cell);
  return entries;
}

/// Nothing if there are too many.
std::optional<std::vector<IndexPair>> pairs_within(std::span<const Vec3> points, double radius) {
  const std::vector<Entry> entries = sort_into_cells(points, radius);
  // Runs of three cells along z. With their opposites they make up the cells all around.
  constexpr std::array<std::int64_t, 5> runs{0, cells_in_row, layer - cells_in_row, layer,
                                             layer + cells_in_row};
  std::array<std::size_t, runs.size()> begin{};
  std::vector<IndexPair> pairs;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    for (std::size_t k = 0; k < runs.size(); ++k) {
      const std::int64_t middle = entries[i].cell + runs[k];
      while (begin[k] < entries.size() && (begin[k] <= i || entries[begin[k]].cell < middle - 1)) {
        ++begin[k];
      }
      for (std::size_t j = begin[k]; j < entries.size() && entries[j].cell <= middle + 1; ++j) {
        const Vec3 offset = entries[j].point - entries[i].point;
        if (const double squared = dot(offset, offset); squared > 0 && squared < radius * radius) {
          pairs.push_back({entries[i].index, entries[j].index});
        }
      }
    }
    if (pairs.size() > most_pairs_per_point * points.size()) {
      return std::nullopt;
    }
  }
  return pairs;
}

}  // namespace

Neighbours find_neighbours(std::vector<Vec3> points, Communicator& ranks) {
  const std::size_t own = points.size();
  // The sample can miss a small, dense clump.
  for (double range = sampled_range(points, ranks); range > 0 && std::isfinite(range); range /= 2) {
    Ghosts ghosts(points, ghost_reach * range, ranks);
    const std::vector<Vec3> near = ghosts.fetch([&](std::size_t i) { return points[i]; });
    points.insert(points.end(), near.begin(), near.end());
    if (auto pairs = pairs_within(points, skin * range); !ranks.any(!pairs)) {
      return {range, std::move(*pairs), std::move(ghosts)};
    }
    points.resize(own);
  }
  return {};
}

}  // namespace hornbeam
