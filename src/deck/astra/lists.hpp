#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "deck/astra/keys.hpp"

namespace hornbeam::astra {

bool is_list_name(std::string_view name);
/// The key that turns a list on; empty if it has none.
std::string_view switch_of(std::string_view name);

/// The namelists of one file. One that it lacks is there without values.
class Lists {
 public:
  /// Throws InputError only for a file that cannot be read.
  Lists(const std::filesystem::path& path, Findings& findings);

  /// By its name in lower case. "newrun" holds the keys of OUTPUT too.
  [[nodiscard]] const Keys& operator[](std::string_view name) const { return keys_.at(name); }
  [[nodiscard]] bool has(std::string_view name) const { return lines_.contains(name); }
  /// Whether the list's own switch is set, if it has one.
  [[nodiscard]] bool is_on(std::string_view name) const;
  /// The name of the first list that has such a key, the generator's being the last; empty if none has.
  [[nodiscard]] std::string_view home_of(std::string_view key) const;
  [[nodiscard]] std::vector<std::string_view> key_names() const;

  /// Replaces the file's value. Throws InputError.
  void assign(std::string_view name, const Assignment& assignment) { keys_.at(name).assign(assignment); }
  /// Adds the faults of one list's keys, unless the list is switched off.
  void judge(std::string_view name, Findings& findings) const;
  /// The same for all but the generator's.
  void judge_all(Findings& findings) const;

 private:
  void read(const Namelist& list, Findings& findings);

  std::map<std::string_view, Keys> keys_;
  std::map<std::string_view, int> lines_;
  std::map<std::string_view, Findings> key_faults_;
};

}  // namespace hornbeam::astra
