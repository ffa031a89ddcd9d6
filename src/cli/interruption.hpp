#pragma once

#include <stdexcept>

// Turns SIGINT, SIGTERM and SIGUSR1 into an exception between two steps, so that a run can save a checkpoint.
namespace hornbeam::cli {

struct Interruption : std::runtime_error {
  explicit Interruption(int number);

  int signal;
};

/// Throws Interruption if one of the signals has come. Until the first call, when there is no work to lose,
/// they end the program at once; so does a second Ctrl-C. `speaks` says whether to acknowledge a signal.
void poll_interruption(bool speaks);

/// Ends the program as the signal would have, which tells a shell to leave its loop too.
void end_by_signal(int signal);

}  // namespace hornbeam::cli
