#pragma once

#include <cmath>
#include <memory>

#include "core/constants.hpp"
#include "elements/wrapped_element.hpp"

namespace hornbeam {

/// A cavity or magnet whose phase and amplitude can be turned without building it again. It starts switched
/// off, and unlike other elements belongs to one thread.
class TunableField final : public WrappedElement {
 public:
  /// `frequency` is zero for a magnet.
  TunableField(const std::shared_ptr<const Element>& element, double frequency)
      : WrappedElement(element), frequency_(frequency) {}

  void tune(double phase, double amplitude) {
    advance_ = phase == 0 ? 0 : phase / (2 * constants::pi * frequency_);
    amplitude_ = amplitude;
  }

  [[nodiscard]] ThinField table_end(const Vec3& point, double time) const override {
    const ThinField own = inner().table_end(point, time + advance_);
    return {amplitude_ * own.electric, amplitude_ * own.magnetic};
  }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    if (amplitude_ == 0) {
      return;
    }
    thread_local FieldPoints advanced;
    thread_local FieldSamples own;
    advanced.count = points.count;
    for (std::size_t i = 0; i < points.count; ++i) {
      advanced.position.set(i, points.position.get(i));
      advanced.time[i] = points.time[i] + advance_;
      advanced.axial_speed[i] = points.axial_speed[i];
    }
    own.clear(points.count);
    inner().add_field(advanced, own);
    for (std::size_t i = 0; i < points.count; ++i) {
      samples.electric.add(i, amplitude_ * own.electric.get(i));
      samples.magnetic.add(i, amplitude_ * own.magnetic.get(i));
      raise_to(samples.wavenumber[i], own.wavenumber[i]);
      raise_to(samples.frequency[i], own.frequency[i]);
      raise_to(samples.gradient[i], std::abs(amplitude_) * own.gradient[i]);
    }
  }

 private:
  double frequency_;
  double advance_ = 0;  ///< s
  double amplitude_ = 0;
};

}  // namespace hornbeam
