#pragma once

#include <vector>

#include "io/particles/particle_file.hpp"

namespace hornbeam::openpmd {

/// What the weights were read from.
enum class WeightSource {
  none,       ///< all are 1
  factor,     ///< the record weight, which may hold charges, counts or mere ratios
  charge,     ///< the same, marked as a charge
  weighting,  ///< ED-PIC's count, which has been multiplied by the particle's charge
};

/// Makes the weights coulombs, or else clears `has_weights`. `total` is the file's totalCharge, or zero. The
/// bunch still has its lost particles, and `living` holds the weights of the others.
void settle_weights(ParticleFile& file, const std::vector<double>& living, WeightSource source, double total,
                    Communicator& ranks);

}  // namespace hornbeam::openpmd
