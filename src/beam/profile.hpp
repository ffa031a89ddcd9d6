#pragma once

#include <cstdint>
#include <vector>

namespace hornbeam {

/// The distribution of one coordinate: a constant, or a density that is linear between nodes.
class Profile {
 public:
  /// A Gaussian holds less than 1e-15 of its particles beyond this many sigmas.
  static constexpr double gaussian_reach = 8.2;

  explicit Profile(double constant = 0) : mean_(constant) {}

  /// `nodes` ascend and `density` is not negative. These and the functions below throw std::domain_error
  /// if the area under the density is not positive and finite.
  Profile(std::vector<double> nodes, std::vector<double> density);

  static Profile uniform(double min, double max);
  /// Cut to the range from `min` to `max`, which may be infinite.
  static Profile gaussian(double centre, double sigma, double min, double max);
  enum class Edges { cosine, linear };
  /// Flat for the length `flat` about `centre`, with edges of the full lengths `rise` and `fall`.
  static Profile flat_top(double centre, double flat, double rise, double fall, Edges edges = Edges::cosine);
  /// 1 / (1 + exp(4 d / rise)), d being the distance outside the `width` about `centre`.
  static Profile plateau(double centre, double width, double rise);
  /// Falls to zero at the ends of the `width` about `centre`.
  static Profile parabola(double centre, double width);
  /// s exp(-s^2) for s = (x - min) / scale > 0.
  static Profile rayleigh(double min, double scale);

  /// The distribution of r in a round beam whose density per area is this one's at r >= 0.
  [[nodiscard]] Profile radial() const;

  [[nodiscard]] bool has_spread() const { return !nodes_.empty(); }
  [[nodiscard]] double mean() const { return mean_; }
  /// The rms about the mean.
  [[nodiscard]] double sigma() const;

  /// The value below which the share `fraction` lies, for 0 < fraction < 1.
  [[nodiscard]] double quantile(double fraction) const;

 private:
  std::vector<double> nodes_;
  std::vector<double> density_;
  std::vector<double> area_;          ///< up to each node
  std::vector<std::uint32_t> guide_;  ///< the first node past each of as many equal shares of the area
  double mean_ = 0;
};

}  // namespace hornbeam
