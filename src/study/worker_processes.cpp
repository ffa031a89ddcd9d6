#include "study/worker_processes.hpp"

#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>

#include "hornbeam/core/error.hpp"

namespace hornbeam::study {
namespace {

constexpr std::array stop_signals{SIGINT, SIGTERM, SIGHUP, SIGUSR1};

/// Returns the process's exit status.
int work_as_child(pid_t parent, const std::function<void()>& work) noexcept {
#ifdef __linux__
  prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
  if (getppid() != parent) {
    return 1;
  }
  try {
    work();
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "Error: %s\n", error.what());
    return 1;
  }
}

std::string describe_death(int status) {
  if (WIFSIGNALED(status)) {
    const int number = WTERMSIG(status);
    return fmt::format("the process was ended by signal {} ({}){}", number, strsignal(number),
                       number == SIGKILL ? ", perhaps for lack of memory" : "");
  }
  return WEXITSTATUS(status) == 0 ? "" : fmt::format("the process ended with status {}", WEXITSTATUS(status));
}

bool is_stop_pending() {
  sigset_t pending;
  sigpending(&pending);
  return std::ranges::any_of(stop_signals, [&](int number) { return sigismember(&pending, number) == 1; });
}

}  // namespace

WorkerProcesses::WorkerProcesses() {
  std::signal(SIGCHLD, SIG_DFL);  // if it were ignored, the workers' statuses would be lost
  sigemptyset(&awaited_);
  sigaddset(&awaited_, SIGCHLD);
  for (const int number : stop_signals) {
    struct sigaction action{};
    sigaction(number, nullptr, &action);
    if (action.sa_handler != SIG_IGN) {  // as under nohup
      sigaddset(&awaited_, number);
    }
  }
  sigprocmask(SIG_BLOCK, &awaited_, &earlier_mask_);
}

WorkerProcesses::~WorkerProcesses() {
  end_all();
  sigprocmask(SIG_SETMASK, &earlier_mask_, nullptr);
}

void WorkerProcesses::end_all() {
  for (const auto& [process, task] : tasks_) {
    kill(process, SIGKILL);
  }
  for (const auto& [process, task] : tasks_) {
    waitpid(process, nullptr, 0);
  }
  tasks_.clear();
}

void WorkerProcesses::start(std::size_t task, const std::function<void()>& work) {
  const pid_t parent = getpid();
  const pid_t process = fork();
  if (process < 0) {
    throw RunError(fmt::format("cannot start a process: {}\n  Use fewer jobs.", std::strerror(errno)));
  }
  if (process == 0) {
    sigprocmask(SIG_SETMASK, &earlier_mask_, nullptr);
    _exit(work_as_child(parent, work));
  }
  tasks_[process] = task;
}

std::optional<WorkerProcesses::Event> WorkerProcesses::wait() {
  while (true) {
    // Ctrl-C reaches the workers too, and those that it ends have not failed.
    for (const auto& [process, task] : tasks_) {
      if (int status = 0; !is_stop_pending() && waitpid(process, &status, WNOHANG) == process) {
        return Event{.task = tasks_.extract(process).mapped(), .fault = describe_death(status)};
      }
    }
    constexpr timespec patience{0, 50'000'000};
    if (const int number = sigtimedwait(&awaited_, nullptr, &patience); number != SIGCHLD) {
      return number > 0 ? std::optional(Event{.stop_signal = number}) : std::nullopt;
    }
  }
}

}  // namespace hornbeam::study
