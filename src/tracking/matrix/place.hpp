#pragma once

#include <string>
#include <vector>

#include "core/frame.hpp"

namespace hornbeam {

/// Planes this close together are one, m.
inline constexpr double same_place = 1e-8;

/// The plane z = 0 of `frame`, for the particles on `leg`.
struct Gate {
  Frame frame;
  int leg = 0;
  double sense = 0;  ///< 1 if it counts only a crossing along its z, -1 if only against it, and 0 for both
};

/// Where the reference particle first goes through one of the gates.
struct OrbitPlace {
  std::string label;  ///< for people: "the screen 'yag'"
  std::vector<Gate> gates;
};

}  // namespace hornbeam
