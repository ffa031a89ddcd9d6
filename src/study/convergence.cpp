#include "study/convergence.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <new>
#include <numbers>
#include <numeric>
#include <utility>

#include "beam/columns.hpp"
#include "beam/sampler.hpp"
#include "core/constants.hpp"
#include "core/expression.hpp"
#include "core/units.hpp"
#include "deck/description.hpp"
#include "io/results/csv.hpp"
#include "space_charge/methods.hpp"
#include "tracking/beam_statistics.hpp"
#include "tracking/state.hpp"

namespace hornbeam::study {
namespace {

constexpr std::size_t fewest_particles = 8;
constexpr int count_runs = 5;     // a factor of 2 apart
constexpr int accuracy_runs = 4;  // a factor of 4 apart, which halves the steps

using NamedValues = std::vector<std::pair<std::string_view, double>>;
/// The statistics of one run, by the name of the place. Places without particles are left out.
using RunValues = std::map<std::string, NamedValues>;
/// Runs by their coarseness, from coarse to fine.
using Ladder = std::map<double, RunValues, std::greater<>>;

/// A run that stops after its output ends wherever a step happens to, so its final state cannot be compared.
std::optional<double> compared_snapshot_time(const Simulation& simulation) {
  const bool has_own = simulation.stop.after_output && !simulation.snapshot_times.empty();
  return has_own ? std::optional(simulation.snapshot_times.back()) : std::nullopt;
}

std::string prefix_of_places(const Simulation& simulation, std::size_t beam) {
  return beam == 0 ? "" : fmt::format("beam.{}.", simulation.name_at(beam));
}

std::string count_key_of(const Simulation& simulation, std::size_t beam) {
  return simulation.beam_name.empty() ? "beam.count" : fmt::format("beam.{}.count", simulation.name_at(beam));
}

class FinalValues final : public Observer {
 public:
  FinalValues(const Simulation& simulation, const ConvergenceOptions& options)
      : simulation_(simulation), options_(options) {}

  Observer& of_beam(std::size_t beam) override {
    prefix_ = prefix_of_places(simulation_, beam);
    return *this;
  }

  void on_step(const TrackingState& state) override {
    const std::span z = state.particles.view(simulation_.beam.species, state.time).position.z;
    const double mean_z = z.empty() ? 0 : std::reduce(z.begin(), z.end()) / static_cast<double>(z.size());
    options_.on_progress({state.progress, state.time, mean_z, z.size()});
  }

  void before_snapshot(const TrackingState& /*state*/, SnapshotContext&& context) override {
    frame_ = context.frame;
  }

  void on_snapshot(double time, const Bunch& bunch) override {
    if (!simulation_.stop.after_output || time == compared_snapshot_time(simulation_)) {
      keep("final", compute_statistics(bunch, simulation_, frame_));
    }
  }

  void on_screen(const Screen& screen, const Bunch& crossings) override {
    keep("screen." + screen.name, compute_statistics(crossings, simulation_, screen));
  }

  [[nodiscard]] const RunValues& values() const { return values_; }

 private:
  void keep(const std::string& place, const Statistics& statistics) {
    values_.erase(prefix_ + place);
    if (statistics.n_alive > 0) {
      values_[prefix_ + place] = name_statistics(statistics);
    }
  }

