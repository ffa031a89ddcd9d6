#include "tracking/csr/outlook.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace hornbeam {
namespace {

/// A step ends before the orbit has put the bunch this many rms lengths behind a straight flight.
constexpr double lag_in_step = 1.0 / 16;

/// How far ahead the orbit lags by `lag` behind its present tangent, or ends, m.
double distance_to_lag(const OrbitPoint& place, double lag) {
  constexpr int parts = 8;
  const Vec3 tangent = place.tangent();
  double distance = std::max(0.0, -place.distance);
  for (std::size_t k = place.piece; k < place.pieces.size(); ++k) {
    const OrbitPiece& piece = place.pieces[k];
    const double first = k == place.piece ? std::max(0.0, place.distance) : 0;
    const double stride = (piece.length - first) / parts;
    for (int part = 0; part < parts; ++part) {
      const Vec3 turn = piece.tangent_at(first + (part + 0.5) * stride) - tangent;
      const double more = stride * dot(turn, turn) / 2;
      if (more > lag) {
        return distance + stride * std::cbrt(lag / more);
      }
      lag -= more;
      distance += stride;
    }
  }
  return distance > 0 ? distance : unlimited;  // an orbit that has ended behind the bunch sets no limit
}

/// A piece of the orbit, counted from the bunch.
struct Bending {
  double begin = 0;  ///< m
  double end = 0;
  Vec3 curvature;  ///< 1/m, about this axis
};

std::vector<Bending> bending_between(const OrbitPoint& place, double from, double to) {
  std::vector<Bending> found;
  double begin = -place.distance;
  if (begin > from) {
    found.push_back({from, begin, {}});
  }
  for (std::size_t k = place.piece; k < place.pieces.size() && begin < to; ++k) {
    const OrbitPiece& piece = place.pieces[k];
    if (begin + piece.length > from) {
      found.push_back(
          {begin, std::min(to, begin + piece.length), piece.curvature * cross(piece.tangent, piece.normal)});
    }
    begin += piece.length;
  }
  return found;
}

/// Where the curvature has made half of its change, so that a soft edge has one face too. A change counts if
/// it turns the orbit by more than 1 / gamma, within the bunch's own formation length as well.
double first_face(const std::vector<Bending>& ahead, double rms_length, double gamma) {
  const auto change = [&](const Bending& later) { return norm(later.curvature - ahead.front().curvature); };
  const double largest = change(std::ranges::max(ahead, {}, change));
  double face = unlimited;
  double turn = 0;
  for (const Bending& later : ahead) {
    if (change(later) > largest / 2) {
      face = std::min(face, later.begin);
      turn += change(later) * (later.end - later.begin);
    }
  }
  const bool counts = largest > norm(ahead.front().curvature) / 2 &&
                      gamma * std::min(turn, largest * rms_length * gamma * gamma) > 1;
  return counts ? face : unlimited;
}

}  // namespace

Outlook outlook_from(const OrbitPoint& place, double rms_length, double gamma) {
  const double longest = distance_to_lag(place, lag_in_step * rms_length);
  const double passed = std::min(longest / 50, 1e-3);  // m; a step that ends so near to a face has reached it
  const std::vector<Bending> ahead = bending_between(place, passed, 1.5 * longest);
  return {longest, ahead.empty() ? unlimited : first_face(ahead, rms_length, gamma)};
}

}  // namespace hornbeam
