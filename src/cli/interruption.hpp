#pragma once

#include <string>

// Notes SIGINT, SIGTERM and SIGUSR1, so that a run can save a checkpoint between two steps.
namespace hornbeam::cli {

/// The one of the signals that has come, or 0. Until the first call, when there is no work to lose, they end
/// the program at once; so does a second Ctrl-C. `speaks` says whether to acknowledge a signal.
int poll_interruption(bool speaks);

std::string describe_interruption(int signal);

/// Ends the program as the signal would have, which tells a shell to leave its loop too.
void end_by_signal(int signal);

}  // namespace hornbeam::cli
