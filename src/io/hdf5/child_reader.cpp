#include "io/hdf5/child_reader.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <fstream>
#include <optional>

#include "core/memory.hpp"

namespace hornbeam {
namespace {

// The time is that spent computing, so a slow disk or a busy machine does not use it up.
constexpr std::size_t spare_microseconds = 400'000;
constexpr std::size_t microseconds_per_number = 10;
constexpr std::size_t spare_bytes = std::size_t{128} << 20U;
constexpr std::size_t child_bytes_per_number = 48;  // the number itself, and buffers to unpack and convert it

bool is_reading_child = false;
bool reads_in_children = false;

enum class Outcome : char { parcel, refusal };

/// One end of a pipe. Transfers return whether they were whole.
class PipeEnd {
 public:
  explicit PipeEnd(int descriptor) : descriptor_(descriptor) { fcntl(descriptor, F_SETFD, FD_CLOEXEC); }
  PipeEnd(const PipeEnd&) = delete;
  PipeEnd& operator=(const PipeEnd&) = delete;
  ~PipeEnd() { close(descriptor_); }

  bool send(Outcome outcome, const Parcel& parcel) {
    const std::size_t count = parcel.arrays.size();
    return transfer(write, &outcome, 1) && send_items(parcel.text) && send_items(parcel.integers) &&
           transfer(write, &count, 1) &&
           std::ranges::all_of(parcel.arrays, [&](const auto& array) { return send_items(array); });
  }

  bool receive(Outcome& outcome, Parcel& parcel) {
    return transfer(read, &outcome, 1) && receive_items(parcel.text) && receive_items(parcel.integers) &&
           receive_size(parcel.arrays) &&
           std::ranges::all_of(parcel.arrays, [&](auto& array) { return receive_items(array); });
  }

 private:
  template <class Call, class Item>
  bool transfer(Call call, Item* items, std::size_t count) {
    auto* bytes = reinterpret_cast<std::conditional_t<std::is_const_v<Item>, const char, char>*>(items);
    for (std::size_t done = 0; done < count * sizeof(Item);) {
      const ssize_t moved = call(descriptor_, bytes + done, count * sizeof(Item) - done);
      if (moved == 0 || (moved < 0 && errno != EINTR)) {
        return false;
      }
      done += static_cast<std::size_t>(std::max<ssize_t>(moved, 0));
    }
    return true;
  }

  template <class Items>
  bool send_items(const Items& items) {
    const std::size_t count = items.size();
    return transfer(write, &count, 1) && transfer(write, items.data(), count);
  }

  template <class Items>
  bool receive_size(Items& items) {
    std::size_t count = 0;
    if (!transfer(read, &count, 1) ||
        memory_shortfall(static_cast<double>(count) * sizeof(typename Items::value_type))) {
      return false;
    }
    items.resize(count);
    return true;
  }

  template <class Items>
  bool receive_items(Items& items) {
    return receive_size(items) && transfer(read, items.data(), items.size());
  }

  int descriptor_;
};

/// The parent's handlers, and the C library's complaints about its heap, are not for this process.
void become_child() {
  is_reading_child = true;
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGVTALRM}) {
    std::signal(number, SIG_DFL);
    sigaddset(&signals, number);
  }
  sigprocmask(SIG_UNBLOCK, &signals, nullptr);
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  if (const int nowhere = open("/dev/null", O_WRONLY); nowhere >= 0) {
    dup2(nowhere, STDERR_FILENO);
  }
  allow_child_numbers(0);
}

/// Never returns or unwinds, since that would close and flush what is the parent's.
[[noreturn]] void serve_as_child(PipeEnd& pipe, const std::function<Parcel()>& read) {
  try {
    become_child();
    try {
      pipe.send(Outcome::parcel, read());
    } catch (const InputError& error) {
      pipe.send(Outcome::refusal, {error.what()});
    }
  } catch (...) {
    _exit(1);
  }
  _exit(0);
}

int wait_for_child(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return status;
}

}  // namespace

void set_reading_in_children(bool is_on) { reads_in_children = is_on; }

void allow_child_numbers(std::size_t count) {
  if (!is_reading_child) {
    return;
  }
  const std::size_t microseconds = spare_microseconds + count * microseconds_per_number;
  const itimerval timer{
      {},
      {static_cast<time_t>(microseconds / 1'000'000), static_cast<suseconds_t>(microseconds % 1'000'000)}};
  setitimer(ITIMER_VIRTUAL, &timer, nullptr);

  static const rlimit inherited = [] {
    rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_AS, &limit);
    return limit;
  }();
  if (rlim_t pages = 0; std::ifstream("/proc/self/statm") >> pages) {
    const rlim_t wanted =
        pages * static_cast<rlim_t>(sysconf(_SC_PAGESIZE)) + spare_bytes + count * child_bytes_per_number;
    const rlimit limit{std::min(wanted, inherited.rlim_cur), inherited.rlim_max};
    setrlimit(RLIMIT_AS, &limit);
  }
}

Parcel read_in_child(const SourceLocation& where, const std::function<Parcel()>& read) {
  std::array<int, 2> ends{};
  if (!reads_in_children || is_reading_child || pipe(ends.data()) != 0) {
    return read();
  }
  std::optional<PipeEnd> from_child(ends[0]);
  std::optional<PipeEnd> to_parent(ends[1]);
  const pid_t child = fork();
  if (child == 0) {
    from_child.reset();
    serve_as_child(*to_parent, read);
  }
  to_parent.reset();
  if (child < 0) {
    return read();
  }

  Outcome outcome{};
  Parcel parcel;
  bool is_whole = false;
  try {
    is_whole = from_child->receive(outcome, parcel);
  } catch (const std::bad_alloc&) {
    from_child.reset();
    wait_for_child(child);
    throw;
  }
  from_child.reset();  // which ends a child that is still sending
  const int status = wait_for_child(child);
  if (!is_whole) {
    const char* end = !WIFSIGNALED(status)            ? "ran out of memory"
                      : WTERMSIG(status) == SIGVTALRM ? "did not come to an end"
                                                      : "crashed";
    throw InputError(where, std::string("the file is damaged: the library that reads it ") + end,
                     "Copy it again as a binary file, or have the program that wrote it finish.");
  }
  if (outcome == Outcome::refusal) {
    throw InputError({}, parcel.text, "");
  }
  return parcel;
}

}  // namespace hornbeam
