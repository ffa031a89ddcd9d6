#include <fmt/format.h>
#include <fmt/ranges.h>
#include <omp.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "cli/commands.hpp"
#include "cli/launch.hpp"
#include "cli/options.hpp"
#include "core/expression.hpp"
#include "core/units.hpp"
#include "core/wall_clock.hpp"
#include "io/particles/particle_file.hpp"
#include "io/results/csv.hpp"
#include "space_charge/distributed/domains.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "space_charge/methods.hpp"

namespace hornbeam::cli {
namespace {

struct FieldArguments {
  std::string particles;
  std::string output;
  std::string method = "tree";
  std::optional<std::string> charge;
  std::optional<std::string> species;
  std::optional<std::string> cathode;
  std::optional<double> tolerance;
  std::optional<int> degree;
  std::optional<double> eta;
  std::optional<int> leaf_size;
  std::optional<int> cells_across;
  std::optional<int> cells_along;
  bool one_rest_frame = false;
  int repeat = 1;
};

void notice(const Communicator& ranks, std::string_view text) {
  if (ranks.is_first()) {
    fmt::print(stderr, "Notice: {}\n", text);
  }
}

SolverOptions solver_options(const FieldArguments& arguments, const Communicator& ranks) {
  const Method method = choose(solver_methods(), arguments.method, "--method");
  SolverOptions options{.method = method.id};
  options.tolerance = arguments.tolerance.value_or(options.tolerance);
  options.degree = arguments.degree.value_or(options.degree);
  options.eta = arguments.eta.value_or(options.eta);
  options.leaf_size = static_cast<std::size_t>(arguments.leaf_size.value_or(0));
  options.cells_across = static_cast<std::size_t>(arguments.cells_across.value_or(0));
  options.cells_along = static_cast<std::size_t>(arguments.cells_along.value_or(0));
  options.one_rest_frame = arguments.one_rest_frame;
  if (arguments.cathode) {
    options.cathode_z = parse_quantity(*arguments.cathode, dimension::length, "--cathode");
  }

  if (arguments.tolerance && !method.takes("tolerance")) {
    notice(ranks, fmt::format("the method {} does not use --tolerance", arguments.method));
  }
  if ((arguments.degree || arguments.eta || arguments.leaf_size) && !method.takes("degree")) {
    notice(ranks, fmt::format("the method {} does not use --degree, --eta or --leaf-size", arguments.method));
  }
  if ((arguments.cells_across || arguments.cells_along || arguments.one_rest_frame) &&
      !method.takes("cells_along")) {
    notice(ranks, fmt::format("the method {} does not use --cells-across, --cells-along or --one-rest-frame",
                              arguments.method));
  }
  return options;
}

/// Coulomb for each unit of weight. Weights of one sign take the species' sign; those of both keep their own.
double charge_per_weight(const ParticleFile& file, const std::optional<double>& total,
                         const std::string& path) {
  const Bunch& bunch = file.bunch;
  const bool is_signed = std::ranges::any_of(bunch.weight, [](double weight) { return weight < 0; });
  const double sign = is_signed || bunch.species.charge > 0 ? 1 : -1;
  if (!total) {
    if (!file.has_weights) {
      throw InputError({path}, "the file gives no weights, so --charge is needed",
                       "Give the total, as in --charge 250pC.");
    }
    return sign;
  }
  if (*total < 0 && sign > 0) {
    throw InputError(
        {"--charge"},
        is_signed ? "the charge is negative, but the file's weights carry their own signs"
                  : fmt::format("the charge is negative, but the species {} is positive", bunch.species.name),
        "Give the size of the charge, without a sign.");
  }
  const double sum = std::accumulate(bunch.weight.begin(), bunch.weight.end(), 0.0,
                                     [](double so_far, double weight) { return so_far + std::abs(weight); });
  return sign * std::abs(*total) / sum;
}

Charges read_charges(const FieldArguments& arguments, const Communicator& ranks) {
  const std::optional<Species> species = chosen_species(arguments.species);
  std::optional<double> total;
  if (arguments.charge) {
    total = parse_quantity(*arguments.charge, dimension::charge, "--charge");
  }
  ParticleFile file = read_signed_particle_file(arguments.particles, species, {}, single_rank());
  Bunch& bunch = file.bunch;
  if (total && std::ranges::all_of(bunch.weight, [](double weight) { return weight == 0; })) {
    std::ranges::fill(bunch.weight, 1);
  }
  const double scale = charge_per_weight(file, total, arguments.particles);
  std::ranges::for_each(bunch.weight, [scale](double& weight) { weight *= scale; });

  for (const std::string& text : file.notices) {
    notice(ranks, text);
  }
  if (file.dead_count > 0) {
    notice(ranks, fmt::format("the {} particles that the file marks as lost get no row", file.dead_count));
  }
  if (std::ranges::min(bunch.time) != std::ranges::max(bunch.time)) {
    notice(ranks, "the particles' times differ, but their positions are taken as simultaneous");
  }
  return {std::move(bunch.position), std::move(bunch.momentum), std::move(bunch.weight)};
}

void check_in_front_of_cathode(const Charges& charges, double cathode_z) {
  const auto& z = charges.position.z;
  if (const auto behind = std::ranges::count_if(z, [&](double value) { return value < cathode_z; });
      behind > 0) {
    throw InputError({"--cathode"},
                     fmt::format("{} particles lie behind the cathode, which faces +z", behind),
                     fmt::format("Put it at or below z = {} m.", std::ranges::min(z)));
  }
}

std::array<std::vector<double>*, 6> components_of(Fields& fields) {
  auto& [e, b] = fields;
  return {&e.x, &e.y, &e.z, &b.x, &b.y, &b.z};
}

/// Every rank has all the charges, solves for a compact part of them, and gets all the fields.
SolveReport solve_in_parts(FieldSolver& solver, const Charges& all, Fields& fields, Communicator& ranks) {
  if (ranks.is_alone()) {
    return solver.solve(all, fields);
  }
  Vec3 momentum;
  for (std::size_t i = 0; i < all.size(); ++i) {
    momentum += all.momentum.get(i) / static_cast<double>(all.size());
  }
  const std::vector<std::uint32_t> owners = ranks.concatenate(
      space_charge::choose_owners(ranks.is_first() ? all.position : Vec3Array(), momentum, ranks));
  Charges own;
  std::vector<std::size_t> rows;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (owners[i] == ranks.rank()) {
      rows.push_back(i);
      own.position.push_back(all.position.get(i));
      own.momentum.push_back(all.momentum.get(i));
      own.charge.push_back(all.charge[i]);
    }
  }
  const SolveReport report = solver.solve(own, fields);
  rows = ranks.concatenate(rows);
  for (std::vector<double>* component : components_of(fields)) {
    const std::vector<double> values = ranks.concatenate(*component);
    component->resize(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      (*component)[rows[i]] = values[i];
    }
  }
  return report;
}

void field_command(const FieldArguments& arguments, Communicator& ranks) {
  const SolverOptions options = solver_options(arguments, ranks);
  make_field_solver(options, ranks);  // which refuses bad options before a long file is read
  check_output_file(arguments.output, arguments.particles);
  const Charges charges = read_charges(arguments, ranks);
  if (options.cathode_z) {
    check_in_front_of_cathode(charges, *options.cathode_z);
  }

  Fields fields;
  SolveReport report;
  std::optional<std::string> warning;
  const WallClock clock;
  for (int i = 0; i < arguments.repeat; ++i) {
    const auto solver = make_field_solver(options, ranks);
    report = solve_in_parts(*solver, charges, fields, ranks);
    warning = solver->warning();
  }
  const double seconds = clock.seconds() / arguments.repeat;
  if (!ranks.is_first()) {
    return;
  }
  std::vector<NamedColumn> columns{{"Ex"}, {"Ey"}, {"Ez"}, {"Bx"}, {"By"}, {"Bz"}};
  for (std::size_t i = 0; i < columns.size(); ++i) {
    columns[i].values = std::move(*components_of(fields)[i]);
  }
  write_columns(arguments.output, columns, ',');

  const double net_charge = std::accumulate(charges.charge.begin(), charges.charge.end(), 0.0);
  const int threads = omp_get_max_threads();
  fmt::print(stderr, "{} particles, net charge {}; method {}, {} thread{}, {}\n", charges.size(),
             format_quantity(net_charge, dimension::charge), arguments.method, threads,
             threads == 1 ? "" : "s", space_charge::simd_target_name());
  fmt::print(stderr, "Solve time: {:.4g} s{}, {:.3g} us per particle\n", seconds,
             arguments.repeat > 1 ? fmt::format(" (mean of {})", arguments.repeat) : "",
             1e6 * seconds / static_cast<double>(charges.size()));
  if (report.sampled_error && !method_of(options).takes("tolerance")) {
    fmt::print(stderr, "Estimated error of the mean field: {:.2e}\n", *report.sampled_error);
  } else if (report.sampled_error) {
    fmt::print(stderr, "Sampled force error: {:.2e} (tolerance {:g}, {} retries)\n", *report.sampled_error,
               options.tolerance, report.retries);
  }
  if (warning) {
    fmt::print(stderr, "Warning: {}\n", *warning);
  }
}

}  // namespace

