#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "tracking/collective/finest_detail.hpp"
#include "tracking/collective/line_grid.hpp"

namespace hornbeam {

/// A weight for each whole number of cells by which a witness may be ahead of a source, or behind it.
class LineKernel {
 public:
  LineKernel(double cell, std::ptrdiff_t reach)
      : cell_(cell), reach_(reach), weights_(static_cast<std::size_t>(2 * reach + 1)) {}

  [[nodiscard]] double cell() const { return cell_; }
  /// The largest lead and lag.
  [[nodiscard]] std::ptrdiff_t reach() const { return reach_; }
  [[nodiscard]] double& operator[](std::ptrdiff_t lead) { return weights_.begin()[reach_ + lead]; }
  [[nodiscard]] const double& operator[](std::ptrdiff_t lead) const {
    return weights_.begin()[reach_ + lead];
  }
  /// Shares `weight` between the two leads nearest to `distance` (m), if that is within reach.
  void add(double distance, double weight);

 private:
  double cell_;
  std::ptrdiff_t reach_;
  std::vector<double> weights_;
};

/// The charge of one bunch along a line, smoothed as far as its shot noise calls for and no further. All
/// ranks get the same nodes.
class LineDensity {
 public:
  /// Of particles at `places` (m, about their centre) with `weights`, not all zero. See
  /// StepOptions::refinement.
  LineDensity(std::vector<double> places, std::span<const double> weights, double refinement,
              Communicator& ranks);

  [[nodiscard]] const LineShape& shape() const { return shape_; }
  /// Zeros for all the distances that matter.
  [[nodiscard]] LineKernel empty_kernel() const;

  /// On each node, the sum of `amount(i)` over the particles.
  template <class Amount>
  [[nodiscard]] std::vector<double> deposit(const Amount& amount) const {
    return grid_.deposit(places_, amount, *ranks_);
  }
  /// On each node z, the sum over distances d of of_value(d) times the density of `sources` at z - d, and of
  /// of_slope(d) times its derivative.
  [[nodiscard]] std::vector<double> convolve(const std::vector<double>& sources, const LineKernel& of_value,
                                             const LineKernel* of_slope = nullptr) const;
  [[nodiscard]] double at_particle(const std::vector<double>& nodes, std::size_t i) const {
    return grid_.interpolate(nodes, places_[i]);
  }

 private:
  void find_occupied_nodes();
  [[nodiscard]] std::ptrdiff_t filter_reach() const;

  std::vector<double> places_;
  Communicator* ranks_;
  LineShape shape_;
  double width_;  ///< m, of the filter's Gaussian
  LineGrid grid_;
  std::vector<std::pair<std::size_t, std::size_t>> occupied_;  ///< runs of nodes, which skip a halo's gaps
};

}  // namespace hornbeam
