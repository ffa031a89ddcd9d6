#pragma once

#include <cstddef>
#include <vector>

#include "hornbeam/core/vec3.hpp"

namespace hornbeam {

/// Vectors stored as one array for each component. The three arrays are equally long.
struct Vec3Array {
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> z;

  [[nodiscard]] std::size_t size() const { return x.size(); }
  [[nodiscard]] Vec3 get(std::size_t i) const { return {x[i], y[i], z[i]}; }

  void set(std::size_t i, const Vec3& value) {
    x[i] = value.x;
    y[i] = value.y;
    z[i] = value.z;
  }

  void push_back(const Vec3& value) {
    x.push_back(value.x);
    y.push_back(value.y);
    z.push_back(value.z);
  }

  void resize(std::size_t count) {
    x.resize(count);
    y.resize(count);
    z.resize(count);
  }
};

}  // namespace hornbeam
