#include "cli/commands.hpp"

namespace hornbeam::cli {

void add_scan_command(CLI::App& /*app*/) {}

}  // namespace hornbeam::cli
