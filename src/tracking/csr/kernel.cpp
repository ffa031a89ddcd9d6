// The Lienard-Wiechert field of a line charge on any orbit, as docs/theory.md gives it. Its integrand is
// smooth in the path back to the source, but spiky in the distance within the bunch. So it is summed over the
// first, and shared out over the second.
#include "tracking/csr/kernel.hpp"

#include <algorithm>
#include <cmath>

#include "tracking/push/boris.hpp"

namespace hornbeam {
namespace {

/// A stride changes the distance to the source, and its angle to the line of sight, by at most this share.
constexpr double stride_share = 0.3;
constexpr double cells_in_stride = 1.5;

/// The way from a source to the witness. It is kept as its differences from a straight line, which would be
/// lost to rounding at a high gamma if they were found by subtraction.
struct Way {
  double path = 0;       ///< m; negative for a source ahead
  Vec3 deviation;        ///< m, of the chord from `path` along the witness's tangent
  double shortfall = 0;  ///< m, the part of that against the tangent
};

/// What a source at the start of a Way does.
struct Sight {
  double distance = 0;  ///< m, D
  double angle = 0;     ///< rad, between its tangent and the line of sight
  double lead = 0;      ///< m, zeta: how far the witness is ahead of it in the bunch
  double slip = 0;      ///< kappa, the derivative of that by the path
  double of_value = 0;  ///< 1/m^2
  double of_slope = 0;  ///< 1/m
};

class KernelSum {
 public:
  KernelSum(const Vec3& tangent, double gamma_beta, double height, double weight, CsrKernel& kernel)
      : tangent_(tangent),
        gamma_(std::hypot(1.0, gamma_beta)),
        beta_(gamma_beta / gamma_),
        slowness_(1 / (gamma_ * (gamma_ + gamma_beta))),
        height_(height),
        weight_(weight),
        reach_(kernel.of_value.cell() * static_cast<double>(kernel.of_value.reach())),
        kernel_(kernel) {}

  /// An image's field also comes from sources ahead, which are taken to go straight on.
  void add_sources_ahead() {
    way_.path = -reach_;
    add_piece({.tangent = tangent_}, reach_);
    way_ = {};
  }

  /// Goes back along `piece` from `end` to its start. Returns whether earlier sources are still in reach.
  bool add_piece(const OrbitPiece& piece, double end) {
    const double cell = kernel_.of_value.cell();
    double back = 0;
    while (back < end) {
      const Sight here = sight_of(piece, end, back);
      if (here.lead > reach_) {
        return false;
      }
      const double stride =
          std::min({end - back, std::max(cells_in_stride * cell, -(here.lead + reach_) / 2) / here.slip,
                    here.distance > 0 ? stride_share * here.distance : unlimited,
                    stride_share * (1 / gamma_ + here.angle) / piece.curvature});
      for (const double node : {early_node, late_node}) {
        const Sight source = sight_of(piece, end, back + node * stride);
        kernel_.of_value.add(source.lead, weight_ * stride / 2 * source.of_value);
        kernel_.of_slope.add(source.lead, weight_ * stride / 2 * source.of_slope);
      }
      back = stride < end - back ? std::max(back + stride, std::nextafter(back, end)) : end;
    }
    way_ = way_from(piece, end, end);
    return true;
  }

 private:
  [[nodiscard]] Vec3 tangent_of(const OrbitPiece& piece, double end, double back) const {
    return piece.curvature > 0 ? piece.tangent_at(end - back) : piece.tangent;
  }

  [[nodiscard]] Way way_from(const OrbitPiece& piece, double end, double back) const {
    const Vec3 middle = tangent_of(piece, end, back / 2);
    const Vec3 turn = middle - tangent_;
    const double x2 = std::pow(piece.curvature * back / 2, 2);
    const double sag = x2 / 6 * (1 - x2 / 20 * (1 - x2 / 42 * (1 - x2 / 72)));  // 1 - sin(x) / x
    return {way_.path + back, way_.deviation + back * (turn - sag * middle),
            way_.shortfall + back * (dot(turn, turn) / 2 + sag * dot(middle, tangent_))};
  }

  [[nodiscard]] Sight sight_of(const OrbitPiece& piece, double end, double back) const {
    const auto [path, deviation, shortfall] = way_from(piece, end, back);
    const double excess2 = 2 * path * shortfall - dot(deviation, deviation) - height_ * height_;
    const double distance = std::sqrt(path * path - excess2);
    if (distance == 0) {
      return {.slip = slowness_};
    }
    const double excess = path > 0 ? excess2 / (path + distance) : path - distance;  // of the path over D
    const double tilt2 = std::pow(height_ / distance, 2);
    const Vec3 turn = tangent_of(piece, end, back) - tangent_;
    const Vec3 at_witness = (deviation + excess * tangent_) / distance;  // n - t
    const Vec3 at_source = at_witness - turn;                            // n - t'
    const double angle2 = dot(at_source, at_source) + tilt2;
    const double facing = (dot(at_witness, at_witness) - dot(at_source, at_source)) / 2;  // n . (t' - t)
    Sight sight{distance,
                std::sqrt(angle2),
                excess + slowness_ * distance,
                slowness_ + beta_ * angle2 / 2,
                -facing / (distance * distance),
                (beta_ * facing - 1 / (gamma_ * gamma_) - beta_ * beta_ * dot(turn, turn) / 2) / distance};
    if (height_ == 0) {
      sight.of_slope += sight.slip / (gamma_ * gamma_ * sight.lead);
    }
    return sight;
  }

  Vec3 tangent_;  ///< of the witness
  double gamma_;
  double beta_;
  double slowness_;  ///< 1 - beta
  double height_;
  double weight_;
  double reach_;  ///< m, the largest lead in the kernel
  CsrKernel& kernel_;
  Way way_;  ///< from the end of the piece at hand
};

}  // namespace

void add_csr_kernel(const OrbitPoint& witness, double gamma_beta, double height, double weight,
                    CsrKernel& kernel) {
  KernelSum sum(witness.tangent(), gamma_beta, height, weight, kernel);
  if (height > 0) {
    sum.add_sources_ahead();
  }
  bool is_in_reach = witness.distance <= 0 || sum.add_piece(witness.own(), witness.distance);
  for (std::size_t k = witness.piece; is_in_reach && k-- > 0;) {
    is_in_reach = sum.add_piece(witness.pieces[k], witness.pieces[k].length);
  }
  if (is_in_reach) {
    sum.add_piece({.tangent = witness.pieces.front().tangent}, unlimited);
  }
}

}  // namespace hornbeam
