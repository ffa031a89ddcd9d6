#include "cli/progress_display.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "core/units.hpp"

namespace hornbeam::cli {
namespace {

bool stderr_is_terminal() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

// Unlike fmt::print, this does not throw: a closed terminal is no reason to end a run.
void write_stderr(const std::string& text) { std::fputs(text.c_str(), stderr); }

std::string format_duration(double seconds) {
  const auto whole = static_cast<long>(std::ceil(seconds));
  if (whole < 60) {
    return fmt::format("{} s", whole);
  }
  return whole < 3600 ? fmt::format("{} min {:02} s", whole / 60, whole % 60)
                      : fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

std::string format_status(const RunProgress& progress, double fraction, double gained, double seconds) {
  const bool can_estimate = gained > 0.005 && fraction < 1;
  return fmt::format("{:3.0f}%  {}t = {}, z = {}, {} alive", std::floor(100 * fraction),
                     can_estimate ? format_duration(seconds * (1 - fraction) / gained) + " left, " : "",
                     format_quantity(progress.time, dimension::time),
                     format_quantity(progress.mean_z, dimension::length), progress.n_alive);
}

}  // namespace

ProgressDisplay::ProgressDisplay() : is_terminal_(stderr_is_terminal()) {}

void ProgressDisplay::update(const RunProgress& progress) {
  const double fraction = progress.fraction > 0 ? std::min(progress.fraction, 1.0) : 0;
  if (!clock_) {
    clock_.emplace();
    first_fraction_ = fraction;
  }
  const double seconds = clock_->seconds();
  const auto tenth = static_cast<int>(10 * fraction);
  if (tenth <= shown_tenth_ && seconds - shown_seconds_ < (is_terminal_ ? 0.1 : 60)) {
    return;
  }
  shown_tenth_ = std::max(tenth, shown_tenth_);
  shown_seconds_ = seconds;
  const std::string status = format_status(progress, fraction, fraction - first_fraction_, seconds);
  if (is_terminal_) {
    draw_bar(fraction, status);
  } else {
    print(status);
  }
}

void ProgressDisplay::print(std::string_view message) {
  erase_bar();
  write_stderr(fmt::format("{}\n", message));
}

void ProgressDisplay::draw_bar(double fraction, const std::string& status) {
  constexpr std::size_t status_width = 66;
  const std::size_t width = terminal_width() - 1;  // a line that wraps cannot be redrawn
  const std::size_t cells = std::clamp(width, status_width + 10, status_width + 40) - status_width;
  const std::string filled(static_cast<std::size_t>(fraction * static_cast<double>(cells)), '#');
  write_stderr(fmt::format("\r{:.{}}\x1B[K", fmt::format("[{:.<{}}] {}", filled, cells, status), width));
  bar_is_shown_ = true;
}

void ProgressDisplay::erase_bar() {
  if (bar_is_shown_) {
    std::fputs("\r\x1B[K", stderr);
    bar_is_shown_ = false;
  }
}

}  // namespace hornbeam::cli
