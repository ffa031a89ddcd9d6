#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "tracking/made_push.hpp"

namespace hornbeam {

/// From this share of the charge on, transient particles shape the curves.
inline constexpr double notable_turnover = 0.1;

/// The same particles at both ends of a push. Each weighs as much as those that it stands for.
struct Sample {
  std::vector<Particle> start;
  std::vector<Particle> end;  ///< one that was lost has the time of that
};

/// At most `most` of them, at equal strides.
std::vector<Particle> thinned(std::span<const Particle> particles, std::size_t most);

/// Of those that are not lost, weighted by charge.
Vec3 mean_spin(std::span<const Particle> particles);

/// Divides the particles of a push into the steady ones, which are there all through it, and the transient
/// ones, which appear or are lost. All ranks make the same calls, and get the same answers.
class Turnover {
 public:
  struct Group {
    bool is_steady = true;
    std::size_t count = 0;
    double charge = 0;  ///< C; see least_census_weight
  };

  /// The bunch at some time, against that at the end of the push.
  struct Surplus {
    double count = 0;
    double charge = 0;      ///< C
    double share_done = 1;  ///< of the births and losses
  };

  /// Refers to its arguments.
  Turnover(const MadePush& push, Communicator& ranks);

  [[nodiscard]] const Group& steady() const { return steady_; }
  [[nodiscard]] const Group& transient() const { return transient_; }
  [[nodiscard]] bool has_births() const { return births_ > 0; }
  [[nodiscard]] Surplus surplus_at(double time) const;
  /// The mean at the start of the push, of particles that have spin.
  [[nodiscard]] Vec3 steady_spin() const;

  /// About `size` of the group, or all if there are no more, with a chance that goes as their charge. It does
  /// not depend on how the particles are ordered and shared.
  [[nodiscard]] Sample draw(const Group& group, std::size_t size) const;

 private:
  const MadePush& push_;
  Communicator& ranks_;
  std::size_t first_born_;  ///< the indices of this rank's particles that appear in the push
  std::size_t last_born_;
  double births_ = 0;
  double losses_ = 0;
  Group steady_;
  Group transient_;
};

}  // namespace hornbeam
