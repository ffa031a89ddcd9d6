#pragma once

#include "tracking/collective/line_density.hpp"
#include "tracking/csr/orbit.hpp"

namespace hornbeam {

/// The field along the orbit is the convolution of a line density with these, times 1 / (4 pi eps0).
struct CsrKernel {
  LineKernel of_value;  ///< 1/m
  LineKernel of_slope;
};

/// Adds `weight` times the kernel of a rigid line charge that has come along the orbit to `witness` with the
/// momentum `gamma_beta`. With a `height` (m) it is that of an image so far from the orbit's plane. Without,
/// the field that the charge would have on a straight line is left out, since that is its space charge.
void add_csr_kernel(const OrbitPoint& witness, double gamma_beta, double height, double weight,
                    CsrKernel& kernel);

}  // namespace hornbeam
