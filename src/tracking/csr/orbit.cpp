#include "tracking/csr/orbit.hpp"

#include <algorithm>
#include <cmath>

#include "beam/shared_bunch.hpp"
#include "core/box.hpp"
#include "core/kinematics.hpp"
#include "hornbeam/core/error.hpp"
#include "tracking/collective/separate_bunches.hpp"
#include "tracking/phasing/reference_bunch.hpp"

namespace hornbeam {
namespace {

/// A turn of this over gamma radiates a millionth of the space-charge force.
constexpr double negligible_turn = 1e-3;
/// Nearer to its cathode, the direction of a beam is a matter of chance, eV.
constexpr double least_directed_energy = 1e3;
constexpr double first_leap = 1e-10;  // s

Vec3 direction_of(const Vec3& vector) { return vector / norm(vector); }

/// The piece that leaves `from` along `tangent`, and arrives at `to` along its momentum.
OrbitPiece piece_between(const Vec3& from, const Vec3& tangent, const ParticleRow& to) {
  const Vec3 change = direction_of(to.momentum) - tangent;
  const Vec3 across = change - dot(change, tangent) * tangent;
  const double sine = norm(change) / 2;  // of half the turn
  OrbitPiece piece{.start = from, .tangent = tangent, .length = norm(to.position - from)};
  if (norm(across) > 1e-15) {
    piece.normal = direction_of(across);
    piece.curvature = 2 * sine / piece.length;
    piece.length *= std::asin(sine) / sine;
  }
  piece.last_momentum = norm(to.momentum);
  return piece;
}

/// Where `point` lies along the piece, continued both ways.
double distance_along(const OrbitPiece& piece, const Vec3& point) {
  const double along = dot(piece.tangent, point - piece.start);
  const double inward = dot(piece.normal, point - piece.start);
  const double k = piece.curvature;
  return k > 0 ? std::atan2(k * along, 1 - k * inward) / k : along;
}

}  // namespace

Vec3 OrbitPiece::tangent_at(double distance) const {
  const double turn = curvature * std::max(0.0, distance);
  return turn > 0 ? std::cos(turn) * tangent + std::sin(turn) * normal : tangent;
}

Vec3 OrbitPiece::point_at(double distance) const {
  const double half_turn = curvature * distance / 2;
  return start + (half_turn > 0 ? std::sin(half_turn) / half_turn : 1) * distance * tangent_at(distance / 2);
}

Vec3 OrbitPoint::normal() const {
  const double turn = curvature() * distance;
  return curvature() > 0 ? std::cos(turn) * own().normal - std::sin(turn) * own().tangent : Vec3{};
}

BeamOrbit::BeamOrbit(const Simulation& simulation) : simulation_(simulation), pusher_(simulation) {
  Communicator& ranks = *simulation.ranks;
  const Bunch& beam = simulation.beam;
  constexpr double period_of_a_train = 3 * short_range / constants::c;  // the shortest that need be told
  particle_ = find_reference_bunch(beam, period_of_a_train, ranks).centre;
  particle_.leg = simulation.start_leg;
  last_point_ = particle_;
  start_time_ = earliest_time(beam, ranks);
  const Box box = box_around(beam.position, beam.size()).joined({particle_.position, particle_.position});
  head_start_ =
      particle_.time - start_time_ +
      ranks.max(norm(box.high - box.low)) / std::max(speed_of(particle_.momentum), constants::c / 100);
}

void BeamOrbit::append(const ParticleRow& point, bool may_join) {
  const ParticleRow from = std::exchange(last_point_, point);
  const double energy = simulation_.beam.species.rest_energy * kinetic_factor(from.momentum);
  if (pieces_.empty() && energy <= (simulation_.cathode ? least_directed_energy : 0)) {
    return;
  }
  if (!(dot(from.momentum, point.momentum) > 0)) {
    particle_.lost = true;  // it has turned back
    return;
  }
  if (from.position == point.position) {
    last_point_ = from;
    return;
  }
  const auto is_straight_from = [&](const Vec3& tangent) {
    return norm(direction_of(point.momentum) - tangent) * lorentz_factor(point.momentum) < negligible_turn;
  };
  OrbitPiece first{.start = from.position,
                   .tangent = direction_of(from.momentum),
                   .time = from.time,
                   .first_momentum = norm(from.momentum)};
  if (may_join && is_straight_from(first.tangent) && is_straight_from(pieces_.back().tangent)) {
    first = pieces_.back();
    pieces_.pop_back();
  }
  OrbitPiece& piece = pieces_.emplace_back(piece_between(first.start, first.tangent, point));
  piece.time = first.time;
  piece.first_momentum = first.first_momentum;
}

// The leaps are fixed, so that a resumed run finds the same pieces.
std::size_t BeamOrbit::extend_to(double time) {
  while (leaps_.empty() || leaps_.back().time < time) {
    const double begin = leaps_.empty() ? particle_.time : leaps_.back().time;
    const double until = begin + first_leap * std::pow(1.3, static_cast<double>(leaps_.size()));
    const std::size_t before = pieces_.size();
    try {
      const PushQuality quality{
          .substep_scale = 0.5, .screens = false, .absorbs = false, .records_substeps = true};
      for (const ParticleRow& point : pusher_.push(std::span(&particle_, 1), until, quality).substeps) {
        if (!particle_.lost) {
          append(point, pieces_.size() > before);
        }
      }
    } catch (const RunError&) {
      particle_.lost = true;  // the run need not come here
    }
    leaps_.push_back({until, pieces_.size()});
  }
  return std::ranges::lower_bound(leaps_, time, {}, &Leap::time)->pieces;
}

std::optional<OrbitPoint> BeamOrbit::place_of(const Vec3& centre, double time) {
  const std::size_t count = extend_to(time + (time - start_time_) + 2 * head_start_ + 20 * first_leap);
  const std::span pieces(pieces_.data(), count);
  std::optional<OrbitPoint> nearest;
  double least = unlimited;
  for (std::size_t k = 0; k < count; ++k) {
    const OrbitPiece& piece = pieces[k];
    const double straight = dot(piece.tangent, centre - piece.start);
    const double distance =
        k == 0 && straight < 0 ? straight : std::clamp(distance_along(piece, centre), 0.0, piece.length);
    // Of the turns of a ring or a helix, it is on the one that it has had the time for.
    const double delay = std::abs(time - piece.time - distance / speed_of({0, 0, piece.last_momentum}));
    const double miss = norm(centre - piece.point_at(distance)) +
                        0.01 * constants::c * std::max(0.0, delay - 2 * head_start_ - first_leap);
    if (miss < least) {
      least = miss;
      nearest = {pieces, k, distance};
    }
  }
  return nearest;
}

}  // namespace hornbeam
