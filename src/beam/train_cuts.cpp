#include "beam/train_cuts.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <utility>

#include "beam/train_gaps.hpp"

namespace hornbeam {
namespace {

/// The particles from `begin` up to, but not including, `end`, of which there is at least one.
struct Stretch {
  const LineCharge* line;
  std::size_t begin;
  std::size_t end;

  [[nodiscard]] double quantile(double fraction) const {
    return line->place(line->quantile(fraction, begin, end));
  }
};

std::vector<Stretch> stretches_between(const LineCharge& line, const std::vector<double>& cuts) {
  std::vector<Stretch> stretches{{&line, 0, line.size()}};
  for (const double cut : cuts) {
    stretches.back().end = line.count_below(cut);
    stretches.push_back({&line, stretches.back().end, line.size()});
  }
  return stretches;
}

/// Lloyd's k-means. Stragglers are first drawn in, or each would be a bunch.
class MeansOnLine {
 public:
  explicit MeansOnLine(const Stretch& stretch)
      : stretch_(stretch), low_(stretch.quantile(0.005)), high_(stretch.quantile(0.995)), sums_{0} {
    for (std::size_t i = stretch.begin; i < stretch.end; ++i) {
      const double place = std::clamp(stretch.line->place(i), low_, high_);
      sums_.push_back(sums_.back() + stretch.line->share(i) * (place - low_));
    }
  }

  /// The better of two starts: from equal lengths and from equal charges.
  [[nodiscard]] std::vector<double> cuts(std::size_t count) const {
    Partition by_length;
    Partition by_charge;
    for (std::size_t k = 1; k < count; ++k) {
      const double way = static_cast<double>(k) / static_cast<double>(count);
      by_length.cuts.push_back(std::lerp(low_, high_, way));
      by_charge.cuts.push_back(stretch_.quantile(way));
    }
    by_length = settled(by_length);
    by_charge = settled(by_charge);
    return by_charge.explained > by_length.explained ? by_charge.cuts : by_length.cuts;
  }

 private:
  struct Partition {
    std::vector<double> cuts;
    double explained = 0;  ///< the variance between the pieces, but for a constant
  };

  /// Halfway between the centres of the pieces that `cuts` give, whose merit it has.
  [[nodiscard]] Partition improved(const std::vector<double>& cuts) const {
    Partition next;
    double centre_before = 0;
    for (std::size_t k = 0, begin = stretch_.begin; k <= cuts.size(); ++k) {
      const std::size_t end = k < cuts.size()
                                  ? std::clamp(stretch_.line->count_below(cuts[k]), begin, stretch_.end)
                                  : stretch_.end;
      const double share = stretch_.line->share(begin, end);
      const double centre = share > 0 ? (sums_[end - stretch_.begin] - sums_[begin - stretch_.begin]) / share
                                      : cuts[std::min(k, cuts.size() - 1)] - low_;
      next.explained += share * centre * centre;
      if (k > 0) {
        next.cuts.push_back(low_ + std::midpoint(centre_before, centre));
      }
      centre_before = centre;
      begin = end;
    }
    return next;
  }

  [[nodiscard]] Partition settled(Partition partition) const {
    constexpr int most_rounds = 200;
    for (int round = 0; round < most_rounds && !partition.cuts.empty(); ++round) {
      const Partition before = std::exchange(partition, improved(partition.cuts));
      if (before.cuts == partition.cuts) {
        break;
      }
    }
    return partition;
  }

