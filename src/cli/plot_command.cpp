#include "cli/commands.hpp"

namespace hornbeam::cli {

void add_plot_command(CLI::App& /*app*/) {}

}  // namespace hornbeam::cli