void add_field_command(CLI::App& app) {
  const auto kept = std::make_shared<FieldArguments>();
  FieldArguments& arguments = *kept;
  CLI::App& command = *app.add_subcommand("field", "Compute the field of point charges at each of them");
  const auto add = [&](const char* name, auto& value, const char* type, const char* help) {
    return add_value(command, name, value, type, help);
  };
  add("PARTICLES", arguments.particles, "", "A particle file")->required();
  add("-o,--output", arguments.output, "FILE", "The CSV file for E (V/m) and B (T)")->required();
  add("--charge", arguments.charge, "Q", "Total charge, in C or as in 250pC (default: the file's weights)");
  add("--species", arguments.species, "NAME", "The species (default: the file's, or electron)");
  add("--cathode", arguments.cathode, "Z", "Add the image charges of a grounded plane at this z");
  add("--method", arguments.method, "M",
      fmt::format("{} (default: tree)", fmt::join(names_in(solver_methods()), ", ")).c_str());
  add("--tolerance", arguments.tolerance, "T", "tree: relative force error, 1e-8 to 1e-2 (default: 1e-3)");
  add("--degree", arguments.degree, "n", "uniform, stretch, rest-frame: interpolation degree (default: 4)");
  add("--eta", arguments.eta, "E", "uniform, stretch, rest-frame: admissibility (default: 0.5)");
  add("--leaf-size", arguments.leaf_size, "N0", "uniform, stretch, rest-frame: leaf size (default: (n+1)^3)")
      ->check(CLI::Range(1, 1'000'000'000).description(""));
  add("--cells-across", arguments.cells_across, "N",
      "rings, mesh: cells across the motion (default: by the count)")
      ->check(CLI::Range(1, 1'000'000'000).description(""));
  add("--cells-along", arguments.cells_along, "N",
      "rings, mesh: cells along the motion (default: by the count)")
      ->check(CLI::Range(1, 1'000'000'000).description(""));
  command.add_flag("--one-rest-frame", arguments.one_rest_frame,
                   "rings, mesh: all sources have the mean momentum");
  add("--repeat", arguments.repeat, "K", "Do the whole solve this many times, for timing")
      ->check(CLI::Range(1, 1'000'000'000).description(""));
  add_threads_option(command);
  command.callback([kept, &command] {
    work_on_ranks(command, [&](Communicator& ranks) { field_command(*kept, ranks); });
  });
}

}  // namespace hornbeam::cli
