#include "hornbeam/api/track.hpp"

#include <algorithm>
#include <utility>

#include "api/checked_bunch.hpp"
#include "api/edits.hpp"
#include "api/lattice_access.hpp"
#include "core/require.hpp"
#include "deck/deck_reader.hpp"
#include "tracking/beam_statistics.hpp"
#include "tracking/state.hpp"

namespace hornbeam {
namespace {

/// The arguments go through the reader of decks, and so get its checks, its phasing and each new key.
Description describe_arguments(Bunch beam, const Lattice& lattice, const Settings& settings,
                               FieldFailure& failure) {
  beam = with_unique_ids(std::move(beam));
  require(std::ranges::any_of(beam.weight, [](double weight) { return weight > 0; }),
          "beam: there is no particle with a charge", "Give at least one a weight above zero.");
  for (const Setting& setting : settings) {
    require(!(setting.key + ".").starts_with("beam.") && setting.key != "lattice",
            setting.key + ": track() takes the beam and the lattice as arguments",
            "Leave this out of its settings.");
  }
  Node deck = section_of({{"beam", "{}"}, {"tracking", "{}"}});
  deck.set("lattice", LatticeAccess::items_of(lattice));
  DeckReader reader(std::move(deck), edits_of(settings), single_rank());
  reader.read_line(LatticeAccess::types_of(lattice, beam.species, failure));
  reader.read_run(std::move(beam));
  Description description = std::move(reader).finish();
  require(!description.writes_gdf, "output.gdf: track() writes no file", "Use run_deck(), or write_beam().");
  require(!description.writes_openpmd1, "output.openpmd1: track() writes no file", "Use run_deck().");
  require(description.simulation.trajectory_ids.empty(), "output.trajectories: track() writes no file",
          "Use run_deck().");
  require(!description.analysis, "output.analysis: track() writes no file", "Use run_deck().");
  require(!description.astra, "output.astra: track() writes no file", "Use run_deck().");
  require(!description.simulation.records_fields, "output.fields: track() writes no file", "Use run_deck().");
  return description;
}

class Collector final : public Observer {
 public:
  Collector(const Simulation& simulation, const StepObserver& on_step, FieldFailure& failure,
            TrackingResult& result)
      : simulation_(simulation), on_step_(on_step), failure_(failure), result_(result) {}

  void on_step(const TrackingState& state) override {
    if (on_step_) {
      Snapshot step{state.time, state.particles.to_bunch(simulation_.beam.species, state.time)};
      step.statistics = compute_statistics(step.particles, simulation_);
      failure_.rethrow_if_any();  // which would have spoilt the statistics
      on_step_(step);
    }
  }

  void before_snapshot(const TrackingState& /*state*/, SnapshotContext&& context) override {
    frame_ = context.frame;
  }

  void on_snapshot(double time, const Bunch& bunch) override {
    result_.snapshots.push_back({time, bunch, compute_statistics(bunch, simulation_, frame_)});
  }

  void on_screen(const Screen& screen, const Bunch& crossings) override {
    result_.screens.push_back(
        {screen.name, screen.position, crossings, compute_statistics(crossings, simulation_, screen)});
  }

 private:
  const Simulation& simulation_;
  const StepObserver& on_step_;
  FieldFailure& failure_;
  TrackingResult& result_;
  Frame frame_;  ///< of the snapshot at hand
};

}  // namespace

TrackingResult track(Bunch beam, const Lattice& lattice, const Settings& settings,
                     const StepObserver& on_step) {
  FieldFailure failure;
  TrackingResult result;
  try {
    const Description description = describe_arguments(std::move(beam), lattice, settings, failure);
    Collector collector(description.simulation, on_step, failure, result);
    const TrackingSummary summary = track(description.simulation, collector);
    result.losses = summary.losses;
    result.stop_reason = summary.stop_reason;
    result.steps = summary.steps;
    result.space_charge_solves = summary.space_charge_solves;
    result.notices = description.notices;
    result.warnings = summary.warnings;
  } catch (...) {
    failure.rethrow_if_any();  // it is the cause of whatever came after it
    throw;
  }
  failure.rethrow_if_any();
  return result;
}

}  // namespace hornbeam
