#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "beam/bunch_view.hpp"
#include "beam/columns.hpp"
#include "tracking/force_history.hpp"

namespace hornbeam {

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// Its time is ahead of the run's until it has appeared.
struct Particle : ParticleRow {
  ForceHistory self_force{};
  double substep = unlimited;  ///< s, the length to try next, over PushQuality::substep_scale
  int leg = 0;                 ///< the part of the line that it is on; see every_leg
  std::uint32_t place = 0;     ///< in the beam that the run began with
  bool lost = false;
  std::uint8_t beam = 0;  ///< set in trial particles alone
  Vec3 spin{};
};

/// The members of Particle that a push changes, an array for each. A push reads one set and writes another,
/// so neither a forecast nor a second try needs a copy.
struct Orbits {
  Vec3Array position;
  Vec3Array momentum;
  std::vector<double> time;
  std::vector<double> substep;
  std::vector<int> leg;
  std::vector<std::uint8_t> lost;
  bool has_spin = false;
  Vec3Array spin;  ///< empty without that

  [[nodiscard]] std::size_t size() const { return time.size(); }
  [[nodiscard]] bool is_alive_at(std::size_t i, double now) const { return time[i] <= now && lost[i] == 0; }
  /// Makes room for `most`, since a vector that grows by itself would double.
  void resize(std::size_t count, std::size_t most);
  /// Adds the columns of spin, or drops them.
  void keep_spin(bool is_wanted);
  /// Takes those from `first` to `last` out of `from`.
  void copy(const Orbits& from, std::size_t first, std::size_t last);
  /// A copy of those at `indices`.
  [[nodiscard]] Orbits orbits_among(std::span<const std::uint32_t> indices) const;
};

/// Particles as arrays. Those that have yet to appear come last, in the order in which they will.
struct Particles : Orbits {
  std::vector<double> weight;
  std::vector<std::int64_t> id;
  std::vector<std::uint32_t> place;
  ForceColumns self_force;

  [[nodiscard]] Particle get(std::size_t i) const;
  void set(std::size_t i, const Particle& particle);
  void resize(std::size_t count);

  /// Keeps those at `indices`, in that order.
  void select(std::span<const std::uint32_t> indices);
  [[nodiscard]] Particles among(std::span<const std::uint32_t> indices) const;
  void remove_lost();
  void order_by_id();
  /// Restores the order, leaving that of the particles which have appeared by `now`.
  void order_by_birth(double now);

  /// How many have appeared by `now`, or will before `horizon`.
  [[nodiscard]] std::size_t count_by(double now, double horizon = -unlimited) const;
  /// Those that have appeared by `now`.
  [[nodiscard]] BunchView view(const Species& species, double now) const;
  /// The same as a copy, in the order of their places.
  [[nodiscard]] Bunch to_bunch(const Species& species, double now) const;
};

}  // namespace hornbeam