  const Simulation& simulation_;
  const ConvergenceOptions& options_;
  std::string prefix_;  ///< of the beam that is being shown
  Frame frame_;         // of the snapshot that comes next
  RunValues values_;
};

/// A random choice of the particles with the whole bunch's charge. Every larger subset contains it.
Bunch random_subset(const Bunch& bunch, std::size_t count) {
  const Sampler sampler(Sampling::random, bunch.size(), 0x5ab5e7);  // a seed that no deck's beam shares
  std::vector<std::size_t> chosen(bunch.size());
  std::iota(chosen.begin(), chosen.end(), 0);
  std::ranges::nth_element(chosen, chosen.begin() + static_cast<std::ptrdiff_t>(count), {},
                           [&](std::size_t i) { return sampler.coordinate(i, 0); });
  chosen.resize(count);
  std::ranges::sort(chosen);
  std::vector<SpinRow> rows(count);
  std::ranges::transform(chosen, rows.begin(), [&](std::size_t i) { return row_of(bunch, i); });
  Bunch subset = empty_like(bunch);
  set_rows(subset, rows);
  const double share = std::reduce(subset.weight.begin(), subset.weight.end()) /
                       std::reduce(bunch.weight.begin(), bunch.weight.end());
  for (double& weight : subset.weight) {
    weight /= share > 0 ? share : 1;
  }
  return subset;
}

ErrorEstimate estimate_from(const Ladder& ladder, const std::string& place, std::size_t column,
                            double rounding) {
  std::vector<Rung> rungs;
  for (const auto& [coarseness, values] : ladder) {
    const auto found = values.find(place);
    rungs.push_back({coarseness, found == values.end() ? std::nan("") : found->second.at(column).second});
  }
  return estimate_error(rungs, rounding);
}

/// The two planes of a round beam have the same errors but for chance, so each gets the rms of both.
void pool_planes(PlaceErrors& place) {
  constexpr double round_within = 0.05;
  const auto find = [&](const std::string& name) {
    return std::ranges::find(place.quantities, name, &QuantityError::name);
  };
  const auto agree = [&](const std::string& stem) {
    const QuantityError& x = *find(stem + "_x");
    const QuantityError& y = *find(stem + "_y");
    return std::abs(x.value - y.value) <= std::max(round_within * x.value, std::min(x.error(), y.error()));
  };
  if (place.quantities.empty() || !agree("sigma") || !agree("norm_emit")) {
    return;
  }
  for (QuantityError& x : place.quantities) {
    const auto y =
        x.name.ends_with("_x") ? find(x.name.substr(0, x.name.size() - 1) + "y") : place.quantities.end();
    if (y == place.quantities.end() || x.name.starts_with("mean")) {
      continue;
    }
    x.twin = y->name;
    y->twin = x.name;
    for (const auto part : {&QuantityError::particles, &QuantityError::steps}) {
      (x.*part).error = (*y.*part).error =
          std::hypot((x.*part).error, (*y.*part).error) / std::numbers::sqrt2;
    }
  }
}

class ConvergenceStudy {
 public:
  ConvergenceStudy(const std::filesystem::path& deck, const ConvergenceOptions& options)
      : deck_(deck),
        options_(options),
        description_(read_description(deck, options.overrides, single_rank())) {}

  Convergence run() {
    for (const std::string& notice : description_.notices) {
      options_.on_message("Notice: " + notice);
    }
    const Simulation& simulation = description_.simulation;
    for (std::size_t beam = 0; beam < simulation.beam_count(); ++beam) {
      result_.count += simulation.beam_at(beam).size();
    }
    result_.count_key = simulation.companions.empty() ? count_key_of(simulation, 0) : "";
    result_.numerics = {simulation.stepping, simulation.space_charge};
    result_.count_study = choose_count_study();
    if (result_.count_study == CountStudy::generated) {
      result_.count = 0;
      for (std::size_t beam = 0; beam < simulation.beam_count(); ++beam) {
        result_.count += count_of(beam);
      }
    }
    options_.on_message("Running the deck as it is");
    FinalValues observer(simulation, options_);
    for (const std::string& warning : track(simulation, observer).warnings) {
      options_.on_message("Warning: " + warning);
    }
    by_count_[1] = by_accuracy_[1] = observer.values();
    vary_accuracy();
    if (result_.count_study != CountStudy::none) {
      vary_count();
    }
    for (std::size_t beam = 0; beam < simulation.beam_count(); ++beam) {
      add_places(beam);
    }
    return std::move(result_);
  }

 private:
  CountStudy choose_count_study() {
    const Simulation& simulation = description_.simulation;
    const Bunch& beam = simulation.beam;
    const double per_macroparticle = std::reduce(beam.weight.begin(), beam.weight.end()) /
                                     static_cast<double>(beam.size()) /
                                     std::abs(beam.species.charge * constants::elementary_charge);
    const bool collides =
        simulation.space_charge && simulation.space_charge->model == ParticleModel::point_to_point;
    if (result_.count == 1) {
      note("A single particle has no error from the count.");
      return CountStudy::none;
    }
    if (collides && per_macroparticle < 1.5) {
      note(
          "With point_to_point the count is physical, so it is not varied. The errors are those of this one "
          "bunch, and leave out the differences from shot to shot.");
      return CountStudy::none;
    }
    if (collides) {
      note(fmt::format("Each point charge stands for {:.3g} particles, so the count is not physical.",
                       per_macroparticle));
    }
    const Node& section = *description_.resolved.find("beam");
    const auto has_count = [](const Node& one) { return one.find("count") != nullptr; };
    if (section.kind == Node::Kind::list ? std::ranges::all_of(section.children, has_count)
                                         : has_count(section)) {
      return CountStudy::generated;
    }
    const char* source = section.find("gpt") != nullptr ? "GPT's statements" : "a file";
    if (result_.count < 4 * fewest_particles) {
      note(
          fmt::format("The {} particles from {} are too few for subsets. The errors are those of these very "
                      "particles, with no part from the count.",
                      result_.count, source));
      return CountStudy::none;
    }
    note(
        fmt::format("The beam comes from {}, so no more particles can be made. Random subsets with the same "
                    "charge stand in; they overstate the error of a quiet start.",
                    source));
    return CountStudy::subsets;
  }

