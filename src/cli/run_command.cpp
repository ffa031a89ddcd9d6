#include "cli/commands.hpp"
#include "cli/progress_display.hpp"
#include "hornbeam/deck/run.hpp"

namespace hornbeam::cli {

void run_command(const RunArguments& arguments) {
  ProgressDisplay display;
  run_deck(arguments.deck, {.overrides = arguments.overrides,
                            .folder = arguments.folder,
                            .overwrite = arguments.overwrite,
                            .on_progress = [&](const RunProgress& progress) { display.update(progress); },
                            .on_message = [&](std::string_view message) { display.print(message); }});
}

}  // namespace hornbeam::cli
