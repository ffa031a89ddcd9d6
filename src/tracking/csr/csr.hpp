#pragma once

#include <memory>

#include "tracking/collective/effect.hpp"

namespace hornbeam {

/// The coherent synchrotron radiation of each bunch on itself, as a line charge on the beam's orbit.
std::unique_ptr<CollectiveEffect> make_csr(const Simulation& simulation, const CsrOptions& options);

}  // namespace hornbeam
