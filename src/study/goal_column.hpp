#pragma once

#include <optional>
#include <string>

#include "compare/measures.hpp"
#include "study/point_row.hpp"

namespace hornbeam {
class StoredRun;
struct Simulation;
}  // namespace hornbeam

namespace hornbeam::study {

/// A statistic at a place: final, screen.NAME, snapshot.NUMBER, line.max or line.min.
class GoalColumn {
 public:
  /// Throws an InputError that blames `option`.
  GoalColumn(const std::string& name, const std::string& option);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const Measure& measure() const { return measure_; }
  /// The share of the beam's charge that this column is measured from.
  [[nodiscard]] GoalColumn transmission() const;

  /// Throws InputError if the run has no such screen or snapshot.
  void check_place(const Simulation& simulation) const;
  /// Of a finished run. Not a number where it has no meaning.
  [[nodiscard]] double read(const StoredRun& run) const;
  /// Whether it is of a snapshot, and would differ in the bunch's own axes, as it does behind a bend.
  [[nodiscard]] bool is_mixed_by_axes(const StoredRun& run) const;
  [[nodiscard]] std::optional<double> value(const PointRow& row) const;
  /// For people.
  [[nodiscard]] std::string format(double value) const;

 private:
  [[nodiscard]] bool is_along_line() const { return place_ == "line.max" || place_ == "line.min"; }
  [[nodiscard]] std::size_t snapshot_row(const StoredRun& run) const;
  [[nodiscard]] double at_place(const StoredRun& run, std::string_view statistic) const;

  std::string name_;
  std::string place_;
  Measure measure_{};
};

}  // namespace hornbeam::study
