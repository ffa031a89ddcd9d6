#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "tracking/made_push.hpp"

// A run with several beams keeps all their particles in one list. With a single beam nothing here makes a
// copy. All ranks make the same calls to what takes a census.
namespace hornbeam {

/// Of a macroparticle, C.
inline double signed_charge(const Simulation& simulation, const Particles& particles, std::size_t i) {
  return std::copysign(particles.weight[i], simulation.species_of(particles.id[i]).charge);
}

/// Whether any beam has.
bool has_spin(const Simulation& simulation);

/// When the first particle of any beam appears.
double earliest_time(const Simulation& simulation);

/// The particles of one beam. Refers to its arguments.
class BeamPart {
 public:
  BeamPart(const Simulation& simulation, const Particles& all, std::size_t beam);

  [[nodiscard]] const Particles& particles() const { return own_ ? *own_ : all_; }
  /// See Particles.
  [[nodiscard]] BunchView view(double now) const { return particles().view(species_, now); }
  [[nodiscard]] Bunch to_bunch(double now) const { return particles().to_bunch(species_, now); }

  /// Its part of `orbits`, which are those of all particles or of the first.
  [[nodiscard]] Orbits part_of(const Orbits& orbits) const;

 private:
  const Species& species_;
  const Particles& all_;
  std::vector<std::uint32_t> indices_;
  std::optional<Particles> own_;
};

/// A push as one beam alone has made it. Refers to its arguments.
class BeamPush {
 public:
  BeamPush(const Simulation& simulation, const MadePush& all, std::size_t beam);
  BeamPush(const BeamPush&) = delete;
  BeamPush& operator=(const BeamPush&) = delete;

  [[nodiscard]] const MadePush& get() const { return own_ ? *own_ : all_; }

 private:
  const MadePush& all_;
  BeamPart start_;
  Orbits end_;
  Census census_;
  PushEvents events_;
  std::optional<MadePush> own_;
};

/// Of one beam on all ranks, where `orbits` have taken `particles`.
Census census_of_beam(const Simulation& simulation, const Particles& particles, const Orbits& orbits,
                      std::size_t beam, double time);

/// Gives the `census` of all particles the centre and momentum of the first beam, or of its birthplace while
/// it has yet to appear. Once it is lost, the others stand for it.
void follow_first_beam(const Simulation& simulation, const Particles& particles, const Orbits& orbits,
                       double time, Census& census);

/// Lays the beams over one another, so that means over all particles judge the motion within each. Every
/// beam then counts alike, and answers to a force as the first does.
class Overlay {
 public:
  /// `whole` is the census of all, about whose centre and momentum they come to lie. Refers to `simulation`.
  Overlay(const Simulation& simulation, const Particles& particles, const Orbits& orbits, double time,
          const Census& whole);

  /// Returns the factor for the particle's weight.
  double move(std::int64_t id, Vec3& position, Vec3& momentum) const;

 private:
  const Simulation& simulation_;
  Census whole_;
  std::vector<Census> beams_;
};

/// Beams whose field is found in one solve.
struct SourceGroup {
  std::vector<double> signs;  ///< of each beam's charge, or 0 for one that only feels the field
  std::size_t count = 0;      ///< of its particles on all ranks
};

/// A solve gives the macroparticles in one place one shape and one rest frame, so only beams that start alike
/// and will stay so share one. It also keeps the two signs apart, whose fields may all but cancel.
std::vector<SourceGroup> group_sources(const Simulation& simulation);

}  // namespace hornbeam
