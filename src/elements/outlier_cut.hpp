#pragma once

#include "elements/element.hpp"

namespace hornbeam {

/// A rule about the whole bunch, which the tracker applies after each step.
class OutlierCut final : public Element {
 public:
  explicit OutlierCut(const Vec3& sigmas) : Element({}), sigmas_(sigmas) {}

  /// The largest distance from the mean along each axis, in standard deviations; 0 for no limit.
  [[nodiscard]] const Vec3& sigmas() const { return sigmas_; }

 private:
  Vec3 sigmas_;
};

}  // namespace hornbeam
