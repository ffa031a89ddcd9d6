#pragma once

#include <cstddef>
#include <vector>

#include "deck/gpt/call.hpp"

namespace hornbeam::gpt {

/// What multiplies a distribution's density.
enum class Measure { plain, radial, polar };  // 1, r, sin(theta)

/// Reads a distribution's letter and parameters from `call`, and gives the values of particles 1 to `count`
/// in GPT's order. `draw` is the number of distribution statements that the set has had before.
std::vector<double> sample(Call& call, Measure measure, std::size_t count, std::size_t draw);

/// The values from 0 to 1 that such a statement would draw for a plain distribution.
std::vector<double> even_fractions(const Call& call, std::size_t count, std::size_t draw);

/// Reads a distribution as sample() does, and gives the value below which this fraction of it lies.
double quantile_of(Call& call, double fraction);

}  // namespace hornbeam::gpt
