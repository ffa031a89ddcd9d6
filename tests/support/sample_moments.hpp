#pragma once

#include <cmath>
#include <vector>

// The moments of equally weighted numbers, found without the code under test.
namespace hornbeam::sampled {

using Column = std::vector<double>;

inline double mean(const Column& a) {
  double sum = 0;
  for (const double value : a) {
    sum += value;
  }
  return sum / static_cast<double>(a.size());
}

inline double covariance(const Column& a, const Column& b) {
  const double mean_a = mean(a);
  const double mean_b = mean(b);
  Column products(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    products[i] = (a[i] - mean_a) * (b[i] - mean_b);
  }
  return mean(products);
}

inline double rms(const Column& a) { return std::sqrt(covariance(a, a)); }

/// Of `b` along `a`.
inline double slope(const Column& a, const Column& b) { return covariance(a, b) / covariance(a, a); }

}  // namespace hornbeam::sampled
