#include "elements/field_batch.hpp"

namespace hornbeam {
namespace {

HORNBEAM_LANE_LOOPS void clear_lanes(FieldSamples& samples, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    samples.electric.set(i, {});
    samples.magnetic.set(i, {});
    samples.wavenumber[i] = samples.frequency[i] = samples.gradient[i] = 0;
  }
}

}  // namespace

void FieldSamples::clear(std::size_t count) { clear_lanes(*this, count); }

}  // namespace hornbeam
