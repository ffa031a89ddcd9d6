#pragma once

#include <string>
#include <vector>

#include "hornbeam/core/error.hpp"

namespace hornbeam::gpt {

/// What reading a deck has to tell its user. Faults are gathered, so that one `check` shows them all.
class Findings {
 public:
  /// These two ignore a repeat.
  void add_fault(const InputError& fault);
  void add_notice(const std::string& notice);

  [[nodiscard]] bool has_faults() const { return !faults_.empty(); }
  [[nodiscard]] const std::vector<std::string>& notices() const { return notices_; }

  /// Throws one InputError that lists the faults, if there are any.
  void throw_faults() const;

 private:
  std::vector<std::string> faults_;
  std::vector<std::string> notices_;
};

}  // namespace hornbeam::gpt
