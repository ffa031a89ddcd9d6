#pragma once

#include <sys/types.h>

#include <csignal>
#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <string>

namespace hornbeam::study {

/// Runs each task in a forked process, since HDF5 is not thread-safe and a task may crash. The caller must
/// never have started OpenMP's threads, and any others must block signals. No worker outlives this object,
/// nor on Linux its process.
class WorkerProcesses {
 public:
  struct Event {
    int stop_signal = 0;   ///< if not 0, the program was asked to stop, and no task has ended
    std::size_t task = 0;  ///< that has ended
    std::string fault{};   ///< how its process died; empty if the work returned
  };

  WorkerProcesses();
  WorkerProcesses(const WorkerProcesses&) = delete;
  WorkerProcesses& operator=(const WorkerProcesses&) = delete;
  ~WorkerProcesses();

  [[nodiscard]] std::size_t running() const { return tasks_.size(); }
  /// Throws RunError if no process can be made.
  void start(std::size_t task, const std::function<void()>& work);
  /// Nothing if a twentieth of a second has passed without an event.
  std::optional<Event> wait();
  /// Kills those that are running.
  void end_all();

 private:
  std::map<pid_t, std::size_t> tasks_;
  sigset_t awaited_{};
  sigset_t earlier_mask_{};
};

}  // namespace hornbeam::study
