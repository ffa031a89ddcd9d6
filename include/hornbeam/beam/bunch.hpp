#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "hornbeam/core/vec3_array.hpp"

namespace hornbeam {

struct Species {
  std::string name;
  double charge = 0;       ///< of one particle, in elementary charges, signed
  double rest_energy = 0;  ///< m c^2, eV
};

/// Macroparticles of one species. All arrays are equally long.
struct Bunch {
  Species species;
  Vec3Array position;            ///< m
  Vec3Array momentum;            ///< gamma beta
  std::vector<double> time;      ///< s; when each particle has that position and momentum
  std::vector<double> weight;    ///< magnitude of each macroparticle's charge, C
  std::vector<std::int64_t> id;  ///< unique, and kept through a run

  [[nodiscard]] std::size_t size() const { return position.size(); }
  void resize(std::size_t count);
};

}  // namespace hornbeam
