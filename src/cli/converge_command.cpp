#include "cli/commands.hpp"

namespace hornbeam::cli {

void add_converge_command(CLI::App& /*app*/) {}

}  // namespace hornbeam::cli
