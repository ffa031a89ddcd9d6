#include <cstdio>
#include <hornbeam/core/error.hpp>
#include <hornbeam/core/version.hpp>
#include <hornbeam/deck/run.hpp>
#include <hornbeam/space_charge/field_solver.hpp>

// Usage: consumer DECK FOLDER [KEY=VALUE]...
int main(int argc, char** argv) {
  if (argc < 3) {
    return 2;
  }
  hornbeam::RunOptions options;
  options.folder = argv[2];
  options.overrides.assign(argv + 3, argv + argc);
  try {
    hornbeam::run_deck(argv[1], options);
  } catch (const hornbeam::InputError& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
