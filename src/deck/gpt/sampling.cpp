#include "deck/gpt/sampling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <stdexcept>

#include "beam/profile.hpp"
#include "beam/sampler.hpp"
#include "core/constants.hpp"
#include "io/gdf.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

using Function = std::function<double(double)>;

struct Shape {
  std::vector<double> knots;  ///< ascending; the density is smooth between them, and zero outside
  Function density;
};

std::size_t nth_prime(std::size_t n) {
  std::size_t candidate = 1;
  while (n > 0) {
    ++candidate;
    std::size_t divisor = 2;
    while (divisor * divisor <= candidate && candidate % divisor != 0) {
      ++divisor;
    }
    n -= divisor * divisor > candidate ? 1 : 0;
  }
  return candidate;
}

double radical_inverse(std::size_t index, std::size_t base) {
  std::size_t mirrored = 0;
  std::size_t scale = 1;
  for (; index > 0; index /= base) {
    mirrored = mirrored * base + index % base;
    scale *= base;
  }
  return static_cast<double>(mirrored) / static_cast<double>(scale);
}

/// The cumulative probability of each particle: a Hammersley set unless a prefix says otherwise.
std::vector<double> fractions(char prefix, std::size_t count, std::size_t draw) {
  const Sampler random(Sampling::random, count, draw);
  const std::size_t base = nth_prime(draw);
  std::vector<double> result(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double even = (static_cast<double>(i) + 0.5) / static_cast<double>(count);
    result[i] = prefix == '~'                ? random.coordinate(i, 0)
                : prefix == '\0' && draw > 0 ? radical_inverse(i + 1, base)
                                             : even;
    if (prefix == '*') {  // Fisher and Yates's shuffle
      std::swap(result[i],
                result[static_cast<std::size_t>(random.coordinate(i, 0) * static_cast<double>(i + 1))]);
    }
  }
  if (prefix == '-') {
    std::ranges::reverse(result);
  }
  return result;
}

