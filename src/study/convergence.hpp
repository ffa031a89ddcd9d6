#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "compare/tolerances.hpp"
#include "hornbeam/deck/run.hpp"
#include "study/error_estimate.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam::study {

struct QuantityError {
  std::string name;         ///< of its column in the results
  double value = 0;         ///< with the deck's own settings
  ErrorEstimate particles;  ///< zero if the count is not varied
  ErrorEstimate steps;      ///< the solver's error included
  std::string twin{};       ///< the same quantity in the other plane, where the beam is round

  [[nodiscard]] double error() const { return particles.error + steps.error; }
  /// Set if the larger part of the error has an order that is borne out.
  [[nodiscard]] std::optional<double> extrapolated() const;
};

struct PlaceErrors {
  std::string name;  ///< "final" or "screen.NAME", after "beam.NAME." for a further beam
  std::string title;
  std::vector<QuantityError> quantities;  ///< empty if there are no particles
};

/// The settings that decide the error of the steps.
struct Numerics {
  StepOptions stepping;
  std::optional<SolverOptions> solver;

  /// With an error `coarseness` times as large, for a method of second order.
  [[nodiscard]] Numerics scaled(double coarseness) const;
  /// Those that the deck has to name, as the KEY=VALUE words of --set.
  [[nodiscard]] std::vector<std::string> words() const;
};

enum class CountStudy { generated, subsets, none };

struct Convergence {
  std::size_t count = 0;
  CountStudy count_study = CountStudy::none;
  std::string count_key = "beam.count";  ///< empty if several beams make up the count
  Numerics numerics;
  std::vector<std::string> notes;  ///< what was varied, and what the errors leave out
  std::vector<PlaceErrors> places;
};

struct ConvergenceOptions {
  std::vector<std::string> overrides;                   ///< KEY=VALUE, as for --set
  std::function<void(std::string_view)> on_message;     ///< also before each run
  std::function<void(const RunProgress&)> on_progress;  ///< of that run
};

/// Runs the deck as it is, and with other counts and accuracies. Writes no file. Throws InputError, or
/// RunError if the deck as it is fails.
Convergence study_convergence(const std::filesystem::path& deck, const ConvergenceOptions& options);

/// For people: the errors, and what to change to bring them within `goals`. Of the further statistics, it
/// shows only those that have a goal.
std::string format_convergence(const Convergence& convergence, const Tolerances& goals);

/// As CSV, with a row for each quantity at each place.
std::string tabulate_convergence(const Convergence& convergence);

}  // namespace hornbeam::study
