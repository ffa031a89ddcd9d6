#include "cli/commands.hpp"

namespace hornbeam::cli {

void add_example_command(CLI::App& /*app*/) {}

}  // namespace hornbeam::cli
