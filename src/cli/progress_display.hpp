#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/wall_clock.hpp"
#include "hornbeam/deck/run.hpp"

namespace hornbeam::cli {

/// Shows a run on stderr: as a bar on a terminal, and otherwise as a line at each tenth and each minute.
class ProgressDisplay {
 public:
  ProgressDisplay();
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay() { erase_bar(); }

  [[nodiscard]] bool is_terminal() const { return is_terminal_; }
  void update(const RunProgress& progress);
  void print(std::string_view message);

 private:
  void draw_bar(double fraction, const std::string& status);
  void erase_bar();

  bool is_terminal_;
  bool bar_is_shown_ = false;
  std::optional<WallClock> clock_;  // from the first update
  double first_fraction_ = 0;       // where a resumed run began
  double shown_seconds_ = 0;
  int shown_tenth_ = -1;
};

}  // namespace hornbeam::cli
