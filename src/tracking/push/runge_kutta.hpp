#pragma once

#include <functional>
#include <memory>

#include "tracking/push/boris.hpp"

namespace hornbeam {

/// Takes a batch's sub-step with the embedded pair of Cash and Karp, of fifth order. One belongs to one
/// thread.
class RungeKutta {
 public:
  /// Fills the samples at the points, which it may move.
  using Sampler = std::function<void(FieldPoints&, FieldSamples&)>;

  /// `tolerance` is a sub-step's relative error.
  explicit RungeKutta(double tolerance);
  RungeKutta(const RungeKutta&) = delete;
  RungeKutta& operator=(const RungeKutta&) = delete;
  ~RungeKutta();

  /// Whether the Boris trial in `batch`, which allows for `phase` (rad), meets the tolerance anyway. That is
  /// known of a short sub-step in a uniform magnetic field.
  [[nodiscard]] bool is_needless(double phase, const SubstepBatch& batch) const;

  /// Overwrites `end` and the spins' end, and shortens `allowed` to what the estimated error calls for.
  /// `q_over_mc` is q / (m c), in 1/s for each V/m.
  void step(double q_over_mc, const Sampler& sample, SubstepBatch& batch);

 private:
  struct Workspace;

  double tolerance_;
  std::unique_ptr<Workspace> work_;
};

}  // namespace hornbeam
