#if CATCH2_MAJOR >= 3
#include <catch2/catch_session.hpp>
#else
#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>
#endif

#include "io/hdf5/child_reader.hpp"

// NOLINTNEXTLINE(bugprone-exception-escape)
int main(int argc, char** argv) {
  hornbeam::set_reading_in_children(true);  // as in the program
  return Catch::Session().run(argc, argv);
}