double normal_below(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

/// The inverse of normal_below. Newton's method from the centre cannot overshoot on the convex side.
double normal_quantile(double fraction) {
  const double tail = std::min(fraction, 1 - fraction);
  double x = 0;
  for (double step = 1; step > 1e-10;) {
    step = (normal_below(x) - tail) * std::sqrt(2 * constants::pi) * std::exp(x * x / 2);
    x -= step;
  }
  return fraction < 0.5 ? x : -x;
}

double weight_of(Measure measure, double x) {
  return measure == Measure::plain ? 1 : std::abs(measure == Measure::radial ? x : std::sin(x));
}

Function invert_numerically(const Shape& shape, Measure measure) {
  constexpr double intervals = 1 << 15;
  const double span = shape.knots.back() - shape.knots.front();
  if (span == 0) {
    return [value = shape.knots.front()](double) { return value; };
  }
  if (!std::isfinite(span)) {
    throw std::domain_error("the distribution is too wide");
  }
  std::vector<double> nodes;
  std::vector<double> density;
  for (std::size_t k = 1; k < shape.knots.size(); ++k) {
    const int pieces = 1 + static_cast<int>(intervals * ((shape.knots[k] - shape.knots[k - 1]) / span));
    for (int i = k == 1 ? 0 : 1; i <= pieces; ++i) {
      const double x = std::lerp(shape.knots[k - 1], shape.knots[k], static_cast<double>(i) / pieces);
      nodes.push_back(x);
      // A radius or polar angle is not negative.
      density.push_back(measure != Measure::plain && x < 0 ? 0 : shape.density(x) * weight_of(measure, x));
    }
  }
  return [profile = Profile(std::move(nodes), std::move(density))](double u) { return profile.quantile(u); };
}

Function read_uniform(Call& call, Measure measure) {
  const double centre = call.number();
  const double width = call.number();
  const double low = centre - std::abs(width) / 2;
  const double high = centre + std::abs(width) / 2;
  if (measure == Measure::plain || width == 0) {
    return [=](double u) { return centre + (u - 0.5) * width; };
  }
  if (measure == Measure::radial && low >= 0) {
    return [=](double u) { return std::sqrt(std::lerp(low * low, high * high, u)); };
  }
  return invert_numerically({{low, high}, [](double) { return 1.0; }}, measure);
}

Function read_gaussian(Call& call, Measure measure) {
  const double centre = call.number();
  const double sigma = call.non_negative("sigma");
  const double left = std::min(call.number(), Profile::gaussian_reach);
  const double right = std::min(call.number(), Profile::gaussian_reach);
  const double first = normal_below(-left);
  const double last = normal_below(right);
  if (!(last - first > 1e-9)) {
    call.fail("the cuts leave nothing of the Gaussian", "Give both as positive multiples of sigma.");
  }
  if (measure == Measure::plain) {
    return [=](double u) {
      return centre + sigma * normal_quantile(std::clamp(std::lerp(first, last, u), 1e-16, 1 - 1e-16));
    };
  }
  return invert_numerically({{centre - left * sigma, centre + right * sigma},
                             [=](double x) { return std::exp(-std::pow((x - centre) / sigma, 2) / 2); }},
                            measure);
}

Shape read_table(Call& call) {
  const GdfColumns file = read_gdf_columns(call.file());
  const std::vector<double>& positions = file.at(call.text());
  const std::vector<double>& heights = file.at(call.text());
  const double scale = call.number();
  const double offset = call.number();
  std::vector<std::pair<double, double>> rows;
  for (std::size_t i = 0; i < std::min(positions.size(), heights.size()); ++i) {
    rows.emplace_back(scale * positions[i] + offset, heights[i]);
  }
  const auto is_sound = [](const auto& row) {
    return std::isfinite(row.first + row.second) && row.second >= 0;
  };
  if (positions.size() != heights.size() || rows.size() < 2 || !std::ranges::all_of(rows, is_sound)) {
    call.fail("the table is not a density", "Give two or more finite rows, none with a negative density.");
  }
  std::ranges::stable_sort(rows, {}, &std::pair<double, double>::first);
  Shape shape;
  std::ranges::transform(rows, std::back_inserter(shape.knots), &std::pair<double, double>::first);
  shape.density = [rows](double x) {
    const auto above =
        std::ranges::lower_bound(rows.begin() + 1, rows.end() - 1, x, {}, [](auto row) { return row.first; });
    const auto below = above - 1;
    const double width = above->first - below->first;
    return std::lerp(below->second, above->second, width > 0 ? (x - below->first) / width : 1);
  };
  return shape;
}

Shape read_curve(Call& call, char letter) {
  const double centre = call.number();
  const double reach = letter == 's' ? call.non_negative("the radius") : call.non_negative("the width") / 2;
  Function curve = [](double s) { return 1 - s * s; };  // of s from -1 to 1
  if (letter == 'l') {
    const double start = call.non_negative("the start height");
    curve = [start, end = call.non_negative("the end height")](double s) {
      return std::lerp(start, end, (s + 1) / 2);
    };
  } else if (letter == 'c') {
    const double angle = call.non_negative("the opening angle");
    if (angle > constants::pi * (1 + 1e-9)) {
      call.fail("the cosine would turn negative", "Give an opening angle of pi or less.");
    }
    curve = [angle](double s) { return std::cos(s * angle / 2); };
  } else if (letter == 's') {
    curve = [](double s) { return std::sqrt(std::max(1 - s * s, 0.0)); };
  }
  return {{centre - reach, centre + reach},
          [=](double x) { return std::max(curve((x - centre) / reach), 0.0); }};
}

Function read_quantile(Call& call, char letter, Measure measure) {
  if (letter == 'd') {
    call.notice_once("the distribution \"d\" is taken to be \"u\" without a width");
    return [value = call.number()](double) { return value; };
  }
  try {
    return letter == 'u' ? read_uniform(call, measure)
           : letter == 'g'
               ? read_gaussian(call, measure)
               : invert_numerically(letter == 'f' ? read_table(call) : read_curve(call, letter), measure);
  } catch (const std::domain_error& error) {
    call.fail(error.what(), "Check its parameters.");
  }
}

/// The letter, after its prefix if it has one.
std::string read_kind(Call& call) {
  std::string kind = to_lower(call.text());
  const bool has_prefix = kind.size() == 2 && kind.find_first_of("~*+-") == 0;
  if (kind.size() != (has_prefix ? 2 : 1) || kind.find_last_of("ugflqcsd") != kind.size() - 1) {
    call.refuse(fmt::format("unknown distribution \"{:.40}\"", kind),
                "Give u, g, f, l, q, c, s or d, with ~, *, + or - before it if wanted.");
  }
  return kind;
}

void check_draws(const Call& call, std::size_t draw) {
  if (constexpr std::size_t most_draws = 1000; draw >= most_draws) {
    call.fail(fmt::format("the set has more than {} distributions", most_draws), "Remove those that repeat.");
  }
}

}  // namespace

double quantile_of(Call& call, double fraction) {
  return read_quantile(call, read_kind(call).back(), Measure::plain)(fraction);
}

std::vector<double> even_fractions(const Call& call, std::size_t count, std::size_t draw) {
  check_draws(call, draw);
  return fractions('\0', count, draw);
}

std::vector<double> sample(Call& call, Measure measure, std::size_t count, std::size_t draw) {
  check_draws(call, draw);
  const std::string kind = read_kind(call);
  const Function quantile = read_quantile(call, kind.back(), measure);
  std::vector<double> values = fractions(kind.size() == 2 ? kind.front() : '\0', count, draw);
  std::ranges::transform(values, values.begin(), quantile);
  return values;
}

}  // namespace hornbeam::gpt
