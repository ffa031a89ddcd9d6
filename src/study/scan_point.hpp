#pragma once

#include "study/scan_plan.hpp"
#include "study/study.hpp"

namespace hornbeam::study {

class ScanPoints : public Study {
 public:
  explicit ScanPoints(const ScanPlan& plan) : Study("scan", "scan", plan.request().deck), plan_(plan) {}

  [[nodiscard]] std::size_t size() const override { return plan_.size(); }
  [[nodiscard]] PointRow pending_row(std::size_t point) const override;
  /// The point's errors are drawn, and entered in `row`.
  std::vector<std::string> overrides(std::size_t point, PointRow& row) const override;

 private:
  const ScanPlan& plan_;
};

}  // namespace hornbeam::study
