#pragma once

#include <string>
#include <vector>

#include "study/goal_column.hpp"
#include "study/trial.hpp"

namespace hornbeam::study {

struct Goal {
  enum class Kind { minimum, maximum, target, at_most, at_least };

  [[nodiscard]] bool is_objective() const { return kind == Kind::minimum || kind == Kind::maximum; }
  /// Of a target or a limit.
  [[nodiscard]] Miss miss(double found) const;
  /// As in "at most 2 mm".
  [[nodiscard]] std::string wish() const;

  GoalColumn column;
  Kind kind;
  double value = 0;
  double tolerance = 0;     ///< of a limit, only the unit of its miss
  bool is_implied = false;  ///< whether it was added to keep the beam
};

/// The words of the command line.
struct GoalRequest {
  std::vector<std::string> targets;      ///< COLUMN=VALUE or COLUMN=VALUE:TOLERANCE
  std::vector<std::string> constraints;  ///< COLUMN<VALUE or COLUMN>VALUE
  std::string minimised;
  std::string maximised;
};

/// What an optimisation aims at.
class Goals {
 public:
  /// Throws InputError.
  explicit Goals(const GoalRequest& request);

  [[nodiscard]] const std::vector<Goal>& all() const { return goals_; }
  [[nodiscard]] bool has_objective() const { return goals_.front().is_objective(); }

  /// Enters the goals' columns, and the transmission at their places.
  void add_columns(const StoredRun& run, PointRow& row) const;
  /// Of columns that do not mean what they seem to, each followed by a blank.
  [[nodiscard]] std::string warnings(const StoredRun& run) const;
  [[nodiscard]] Trial judge(const PointRow& row) const;

 private:
  void add_target(const std::string& word);
  void add_constraint(const std::string& word);
  void keep_the_beam();

  std::vector<Goal> goals_;  // any objective is the first
};

}  // namespace hornbeam::study
