#include "elements/oscillation.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "elements/oscillation.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hornbeam::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

void evaluate_wave(const Oscillation& wave, const FieldPoints& points, Lanes& cosine, Lanes& sine) {
  const hn::CappedTag<double, 8> tag;
  const auto turn = hn::Set(tag, 2 * constants::pi);
  const auto frequency = hn::Set(tag, wave.angular_frequency / (2 * constants::pi));
  const auto offset = hn::Set(tag, wave.phase / (2 * constants::pi));
  for (std::size_t i = 0; i < points.count; i += hn::Lanes(tag)) {
    // Highway's sine is accurate only for moderate angles, so whole turns are dropped.
    const auto turns = hn::MulAdd(frequency, hn::LoadU(tag, &points.time[i]), offset);
    const auto angle = hn::Mul(turn, hn::Sub(turns, hn::Round(turns)));
    hn::StoreU(hn::Cos(tag, angle), tag, &cosine[i]);
    hn::StoreU(hn::Sin(tag, angle), tag, &sine[i]);
  }
}

}  // namespace hornbeam::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam {

HWY_EXPORT(evaluate_wave);

Oscillation Oscillation::from(const ParameterValues& values) {
  return {values.has("frequency") ? 2 * constants::pi * values.get("frequency") : 0, values.get("phase")};
}

void Oscillation::evaluate(const FieldPoints& points, Lanes& cosine, Lanes& sine) const {
  if (angular_frequency == 0 && phase == 0) {
    cosine.fill(1);
    sine.fill(0);
    return;
  }
  HWY_DYNAMIC_DISPATCH(evaluate_wave)(*this, points, cosine, sine);
}

}  // namespace hornbeam
#endif
