#pragma once

#include "study/goals.hpp"
#include "study/knobs.hpp"
#include "study/optimisation.hpp"
#include "study/study.hpp"

namespace hornbeam::study {

/// The points that a search has asked for, in that order.
class OptimisationPoints : public Study {
 public:
  using Settings = std::vector<double>;  ///< for each knob, in SI or eV

  static constexpr const char* best_deck_name = "best.yaml";
  static constexpr const char* best_row_name = "best.csv";

  /// Throws InputError.
  explicit OptimisationPoints(const OptimisationRequest& request)
      : Study("optimise", "optimisation", request.deck),
        fixed_(request.overrides),
        goals_(request.goals),
        knobs_(request.deck, request.overrides, request.varied) {}

  [[nodiscard]] const Goals& goals() const { return goals_; }
  [[nodiscard]] const Knobs& knobs() const { return knobs_; }

  [[nodiscard]] Settings settings_at(const Coordinates& point) const;
  [[nodiscard]] Coordinates coordinates(std::size_t point) const;
  [[nodiscard]] const Settings& settings(std::size_t point) const { return settings_[point]; }
  /// The words of --set, with those that hold for all points.
  [[nodiscard]] std::vector<std::string> words(const Settings& settings) const;
  void add(Settings settings) { settings_.push_back(std::move(settings)); }

  [[nodiscard]] std::size_t size() const override { return settings_.size(); }
  [[nodiscard]] PointRow pending_row(std::size_t point) const override;
  std::vector<std::string> overrides(std::size_t point, PointRow& /*row*/) const override {
    return words(settings_[point]);
  }
  void add_own_results(const StoredRun& run, PointRow& row) const override { goals_.add_columns(run, row); }
  [[nodiscard]] std::string own_warnings(const StoredRun& run) const override { return goals_.warnings(run); }
  [[nodiscard]] std::vector<std::string> own_files() const override {
    return {best_deck_name, best_row_name};
  }

 private:
  std::vector<std::string> fixed_;
  Goals goals_;
  Knobs knobs_;
  std::vector<Settings> settings_;
};

}  // namespace hornbeam::study
