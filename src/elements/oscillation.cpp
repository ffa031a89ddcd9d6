#include "elements/oscillation.hpp"

namespace hornbeam {
namespace {

HORNBEAM_LANE_LOOPS void evaluate_wave(Oscillation wave, const FieldPoints& points, Lanes& __restrict cosine,
                                       Lanes& __restrict sine) {
  for (std::size_t i = 0; i < points.count; ++i) {
    const CosineAndSine phasor = wave.at(points.time[i]);
    cosine[i] = phasor.cosine;
    sine[i] = phasor.sine;
  }
}

}  // namespace

Oscillation Oscillation::from(const ParameterValues& values) {
  return {values.has("frequency") ? 2 * constants::pi * values.get("frequency") : 0, values.get("phase")};
}

void Oscillation::evaluate(const FieldPoints& points, Lanes& cosine, Lanes& sine) const {
  if (angular_frequency == 0 && phase == 0) {
    cosine.fill(1);
    sine.fill(0);
    return;
  }
  evaluate_wave(*this, points, cosine, sine);
}

}  // namespace hornbeam
