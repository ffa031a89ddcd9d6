#include "deck/settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "beam/shared_bunch.hpp"
#include "core/constants.hpp"
#include "core/spelling.hpp"
#include "core/units.hpp"
#include "space_charge/methods.hpp"
#include "tracking/stopping.hpp"

namespace hornbeam {
namespace {

std::vector<std::string_view> method_choices() {
  std::vector<std::string_view> names = names_in(solver_methods());
  names.emplace_back("none");
  return names;
}

/// The solver knows its own limits; this adds the place in the deck to its complaint.
void check_with_solver(const Value& value, SolverOptions options, const Simulation& simulation) {
  options.cathode_z = image_plane_at(simulation, -HUGE_VAL);
  try {
    make_field_solver(options);
  } catch (const InputError& error) {
    value.fail(error.what(), "");
  }
}

void note_idle_settings(const Section& section, const SolverOptions& options, Description& description) {
  for (const char* key :
       {"tolerance", "degree", "eta", "leaf_size", "cells_across", "cells_along", "one_rest_frame"}) {
    if (section.has(key) && !method_of(options).takes(key)) {
      description.notices.push_back(
          fmt::format("space_charge.{} has no effect with the method {}", key, section.word("method")));
    }
  }
  const Bunch& beam = description.simulation.beam;
  const double heaviest =
      description.simulation.ranks->max(beam.size() > 0 ? std::ranges::max(beam.weight) : 0);
  const double particles = heaviest / std::abs(beam.species.charge * constants::elementary_charge);
  if (options.model == ParticleModel::point_to_point && options.softening == 0 && particles > 1.5) {
    description.notices.push_back(
        fmt::format("point_to_point with up to {:.3g} particles in a macroparticle exaggerates collisions; "
                    "mean_field does not",
                    particles));
  }
}

double read_anode(const Value& value, const Simulation& simulation) {
  constexpr double least_gap = 1e-9;  // m
  const Section anode(value, anode_keys);
  if (simulation.cathode && anode.number("z") < simulation.cathode->z + least_gap) {
    anode["z"].fail("the anode is not in front of the cathode", "Give a larger z.");
  }
  return anode.number("z");
}

void check_beam_in_pipe(const Section& pipe, const Simulation& simulation) {
  constexpr std::size_t fewest = 100;
  const Vec3Array& positions = simulation.beam.position;
  if (simulation.ranks->sum(positions.size()) < fewest) {
    pipe.whole().fail("there are too few particles for the rings that give a pipe's field",
                      fmt::format("Use at least {}.", fewest));
  }
  double farthest = 0;
  for (std::size_t i = 0; i < positions.size(); ++i) {
    farthest = std::max(farthest, std::hypot(positions.x[i], positions.y[i]));
  }
  farthest = simulation.ranks->max(farthest);
  if (farthest > pipe.number("radius")) {
    pipe["radius"].fail(fmt::format("a particle starts outside the pipe, {} from the axis",
                                    format_quantity(farthest, dimension::length)),
                        "Widen the pipe, or cut the beam.");
  }
}

space_charge::Walls read_walls(const Section& section, const Simulation& simulation) {
  const std::string& method = section.word("method");
  space_charge::Walls walls;
  if (section.has("anode")) {
    walls.anode_z = read_anode(section["anode"], simulation);
    if (method != "none" && section.word("model") != "mean_field") {
      section["anode"].fail("an anode acts only on the mean field", "Use the model mean_field.");
    }
  }
  if (section.has("pipe")) {
    const Section pipe(section["pipe"], pipe_keys);
    walls.pipe_radius = pipe.number("radius");
    if (method == "rings") {
      check_beam_in_pipe(pipe, simulation);
    } else if (method != "none") {
      pipe.whole().fail(fmt::format("the method {} knows no pipe", method), "Use the method rings.");
    }
  }
  return walls;
}

SolverSchedule read_schedule(const Section& section) {
  SolverSchedule schedule;
  schedule.mesh_from = section.optional_number("mesh_from").value_or(HUGE_VAL);
  if (section.has("mesh_from") && section.has("pipe")) {
    section["mesh_from"].fail("the mesh knows no pipe", "Remove this or the pipe.");
  }
  for (const Value& item : section.has("pauses") ? section["pauses"].one_or_more() : std::vector<Value>()) {
    const Section stretch(item, pause_keys);
    schedule.pauses.push_back({stretch.optional_number("from").value_or(-HUGE_VAL),
                               stretch.optional_number("to").value_or(HUGE_VAL)});
    if (schedule.pauses.back().to <= schedule.pauses.back().from) {
      stretch["to"].fail("the stretch does not end after it begins", "Give a 'to' beyond 'from'.");
    }
  }
  return schedule;
}

void check_step_counts(const Section& tracking, double duration) {
  constexpr double most_substeps = 1e9;
  constexpr auto most_steps = static_cast<double>(most_steps_of_a_run);
  for (const auto& [key, most] :
       {std::pair{"step", most_steps}, {"max_step", most_steps}, {"substep", most_substeps}}) {
    if (tracking.has(key) && duration / tracking.number(key) > most) {
      tracking[key].fail(fmt::format("the run would take {:.2g} of these, and the limit is {:.0f}",
                                     duration / tracking.number(key), most),
                         "Check the units of this and of the stop, or leave the step to the program.");
    }
  }
}

StepOptions read_step_options(const Section& tracking) {
  StepOptions options{.step = tracking.optional_number("step"),
                      .substep = tracking.optional_number("substep"),
                      .max_step = tracking.optional_number("max_step"),
                      .accuracy = tracking.number("accuracy")};
  if (options.accuracy < tightest_accuracy || options.accuracy > loosest_accuracy) {
    tracking["accuracy"].fail(fmt::format("{} is out of range", options.accuracy),
                              fmt::format("Give a relative error from {} to {}; smaller is tighter.",
                                          tightest_accuracy, loosest_accuracy));
  }
  if (tracking.word("integrator") == "higuera_cary") {
    options.integrator = Integrator::higuera_cary;
  } else if (tracking.word("integrator") == "runge_kutta") {
    options.integrator = Integrator::runge_kutta;
  }
  return options;
}

}  // namespace

const KeyTable deck_keys{.parts = {{"variables", "named quantities for use in expressions"},
                                   {"beam", "the particles", Presence::required},
                                   {"cathode", "the emitting plane"},
                                   {"frames", "named coordinate frames"},
                                   {"lines", "named lists of elements"},
                                   {"lattice", "a list of elements, or the path of a lattice file"},
                                   {"space_charge", "how the bunch's own field is solved"},
                                   {"csr", "coherent synchrotron radiation; {} turns it on"},
                                   {"tracking", "when the run stops", Presence::required},
                                   {"output", "snapshots and screens"}}};

const KeyTable cathode_keys{
    .parameters =
        {optional_quantity("z", "the position of the plane", dimension::length, Range::any, 0.0),
         optional_flag("image_charge", "whether the bunch feels its mirror image", true),
         optional_quantity("image_until",
                           "the path length of the bunch's centre at which the image is dropped",
                           dimension::length),
         optional_flag(
             "close_gaps",
             "whether a tilted or shifted field that begins on it is continued to it; true if left out")},
    .parts = {{"schottky", "how the emitted charge follows the field"}}};

const KeyTable space_charge_keys{
    .parameters =
        {optional_choice("method", "the solver", method_choices()),
         optional_choice("model", "what a macroparticle stands for", {"mean_field", "point_to_point"}),
         optional_quantity("tolerance", "the relative error of the force", dimension::none, Range::positive),
         optional_quantity("softening", "the Plummer radius of point charges", dimension::length,
                           Range::non_negative),
         optional_integer("degree", "the degree of interpolation", Range::non_negative),
         optional_quantity("eta", "the admissibility parameter", dimension::none, Range::positive),
         optional_integer("leaf_size", "the most particles in a leaf", Range::positive),
         optional_integer("cells_across", "the cells of a grid across the beam, or rings over its radius",
                          Range::positive),
         optional_integer("cells_along", "the cells of a grid along the beam", Range::positive),
         optional_flag("one_rest_frame",
                       "whether a grid takes all sources to move with the mean momentum, as other codes do"),
         optional_quantity("mesh_from",
                           "the path length of the bunch's centre at which the mesh takes over from rings",
                           dimension::length)},
    .parts = {{"pauses", "stretches of the line without space charge"},
              {"anode", "a grounded plane that the beam passes through"},
              {"pipe", "a grounded round pipe about the z axis, for the method rings"}}};

const KeyTable anode_keys{
    .parameters = {required_quantity("z", "the position of the plane", dimension::length)}};

const KeyTable pipe_keys{
    .parameters = {required_quantity("radius", "of the pipe", dimension::length, Range::positive)}};

const KeyTable pause_keys{
    .parameters = {optional_quantity("from", "a path length of the bunch's centre; the start if left out",
                                     dimension::length),
                   optional_quantity("to", "likewise; the end if left out", dimension::length)}};

const KeyTable tracking_keys{
    .parameters =
        {optional_quantity("step", "the time between space-charge solves", dimension::time, Range::positive),
         optional_quantity("substep", "the time between evaluations of the elements", dimension::time,
                           Range::positive),
         optional_quantity("max_step", "the longest step or sub-step", dimension::time, Range::positive),
         optional_quantity("accuracy",
                           "a tenth of the relative error that the steps may cause without a warning",
                           dimension::none, Range::positive, default_accuracy),
         optional_choice("integrator", "how particles are pushed", {"boris", "higuera_cary", "runge_kutta"})},
    .parts = {{"stop", "{time: ...}, {z: ...} or {s: ...}", Presence::required}}};

const KeyTable stop_keys{
    .parameters = {
        optional_quantity("time", "when the run ends", dimension::time),
        optional_quantity("z", "where the bunch's centre ends", dimension::length),
        optional_quantity("s", "the path length at which it ends", dimension::length),
        optional_flag("after_output", "whether the run ends once the snapshots and screens are done")}};

Cathode read_cathode(const Value& value) {
  const Section section(value, cathode_keys);
  return {section.number("z"), section.flag("image_charge"), section.flag("close_gaps", true), std::nullopt,
          section.optional_number("image_until").value_or(HUGE_VAL)};
}

std::optional<SolverOptions> read_space_charge(const Value& value, Description& description) {
  constexpr std::size_t largest_setting = 1000000000;
  const Section section(value, space_charge_keys);
  description.simulation.walls = read_walls(section, description.simulation);
  description.simulation.solver_schedule = read_schedule(section);
  if (section.word("method") == "none") {
    return std::nullopt;
  }
  SolverOptions options;
  options.method = choose(solver_methods(), section.word("method"), value.path).id;
  options.model =
      section.word("model") == "mean_field" ? ParticleModel::mean_field : ParticleModel::point_to_point;
  options.tolerance = section.optional_number("tolerance")
                          .value_or(solver_tolerance_for(description.simulation.stepping.accuracy));
  options.softening = section.optional_number("softening").value_or(options.softening);
  options.eta = section.optional_number("eta").value_or(options.eta);
  if (section.has("degree")) {
    options.degree = static_cast<int>(section.count("degree", largest_setting));
  }
  for (const auto& [key, count] : {std::pair{"leaf_size", &options.leaf_size},
                                   {"cells_across", &options.cells_across},
                                   {"cells_along", &options.cells_along}}) {
    *count = section.has(key) ? section.count(key, largest_setting) : 0;
  }
  options.one_rest_frame = section.flag("one_rest_frame");
  if (options.model == ParticleModel::point_to_point && method_of(options).takes("cells_along")) {
    section["model"].fail(fmt::format("the method {} gives only the mean field", section.word("method")),
                          "Use the method tree for point charges.");
  }
  check_with_solver(value, options, description.simulation);
  if (options.method == SolverMethod::rings && section.has("mesh_from")) {
    SolverOptions later = options;
    later.method = SolverMethod::mesh;
    check_with_solver(section["mesh_from"], later, description.simulation);
  }
  note_idle_settings(section, options, description);
  return options;
}

void read_tracking(const Value& value, Simulation& simulation) {
  const Section tracking(value, tracking_keys);
  const Section stop(tracking["stop"], stop_keys);
  simulation.stepping = read_step_options(tracking);
  simulation.stop = {stop.optional_number("time"), stop.optional_number("z"), stop.flag("after_output"),
                     stop.optional_number("s")};
  const auto& [time, z, after_output, s] = simulation.stop;
  if (!time && !z && !s && !after_output) {
    stop.whole().fail("nothing says when to stop", "Give 'time', 'z' or 's'.");
  }
  const double start = earliest_time(simulation.beam, *simulation.ranks);
  if (time && *time < start) {
    stop["time"].fail("the run would end before the first particle appears",
                      fmt::format("That is at {}.", format_quantity(start, dimension::time)));
  }
  if (z && simulation.cathode && *z <= simulation.cathode->z) {
    stop["z"].fail("the stop is not in front of the cathode", "Give a larger z.");
  }
  const double first_z = first_position(simulation.beam.position, *simulation.ranks).z;
  const auto flight_to = [&](const std::optional<double>& place) {
    return std::abs(place.value_or(HUGE_VAL) - first_z) / constants::speed_of_light;
  };
  if (!after_output) {
    check_step_counts(tracking, std::min({flight_to(z), flight_to(s), time ? *time - start : HUGE_VAL}));
  }
}

}  // namespace hornbeam
