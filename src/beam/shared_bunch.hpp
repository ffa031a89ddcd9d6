#pragma once

#include "core/parallel/communicator.hpp"
#include "hornbeam/beam/bunch.hpp"

// A bunch of which each rank holds a share. A share may be empty.
namespace hornbeam {

/// When the first particle appears; 0 if there is none.
double earliest_time(const Bunch& share, Communicator& ranks);

/// Of the first particle; the origin if there is none.
Vec3 first_position(const Vec3Array& share, Communicator& ranks);

/// This rank's share of a bunch that all ranks hold whole.
Bunch take_share(Bunch whole, const Communicator& ranks);

/// Deals the particles out by ascending id, and time. On a single rank they keep their order.
void order_across_ranks(Bunch& share, Communicator& ranks);

}  // namespace hornbeam