  void vary_accuracy() {
    const double accuracy = result_.numerics.stepping.accuracy;
    double coarsest = 4 * accuracy > loosest_accuracy ? 1 : 4;
    while (accuracy * coarsest / std::pow(4, accuracy_runs - 1) < tightest_accuracy) {
      coarsest *= 4;
    }
    Simulation& simulation = description_.simulation;
    const auto apply = [&](const Numerics& numerics) {
      simulation.stepping = numerics.stepping;
      simulation.space_charge = numerics.solver;
    };
    for (int i = 0; i < accuracy_runs; ++i) {
      if (const double coarseness = coarsest / std::pow(4, i); coarseness != 1) {
        const Numerics numerics = result_.numerics.scaled(coarseness);
        apply(numerics);
        try_run(by_accuracy_, coarseness, fmt::format("{}", fmt::join(numerics.words(), " ")),
                [&] { return values_of(simulation); });
      }
    }
    apply(result_.numerics);
    note(fmt::format("Steps: {} runs, from {} to {}.", by_accuracy_.size(),
                     fmt::join(result_.numerics.scaled(by_accuracy_.begin()->first).words(), " "),
                     fmt::join(result_.numerics.scaled(by_accuracy_.rbegin()->first).words(), " ")));
  }

  void vary_count() {
    const bool generates = result_.count_study == CountStudy::generated;
    const auto count_at = [&](double coarseness) {
      return static_cast<std::size_t>(std::round(static_cast<double>(result_.count) / coarseness));
    };
    double coarsest = generates ? 4 : 16;
    while (coarsest > 1 && count_at(coarsest) < fewest_particles) {
      coarsest /= 2;
    }
    for (int i = 0; i < count_runs; ++i) {
      const double coarseness = coarsest / std::pow(2, i);
      if (const std::size_t count = count_at(coarseness); coarseness > 1 || (coarseness < 1 && generates)) {
        try_run(by_count_, coarseness, fmt::format("{} particles", count),
                [&] { return generates ? run_generated(count) : run_subset(count); });
      }
    }
    note(fmt::format("Particles: {} runs, from {} to {}.", by_count_.size(),
                     count_at(by_count_.begin()->first), count_at(by_count_.rbegin()->first)));
  }

  /// What is varied. The key `count` of a train is that of one bunch.
  [[nodiscard]] std::size_t count_of(std::size_t beam) const {
    if (result_.count_study != CountStudy::generated) {
      return description_.simulation.beam_at(beam).size();
    }
    const Node& section = *description_.resolved.find("beam");
    const Node& own = section.kind == Node::Kind::list ? section.children[beam] : section;
    return static_cast<std::size_t>(evaluate(own.find("count")->text, Scope{}, {}).value);
  }

  /// A beam's part of `count` particles in all.
  [[nodiscard]] std::size_t share_of(std::size_t count, std::size_t beam) const {
    return std::max<std::size_t>(1, count * count_of(beam) / result_.count);
  }

  [[nodiscard]] RunValues run_generated(std::size_t count) const {
    std::vector<std::string> overrides = options_.overrides;
    for (std::size_t beam = 0; beam < description_.simulation.beam_count(); ++beam) {
      overrides.push_back(
          fmt::format("{}={}", count_key_of(description_.simulation, beam), share_of(count, beam)));
    }
    return values_of(read_description(deck_, overrides, single_rank()).simulation);
  }

  [[nodiscard]] RunValues run_subset(std::size_t count) const {
    Simulation simulation = description_.simulation;
    for (std::size_t beam = 0; beam < simulation.beam_count(); ++beam) {
      simulation.beam_at(beam) = random_subset(simulation.beam_at(beam), share_of(count, beam));
    }
    return values_of(simulation);
  }

  [[nodiscard]] RunValues values_of(const Simulation& simulation) const {
    FinalValues observer(simulation, options_);
    track(simulation, observer);
    return observer.values();
  }

  /// The other runs still give an estimate if one fails.
  void try_run(Ladder& ladder, double coarseness, const std::string& label,
               const std::function<RunValues()>& run_it) {
    options_.on_message("Running with " + label);
    try {
      ladder.emplace(coarseness, run_it());
    } catch (const std::bad_alloc&) {
      note(fmt::format("The run with {} is left out, for lack of memory.", label));
    } catch (const std::runtime_error& error) {
      note(fmt::format("The run with {} is left out: {}", label, error.what()));
    }
  }

