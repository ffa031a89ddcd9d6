// Written against release 2a9cb53, and never to be changed. It uses all of that release's public headers.
// Usage: program DECK FOLDER [KEY=VALUE]...
#include <cmath>
#include <cstdio>
#include <hornbeam/beam/bunch.hpp>
#include <hornbeam/core/error.hpp>
#include <hornbeam/core/vec3.hpp>
#include <hornbeam/core/vec3_array.hpp>
#include <hornbeam/core/version.hpp>
#include <hornbeam/deck/run.hpp>
#include <hornbeam/space_charge/field_solver.hpp>

using namespace hornbeam;

namespace {

void expect(bool holds, const char* what) {
  if (!holds) {
    throw RunError(what);
  }
}

void solve_coulomb(SolverMethod method) {
  Bunch bunch{Species{"proton", 1, 938.272e6}, {}, {}, {}, {}, {}};
  bunch.resize(2);
  bunch.position.set(1, Vec3{3, 0, 0} + 2 * cross({0, 0, 1}, {2, 0, 0}));
  bunch.weight = {1e-9, 1e-9};
  expect(bunch.size() == 2 && bunch.time.size() == 2 && bunch.id.size() == 2, "Bunch::resize");

  const SolverOptions options{method, ParticleModel::point_to_point, 1e-3, 0, std::nullopt, 4, 0.5, 0};
  Fields fields;
  const auto [sampled_error, retries] =
      make_field_solver(options)->solve(Charges{bunch.position, bunch.momentum, bunch.weight}, fields);
  expect(retries == 0 && sampled_error.value_or(0) < 1e-3, "SolveReport");
  expect(norm(fields.electric.get(1) - 8.98755 / 125 * Vec3{3, 4, 0}) < 1e-5, "Coulomb's law");
  expect(dot(fields.magnetic.get(1), fields.magnetic.get(1)) == 0, "no magnetic field at rest");
}

void stop_and_resume(const char* deck, RunOptions options) {
  struct Stop {};
  options.checkpoint_interval = HUGE_VAL;
  options.on_progress = [](const RunProgress& progress) {
    if (progress.fraction > 0.5 && progress.time > 0 && progress.mean_z > 0 && progress.n_alive > 0) {
      throw Stop();
    }
  };
  try {
    run_deck(deck, options);
  } catch (const Stop&) {
    options.resume = true;
  }
  bool has_resumed = false;
  options.on_progress = nullptr;
  options.on_message = [&](std::string_view message) { has_resumed |= message.starts_with("Resuming"); };
  expect(run_deck(deck, options) == options.folder && has_resumed, "resuming");
}

bool is_refused(const SolverOptions& options) {
  try {
    return !make_field_solver(options);
  } catch (const InputError&) {
    return true;
  }
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 3) {
    throw InputError(SourceLocation{"program", 0}, "too few arguments", "Give a deck and a folder.");
  }
  expect(!version().empty(), "version");
  for (const SolverMethod method : {SolverMethod::tree, SolverMethod::direct, SolverMethod::uniform,
                                    SolverMethod::stretch, SolverMethod::rest_frame}) {
    solve_coulomb(method);
  }
  expect(is_refused({.model = ParticleModel::mean_field, .tolerance = -1}), "a bad tolerance");
  stop_and_resume(argv[1], {.overrides = {argv + 3, argv + argc}, .folder = argv[2], .overwrite = false});
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