  Stretch stretch_;
  double low_;
  double high_;
  std::vector<double> sums_;  ///< of the share times the distance from `low_`, before each particle
};

/// Those of `cuts` that part the most distant neighbours.
std::vector<double> widest_cuts(const std::vector<double>& cuts, const std::vector<Stretch>& stretches,
                                std::size_t count) {
  std::vector<std::pair<double, double>> ranked;
  ranked.reserve(cuts.size());
  for (std::size_t k = 0; k < cuts.size(); ++k) {
    ranked.emplace_back(stretches[k].quantile(0.9) - stretches[k + 1].quantile(0.1), cuts[k]);
  }
  std::ranges::sort(ranked);
  std::vector<double> kept(count);
  std::ranges::transform(std::span(ranked).first(count), kept.begin(), [](auto& cut) { return cut.second; });
  return kept;
}

/// Each further bunch goes to the stretch whose pieces are the longest.
std::vector<std::size_t> share_out_bunches(const std::vector<Stretch>& stretches, std::size_t count) {
  std::vector<std::size_t> counts(stretches.size(), 1);
  std::vector<double> lengths(stretches.size());
  std::ranges::transform(stretches, lengths.begin(), [](const Stretch& stretch) {
    return stretch.quantile(0.9) - stretch.quantile(0.1);
  });
  for (std::size_t total = stretches.size(); total < count; ++total) {
    const auto k = static_cast<std::size_t>(std::ranges::max_element(lengths) - lengths.begin());
    lengths[k] *= 1 - 1 / static_cast<double>(++counts[k]);
  }
  return counts;
}

struct Bucket {
  double number = 0;
  std::size_t count = 0;
  double share = 0;
  double moment = 0;  ///< of the share, about the bucket's middle, in spacings
};

/// Without those that hold only stragglers, or only the tail of a neighbour, which crowds to one side.
std::vector<Bucket> buckets_with_bunches(const LineCharge& line, double centre, double spacing) {
  std::vector<Bucket> buckets;
  for (std::size_t i = 0; i < line.size(); ++i) {
    const double place = (line.place(i) - centre) / spacing;
    if (buckets.empty() || buckets.back().number != std::round(place)) {
      buckets.push_back({std::round(place)});
    }
    ++buckets.back().count;
    buckets.back().share += line.share(i);
    buckets.back().moment += line.share(i) * (place - buckets.back().number);
  }
  const double heaviest = std::ranges::max(buckets, {}, &Bucket::share).share;
  std::erase_if(buckets, [&](const Bucket& bucket) {
    const bool is_lopsided = std::abs(bucket.moment) > bucket.share / 4;
    return bucket.share < heaviest / 4 && (bucket.count < fewest_in_a_bunch || is_lopsided);
  });
  return buckets;
}

}  // namespace

std::vector<double> cuts_for_count(const LineCharge& line, std::size_t count) {
  std::vector<double> cuts = cuts_at_gaps(line);
  const std::vector<Stretch> stretches = stretches_between(line, cuts);
  if (stretches.size() >= count) {
    cuts = widest_cuts(cuts, stretches, count - 1);
  } else {
    const std::vector<std::size_t> counts = share_out_bunches(stretches, count);
    for (std::size_t k = 0; k < stretches.size(); ++k) {
      std::ranges::copy(MeansOnLine(stretches[k]).cuts(counts[k]), std::back_inserter(cuts));
    }
  }
  std::ranges::sort(cuts);
  return cuts;
}

std::vector<double> cuts_for_spacing(const LineCharge& line, double spacing) {
  constexpr double turn = 2 * std::numbers::pi;
  const double origin = line.place(line.quantile(0.5, 0, line.size()));
  std::complex<double> bunching;
  for (std::size_t i = 0; i < line.size(); ++i) {
    bunching += std::polar(line.share(i), turn * (line.place(i) - origin) / spacing);
  }
  const double centre = origin + spacing * std::arg(bunching) / turn;

  const std::vector<Bucket> buckets = buckets_with_bunches(line, centre, spacing);
  std::vector<double> cuts;
  for (std::size_t k = 1; k < buckets.size(); ++k) {
    cuts.push_back(centre + spacing * std::midpoint(buckets[k - 1].number, buckets[k].number));
  }
  return cuts;
}

}  // namespace hornbeam
