#include "cli/interruption.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <ctime>
#include <string_view>
#include <utility>

namespace hornbeam::cli {
namespace {

std::atomic<int> pending_signal = 0;
std::atomic<bool> acknowledges = true;
std::atomic<long> first_signal_milliseconds = 0;

void note_signal(int signal) {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const long milliseconds = now.tv_sec * 1000 + now.tv_nsec / 1000000;
  // `timeout` and batch systems send one signal to the process and another to its group.
  constexpr long echo_milliseconds = 500;
  if (long unset = 0; first_signal_milliseconds.compare_exchange_strong(unset, milliseconds)) {
    pending_signal = signal;
    constexpr std::string_view message =
        "\nStopping after this step, with a checkpoint. Ctrl-C again stops at once.\n";
    if (acknowledges) {
      [[maybe_unused]] const auto written = write(STDERR_FILENO, message.data(), message.size());
    }
  } else if (signal == SIGINT && milliseconds - first_signal_milliseconds > echo_milliseconds) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }
}

}  // namespace

std::string describe_interruption(int signal) {
  return std::string("interrupted by ") + (signal == SIGINT    ? "SIGINT"
                                           : signal == SIGTERM ? "SIGTERM"
                                                               : "SIGUSR1");
}

int poll_interruption(bool speaks) {
  acknowledges = speaks;
  if (static bool is_listening = false; !std::exchange(is_listening, true)) {
    struct sigaction action{};
    action.sa_handler = note_signal;
    action.sa_flags = SA_RESTART;
    sigaction(SIGINT, &action, nullptr);
    sigaction(SIGTERM, &action, nullptr);
    sigaction(SIGUSR1, &action, nullptr);  // mpirun passes this on, and kills soon after the others
    std::signal(SIGPIPE, SIG_IGN);         // Ctrl-C also ends a `tee` that reads the messages
  }
  return pending_signal;
}

void end_by_signal(int signal) {
  std::signal(signal, SIG_DFL);
  std::raise(signal);
  std::_Exit(128 + signal);  // the first process of a container is immune to its own signals
}

}  // namespace hornbeam::cli
