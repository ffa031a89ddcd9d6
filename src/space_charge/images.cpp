#include "space_charge/images.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

// Between planes that are d apart, the distant images form four rows with the period 2 d. The field of the
// nth is a smooth function of n that ends as 1 / n^2, so Gauss's rule in t = 1 / (n + offset) sums a row from
// a few terms at fractional n.
namespace hornbeam::space_charge {
namespace {

constexpr std::size_t most_terms_of_row = 24;
constexpr double tolerance_share_of_row = 0.2;

struct RowTerm {
  double n = 0;
  double weight = 0;
};

using ImageRow = std::vector<RowTerm>;

/// For every n from 1 on. The far end is an integral, by Gauss's rule of two points in even steps of 1 / n.
ImageRow whole_row() {
  constexpr int singly = 512;
  constexpr int panels = 64;
  ImageRow row;
  for (int n = 1; n <= singly; ++n) {
    row.push_back({static_cast<double>(n), 1});
  }
  const double step = 1 / (singly + 0.5) / panels;
  for (int panel = 0; panel < panels; ++panel) {
    for (const double within : {1 - std::numbers::inv_sqrt3, 1 + std::numbers::inv_sqrt3}) {
      const double n = 1 / (step * (panel + within / 2));
      row.push_back({n, n * n * step / 2});
    }
  }
  return row;
}

/// The orthonormal polynomials in t for the weights t^2 over a row, by Stieltjes's procedure.
class RowPolynomials {
 public:
  RowPolynomials(const ImageRow& row, double offset) : offset_(offset), previous_(row.size()) {
    for (const auto& [n, weight] : row) {
      places_.push_back(1 / (n + offset));
      latest_.push_back(std::sqrt(weight) * places_.back());
    }
  }

  /// Gauss's rule with one term more than the last.
  ImageRow next_rule() {
    raise_degree();
    ImageRow rule;
    for (std::size_t k = 0; k < middles_.size(); ++k) {
      const double t = root(k);
      rule.push_back({1 / t - offset_, 1 / (t * t * sum_of_squares(t))});
    }
    return rule;
  }

 private:
  void raise_degree() {
    double square = 0;
    double moment = 0;
    for (std::size_t i = 0; i < places_.size(); ++i) {
      square += latest_[i] * latest_[i];
      moment += places_[i] * latest_[i] * latest_[i];
    }
    norms_.push_back(std::sqrt(square));
    middles_.push_back(moment / square);
    for (std::size_t i = 0; i < places_.size(); ++i) {
      const double value = latest_[i] / norms_.back();
      latest_[i] = (places_[i] - middles_.back()) * value - norms_.back() * previous_[i];
      previous_[i] = value;
    }
  }

  /// By bisection on Sturm's count of the roots below a place.
  [[nodiscard]] double root(std::size_t index) const {
    double low = 0;
    double high = 2 / (1 + offset_);
    for (int halving = 0; halving < 60; ++halving) {
      const double t = (low + high) / 2;
      std::size_t below = 0;
      double pivot = HUGE_VAL;
      for (std::size_t k = 0; k < middles_.size(); ++k) {
        pivot = middles_[k] - t - norms_[k] * norms_[k] / pivot;
        below += pivot < 0 ? 1 : 0;
      }
      (below > index ? high : low) = t;
    }
    return high;
  }

  [[nodiscard]] double sum_of_squares(double t) const {
    double sum = 0;
    double before = 0;
    double scaled = 1;
    for (std::size_t k = 0; k < middles_.size(); ++k) {
      const double value = scaled / norms_[k];
      sum += value * value;
      scaled = (t - middles_[k]) * value - norms_[k] * before;
      before = value;
    }
    return sum;
  }

  double offset_;
  std::vector<double> places_;    ///< t
  std::vector<double> latest_;    ///< there, times the root of the weight, and not yet normalised
  std::vector<double> previous_;  ///< normalised
  std::vector<double> middles_;   ///< the coefficients of the recurrence
  std::vector<double> norms_;
};

/// The greatest error of `rule` in the field of the nearest row of images, along and across the axis, for
/// discs up to `width` gaps in radius. It counts over the radius: a narrow beam's own field is that much
/// weaker than a disc's, and for a wide one the rows of either sign cancel that much better.
double error_of_rule(const ImageRow& rule, const ImageRow& whole, double width) {
  double worst = 0;
  for (double radius = width; radius == width || radius > 0.25; radius /= 2) {
    double along = 0;
    double across = 0;
    for (const ImageRow* row : {&rule, &whole}) {
      for (const auto& [n, weight] : *row) {
        const double height = 2 * n - 1;
        const double slant = std::sqrt(height * height + radius * radius);
        const double sine = radius / slant;
        const double factor = (row == &rule ? weight : -weight) * sine * sine;
        along += factor * slant / (slant + height);
        across += factor * sine / 2;
      }
    }
    worst = std::max(worst, std::hypot(along, across) / radius);
  }
  return worst;
}

ImageRow shortest_rule(double width, double tolerance) {
  static const ImageRow whole = whole_row();
  RowPolynomials polynomials(whole, std::sqrt(width / 2));
  ImageRow rule;
  while (rule.size() < most_terms_of_row && error_of_rule(rule, whole, width) > tolerance) {
    rule = polynomials.next_rule();
  }
  return rule;
}

}  // namespace

std::vector<Side> sides_between(std::optional<double> cathode, std::optional<double> anode, double width,
                                double tolerance) {
  std::vector<Side> sides(1);
  for (const std::optional<double>& plane : {cathode, anode}) {
    if (plane) {
      sides.push_back({Side::Kind::mirrored, *plane});
    }
  }
  if (!cathode || !anode) {
    return sides;
  }
  const double gap = *anode - *cathode;
  // A power of two changes seldom.
  const double gaps = std::exp2(std::ceil(std::log2(std::clamp(width / gap, 1e-12, 1e12))));
  for (const auto& [n, weight] : shortest_rule(gaps, tolerance_share_of_row * tolerance)) {
    sides.insert(sides.end(), {{Side::Kind::shifted, 2 * n * gap, weight},
                               {Side::Kind::shifted, -2 * n * gap, weight},
                               {Side::Kind::mirrored, *anode + n * gap, weight},
                               {Side::Kind::mirrored, *cathode - n * gap, weight}});
  }
  return sides;
}

}  // namespace hornbeam::space_charge
