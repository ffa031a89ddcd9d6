#include "elements/wake.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

/// The place in a piece of the `order`-fold integral.
constexpr std::size_t slot_of_integral(int order) { return static_cast<std::size_t>(3 - order); }

bool has_decayed(const std::vector<double>& values) {
  constexpr double nearly_nothing = 1e-3;
  const auto [least, most] = std::ranges::minmax(values);
  return std::abs(values.back()) <= nearly_nothing * std::max(-least, most);
}

}  // namespace

void WakeFunction::Pieces::append(double s, int lowest, Piece next) {
  for (std::size_t slot = 0; !start.empty() && slot <= slot_of_integral(lowest); ++slot) {
    next[slot] = derivative(slot, s);
  }
  start.push_back(s);
  piece.push_back(next);
}

double WakeFunction::Pieces::derivative(std::size_t order, double s) const {
  constexpr Piece reciprocal{1, 1.0 / 2, 1.0 / 3, 1.0 / 4, 1.0 / 5, 1.0 / 6};
  const auto i = static_cast<std::size_t>(std::ranges::upper_bound(start, s) - start.begin()) - 1;
  double sum = 0;
  for (std::size_t slot = reciprocal.size(); slot-- > order;) {
    sum = piece[i][slot] + sum * (s - start[i]) * reciprocal[slot - order];
  }
  return sum;
}

WakeFunction::WakeFunction(const WakeRows& rows, int order) {
  Pieces pieces;
  for (std::size_t i = 0; i + 1 < rows.s.size(); ++i) {
    Piece next{};
    next[slot_of_integral(order)] = rows.value[i];
    next[slot_of_integral(order) + 1] = (rows.value[i + 1] - rows.value[i]) / (rows.s[i + 1] - rows.s[i]);
    pieces.append(rows.s[i], order + 1, next);
  }
  pieces.append(rows.s.empty() ? 0 : rows.s.back(), order + 1, {});
  pieces_ = std::make_shared<const Pieces>(std::move(pieces));
  if (!rows.s.empty() && !has_decayed(rows.value)) {
    reach_ = rows.s.back();
  }
}

WakeFunction::WakeFunction(const WakeBlock& block) {
  using constants::c;
  pieces_ = std::make_shared<const Pieces>(
      Pieces{{0}, {Piece{0, -block.inductance * c * c, block.resistance * c, block.inverse_capacitance}}});
  *this = plus(WakeFunction(block.w0, 0)).plus(WakeFunction(block.w1, 1).scaled(-c));
}

WakeFunction::WakeFunction(std::span<const WakeSample> samples) {
  Pieces pieces;
  for (std::size_t i = 0; i + 1 < samples.size(); ++i) {  // Hermite's cubic for the first integral
    const WakeSample& from = samples[i];
    const WakeSample& to = samples[i + 1];
    const double width = to.s - from.s;
    const double mean = (to.integral - from.integral) / width;
    pieces.append(from.s, 2,
                  {0, 0, from.integral, from.value, (6 * mean - 4 * from.value - 2 * to.value) / width,
                   6 * (from.value + to.value - 2 * mean) / (width * width)});
  }
  pieces.append(samples.back().s, 1, {});
  pieces_ = std::make_shared<const Pieces>(std::move(pieces));
}

double WakeFunction::integral(int order, double s) const {
  return s < 0 ? 0 : (s == 0 ? scale_ / 2 : scale_) * pieces_->derivative(slot_of_integral(order), s);
}

WakeFunction WakeFunction::scaled(double factor) const {
  WakeFunction result = *this;
  result.scale_ *= factor;
  return result;
}

WakeFunction WakeFunction::plus(const WakeFunction& other) const {
  Pieces sum;
  std::ranges::set_union(pieces_->start, other.pieces_->start, std::back_inserter(sum.start));
  for (const double s : sum.start) {
    Piece& piece = sum.piece.emplace_back();
    for (std::size_t slot = 0; slot < piece.size(); ++slot) {
      piece[slot] = scale_ * pieces_->derivative(slot, s) + other.scale_ * other.pieces_->derivative(slot, s);
    }
  }
  WakeFunction result = *this;
  result.pieces_ = std::make_shared<const Pieces>(std::move(sum));
  result.scale_ = 1;
  result.reach_ = std::min(reach_, other.reach_);
  return result;
}

void add_wake_terms(std::vector<WakeTerm>& terms, std::span<const WakeTerm> more, double factor) {
  for (const WakeTerm& term : more) {
    const auto same = std::ranges::find_if(terms, [&](const WakeTerm& other) {
      return other.first == term.first && other.second == term.second;
    });
    if (same == terms.end()) {
      terms.push_back({term.first, term.second, term.function.scaled(factor)});
    } else {
      same->function = same->function.plus(term.function.scaled(factor));
    }
  }
}

std::vector<WakeTerm> dipole_wake_terms(const WakeFunction& slope) {
  return {{WakeFactor::source_x, WakeFactor::x, slope.scaled(0.5)},
          {WakeFactor::source_y, WakeFactor::y, slope.scaled(0.5)}};
}

}  // namespace hornbeam
