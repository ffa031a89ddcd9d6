#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "elements/element.hpp"

namespace hornbeam {

/// A function that is linear between its rows, and zero beyond them. s (m) ascends strictly from 0.
struct WakeRows {
  std::vector<double> s;
  std::vector<double> value;
};

/// h = W0 + 1/C + R c delta(s) - c d/ds [W1 + L c delta(s)]  (Dohlus, Floettmann, Henning, arXiv:1201.5270)
struct WakeBlock {
  WakeRows w0{};
  WakeRows w1{};
  double resistance = 0;
  double inductance = 0;
  double inverse_capacitance = 0;
};

/// A smooth wake at one distance.
struct WakeSample {
  double s = 0;
  double value = 0;
  double integral = 0;  ///< from 0 to s
};

/// A point charge's wake against the distance s behind it; zero for s < 0. It is a piecewise polynomial,
/// which copies share.
class WakeFunction {
 public:
  explicit WakeFunction(const WakeBlock& block);
  /// The samples ascend from s = 0. Their integrals are kept exactly, since a long bunch feels only the
  /// little that is left of an oscillating wake's.
  explicit WakeFunction(std::span<const WakeSample> samples);

  /// The `order`-fold integral from -infinity to s, for order 2 or 3, with the delta terms of R and L in it
  /// (at s = 0 a jump counts half). Orders 1 and 0 leave out the deltas that remain.
  [[nodiscard]] double integral(int order, double s) const;

  /// The s at which a table ends before it has decayed, m; otherwise infinity.
  [[nodiscard]] double reach() const { return reach_; }

  [[nodiscard]] WakeFunction scaled(double factor) const;
  [[nodiscard]] WakeFunction plus(const WakeFunction& other) const;

 private:
  /// The threefold integral and its derivatives, at the start of a piece.
  using Piece = std::array<double, 6>;
  struct Pieces {
    std::vector<double> start;
    std::vector<Piece> piece;

    /// Adds a piece that continues the integrals down to order `lowest`; `next` gives the rest.
    void append(double s, int lowest, Piece next);
    [[nodiscard]] double derivative(std::size_t order, double s) const;
  };

  /// The rows are the function's `order`-fold integral.
  WakeFunction(const WakeRows& rows, int order);

  std::shared_ptr<const Pieces> pieces_;
  double scale_ = 1;
  double reach_ = std::numeric_limits<double>::infinity();
};

/// Ocelot's digits 0 to 4.
enum class WakeFactor { one, source_x, source_y, x, y };

/// h_nm with n <= m, in V/C over metres to its order. With x0 and y0 of the source, the longitudinal wake is
///   h00 + h01 x0 + h02 y0 + h03 x + h04 y + h11 (x0^2 - y0^2) + h33 (x^2 - y^2)
///   + 2 (h12 x0 y0 + h13 x0 x + h14 x0 y + h23 y0 x + h24 y0 y + h34 x y),
/// and a positive one takes energy. The transverse wake is the integral over s of its gradient in x and y.
struct WakeTerm {
  WakeFactor first;
  WakeFactor second;
  WakeFunction function;
};

struct Wake {
  std::vector<WakeTerm> terms;  ///< for the whole element; each pair of factors comes at most once
  Extent extent;                ///< in the element's own z, over which it acts evenly; may have no length
};

/// Adds `factor` times `more` to `terms`.
void add_wake_terms(std::vector<WakeTerm>& terms, std::span<const WakeTerm> more, double factor);

/// The terms of a round structure whose dipole wake has this derivative by s.
std::vector<WakeTerm> dipole_wake_terms(const WakeFunction& slope);

}  // namespace hornbeam