  void add_places(std::size_t beam) {
    const Simulation& simulation = description_.simulation;
    const auto add = [&](const std::string& name, const std::string& title) {
      add_place(prefix_of_places(simulation, beam) + name,
                simulation.companions.empty() ? title
                                              : fmt::format("{}, beam {}", title, simulation.name_at(beam)));
    };
    if (const auto time = compared_snapshot_time(simulation)) {
      add("final", "Snapshot at " + format_quantity(*time, dimension::time));
    } else if (!simulation.stop.after_output) {
      add("final", "Last snapshot");
    } else if (beam == 0) {
      note("The final state is left out: with after_output its time depends on the steps.");
    }
    for (const Screen& screen : simulation.screens) {
      add("screen." + screen.name,
          fmt::format("Screen {} at {}", screen.name, format_quantity(screen.position, dimension::length)));
    }
  }

  void add_place(const std::string& name, const std::string& title) {
    PlaceErrors& place = result_.places.emplace_back(PlaceErrors{name, title, {}});
    const RunValues& own = by_accuracy_.at(1);
    for (std::size_t column = 0; own.contains(name) && column < own.at(name).size(); ++column) {
      const auto& [quantity, value] = own.at(name)[column];
      if (quantity == "n_alive") {  // the charge tells the losses at any count
        continue;
      }
      const auto measure = find_measure(quantity);
      const double rounding = std::max(1e-12 * std::abs(value), measure ? measures.at(*measure).rounding : 0);
      place.quantities.push_back({std::string(quantity), value,
                                  result_.count_study == CountStudy::none
                                      ? ErrorEstimate()
                                      : estimate_from(by_count_, name, column, rounding),
                                  estimate_from(by_accuracy_, name, column, rounding)});
    }
    pool_planes(place);
  }

  void note(std::string text) { result_.notes.push_back(std::move(text)); }

  const std::filesystem::path& deck_;
  const ConvergenceOptions& options_;
  Description description_;
  Ladder by_count_;
  Ladder by_accuracy_;
  Convergence result_;
};

}  // namespace

std::optional<double> QuantityError::extrapolated() const {
  const ErrorEstimate& larger = particles.error > steps.error ? particles : steps;
  return larger.is_extrapolated && std::isfinite(error())
             ? std::optional(value + particles.correction + steps.correction)
             : std::nullopt;
}

Numerics Numerics::scaled(double coarseness) const {
  Numerics result = *this;
  result.stepping.accuracy = std::clamp(stepping.accuracy * coarseness, tightest_accuracy, loosest_accuracy);
  for (auto* time : {&result.stepping.step, &result.stepping.substep, &result.stepping.max_step}) {
    if (*time) {
      **time *= std::sqrt(coarseness);
    }
  }
  if (solver) {
    const bool follows_accuracy = solver->tolerance == solver_tolerance_for(stepping.accuracy);
    result.solver->tolerance =
        follows_accuracy && solver->tolerance < solver_tolerance_for(loosest_accuracy)
            ? solver_tolerance_for(result.stepping.accuracy)
            : std::clamp(solver->tolerance * coarseness, solver_tolerance_for(tightest_accuracy),
                         solver_tolerance_for(loosest_accuracy));
    if (method_of(*solver).takes("degree")) {
      result.solver->degree -= static_cast<int>(std::floor(std::log2(coarseness) / 2));
    }
  }
  return result;
}

std::vector<std::string> Numerics::words() const {
  std::vector<std::string> result{fmt::format("tracking.accuracy={:.2g}", stepping.accuracy)};
  for (const auto& [key, time] :
       {std::pair{"step", stepping.step}, {"substep", stepping.substep}, {"max_step", stepping.max_step}}) {
    if (time) {
      result.push_back(fmt::format("tracking.{}={}", key, format_quantity(*time, dimension::time)));
      std::erase(result.back(), ' ');
    }
  }
  if (solver && method_of(*solver).takes("degree")) {
    result.push_back(fmt::format("space_charge.degree={}", solver->degree));
  } else if (solver && method_of(*solver).takes("tolerance") &&
             solver->tolerance != solver_tolerance_for(stepping.accuracy)) {
    result.push_back(fmt::format("space_charge.tolerance={:.2g}", solver->tolerance));
  }
  return result;
}

Convergence study_convergence(const std::filesystem::path& deck, const ConvergenceOptions& options) {
  return ConvergenceStudy(deck, options).run();
}

}  // namespace hornbeam::study
