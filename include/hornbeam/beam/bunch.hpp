#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "hornbeam/core/vec3_array.hpp"

namespace hornbeam {

struct Species {
  std::string name;
  double charge = 0;       ///< of one particle, in elementary charges, signed
  double rest_energy = 0;  ///< m c^2, eV
  /// G = (g - 2) / 2, which only a bunch with spin needs. If it is unset, that of the name is taken.
  std::optional<double> anomaly{};
};

/// Macroparticles of one species. All arrays are equally long, but `spin` is empty without `has_spin`.
struct Bunch {
  Species species;
  Vec3Array position;            ///< m
  Vec3Array momentum;            ///< gamma beta
  std::vector<double> time;      ///< s; when each particle has that position and momentum
  std::vector<double> weight;    ///< magnitude of each macroparticle's charge, C
  std::vector<std::int64_t> id;  ///< unique, and kept through a run
  bool has_spin = false;
  /// In each particle's rest frame, along the axes of `position`. The length is the degree of polarisation.
  Vec3Array spin{};

  [[nodiscard]] std::size_t size() const { return position.size(); }
  void resize(std::size_t count);
};

}  // namespace hornbeam
