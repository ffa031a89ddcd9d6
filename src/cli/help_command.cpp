#include "cli/commands.hpp"

namespace hornbeam::cli {

void add_help_command(CLI::App& /*app*/) {}

}  // namespace hornbeam::cli
