#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// What reading a deck has to tell its user. Faults are gathered, so that one `check` shows them all.
class Findings {
 public:
  /// These two ignore a repeat. What throw_faults() has thrown counts as the faults that it lists.
  void add_fault(const InputError& fault);
  void add_notice(const std::string& notice);
  /// Calls `read`, and returns false if it threw an InputError, which is then added. Gives up by
  /// throw_faults() once the list is full. After stop_at_first_fault() it lets the error through.
  bool attempt(const std::function<void()>& read);
  void stop_at_first_fault() { is_patient_ = false; }

  /// Notes the name of a set, system or model that a dropped statement may have defined or changed.
  void doubt(const std::string& name) { doubted_.insert(name); }
  void doubt_every_name() { doubts_all_ = true; }
  [[nodiscard]] bool doubts(const std::string& name) const { return doubts_all_ || doubted_.contains(name); }

  [[nodiscard]] std::size_t fault_count() const { return faults_.size(); }
  [[nodiscard]] bool has_faults() const { return !faults_.empty(); }
  [[nodiscard]] const std::vector<std::string>& notices() const { return notices_; }

  /// Throws one InputError that lists the faults, if there are any.
  void throw_faults() const;

 private:
  std::vector<std::string> faults_;
  std::vector<std::string> notices_;
  std::set<std::string> doubted_;
  bool doubts_all_ = false;
  bool is_patient_ = true;
};

}  // namespace hornbeam
