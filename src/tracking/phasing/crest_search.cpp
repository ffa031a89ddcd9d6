#include "tracking/phasing/crest_search.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

constexpr double one_degree = constants::pi / 180;
constexpr double phase_resolution = 1e-3 * one_degree;
constexpr double no_passage = -HUGE_VAL;

/// Three gains, `spacing` apart, of which the middle one is the greatest.
struct Summit {
  double phase;
  double spacing;
  double before;
  double gain;
  double after;

  /// Of the parabola through them; not finite if one is missing.
  [[nodiscard]] double vertex() const {
    return phase + spacing / 2 * (after - before) / (2 * gain - before - after);
  }
};

/// Halves the spacing until two parabolas in a row agree, which they do long before the integrator's noise
/// matters. A summit at the edge of a cliff has no parabola, and is closed in on instead.
Summit narrowed(const GainCurve& gain, Summit top) {
  while (top.spacing > phase_resolution) {
    const double vertex = top.vertex();
    const double half = top.spacing / 2;
    const double early = gain(top.phase - half).value_or(no_passage);
    const double late = gain(top.phase + half).value_or(no_passage);
    if (top.gain >= std::max(early, late)) {
      top = {top.phase, half, early, top.gain, late};
    } else if (early > late) {
      top = {top.phase - half, half, top.before, early, top.gain};
    } else {
      top = {top.phase + half, half, top.gain, late, top.after};
    }
    if (half < 3 * one_degree && std::abs(top.vertex() - vertex) < std::min(0.01 * one_degree, half / 50)) {
      const double shift = top.vertex() - top.phase;
      top.gain += (top.after - top.before) * shift / (4 * half);
      top.phase += shift;
      break;
    }
  }
  return top;
}

/// The local maxima among `count` phases, the highest first.
std::vector<Summit> scan_period(const GainCurve& gain, std::size_t count) {
  const double spacing = 2 * constants::pi / static_cast<double>(count);
  std::vector<double> gains(count);
  for (std::size_t i = 0; i < count; ++i) {
    gains[i] = gain(static_cast<double>(i) * spacing).value_or(no_passage);
  }
  std::vector<Summit> summits;
  for (std::size_t i = 0; i < count; ++i) {
    const Summit top{static_cast<double>(i) * spacing, spacing, gains[(i + count - 1) % count], gains[i],
                     gains[(i + 1) % count]};
    if (top.gain > no_passage && top.gain >= std::max(top.before, top.after)) {
      summits.push_back(top);
    }
  }
  std::ranges::stable_sort(summits, std::greater{}, &Summit::gain);
  return summits;
}

}  // namespace

std::optional<double> find_crest(const GainCurve& gain) {
  constexpr std::size_t most_contenders = 4;
  std::vector<Summit> summits = scan_period(gain, 36);
  if (summits.empty()) {
    summits = scan_period(gain, 180);
  }
  if (summits.empty()) {
    return std::nullopt;
  }
  // A slow particle that slips through the wave has several maxima, and the scan may have missed their tops.
  const double lowest_contender = summits.front().gain - std::abs(summits.front().gain) / 4;
  Summit best = narrowed(gain, summits.front());
  for (std::size_t i = 1; i < std::min(summits.size(), most_contenders); ++i) {
    if (summits[i].gain >= lowest_contender) {
      best = std::ranges::max(best, narrowed(gain, summits[i]), {}, &Summit::gain);
    }
  }
  return best.phase;
}

std::optional<double> follow_crest(const GainCurve& gain, double phase) {
  constexpr double spacing = 4 * one_degree;
  const auto at = [&](double shift) { return gain(phase + shift).value_or(no_passage); };
  const Summit top{phase, spacing, at(-spacing), at(0), at(spacing)};
  return top.gain > std::max(top.before, top.after) ? narrowed(gain, top).phase : find_crest(gain);
}

std::optional<double> find_zero_crossing(const GainCurve& gain, double crest) {
  constexpr double stride = 10 * one_degree;
  const auto gains = [&](double phase) { return gain(phase).value_or(0) > 0; };
  double above = crest;
  while (gains(above - stride)) {
    above -= stride;
    if (above < crest - 2 * constants::pi) {
      return std::nullopt;
    }
  }
  double below = above - stride;
  while (above - below > phase_resolution / 10) {
    const double middle = (above + below) / 2;
    (gains(middle) ? above : below) = middle;
  }
  return above;
}

std::optional<double> find_amplitude(const GainCurve& gain, double wanted, double tolerance, double first,
                                     double greatest) {
  double weak = 0;
  double strong = HUGE_VAL;
  double last = 0;
  double last_share = 0;
  double amplitude = first;
  for (int round = 1; amplitude <= greatest; ++round) {
    // A particle that is to gain is stopped by too weak a field, and one that is to lose by too strong a one.
    const double share = gain(amplitude).value_or(wanted > 0 ? 0 : 2 * wanted) / wanted;
    if (std::abs(share - 1) <= tolerance || strong - weak <= tolerance * amplitude / 10) {
      return amplitude;
    }
    if (share < -1 && std::isinf(strong)) {
      break;  // it works the other way
    }
    (share < 1 ? weak : strong) = amplitude;
    const double secant = amplitude + (1 - share) * (amplitude - last) / (share - last_share);
    const bool is_inside = secant > weak && secant < strong;
    last = amplitude;
    last_share = share;
    if (std::isinf(strong)) {
      amplitude = is_inside && round < 20 ? std::min(secant, 2 * amplitude) : 1.5 * amplitude;
    } else {
      amplitude = is_inside && (round < 8 || round % 2 == 0) ? secant : (weak + strong) / 2;
    }
  }
  return std::nullopt;
}

}  // namespace hornbeam
