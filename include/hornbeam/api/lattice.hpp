#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "hornbeam/api/settings.hpp"
#include "hornbeam/core/vec3.hpp"

namespace hornbeam {

struct Field {
  Vec3 electric{};  ///< V/m
  Vec3 magnetic{};  ///< T
};

/// An element whose field the program computes. It acts for |z| <= length / 2 in its own coordinates, and
/// nothing is added for the fringes of its ends.
struct CustomElement {
  double length = 0;  ///< m; may be infinite
  /// The shortest distance along the path over which the field changes much, m. Sub-steps resolve it.
  double feature_size = 0;
  double frequency = 0;  ///< Hz; the highest that the field holds
  /// At a position (m) and time (s), in the element's own coordinates. Several threads call it at once, and
  /// also for points that no particle visits.
  std::function<Field(const Vec3& position, double time)> field{};
};

/// A beamline. Its settings are the keys of the items of a deck's `lattice`, and track() checks them.
class Lattice {
 public:
  /// One of Hornbeam's elements, such as a "quadrupole", with its parameters and placement.
  Lattice& add(std::string name, std::string type, Settings settings);
  Lattice& add(std::string name, CustomElement element, Settings placement);
  /// The elements of a lattice file.
  Lattice& include(const std::filesystem::path& file, Settings settings = {});

 private:
  friend class LatticeAccess;

  struct Item {
    Settings settings;
    std::string name{};
    std::optional<CustomElement> custom{};
  };

  std::vector<Item> items_;
};

}  // namespace hornbeam
