#pragma once

#include <optional>
#include <string>
#include <vector>

#include "deck/findings.hpp"

// Fortran's namelists, as people type them. What the keys mean is left to keys.hpp.
namespace hornbeam::astra {

inline constexpr int highest_subscript = 10000;

/// `i`, or a section `i:j` of which either end may be left out.
struct Subscript {
  int first = 1;
  int last = highest_subscript;
  bool is_section = false;
};

struct Assignment {
  std::string key;  ///< as written
  std::vector<Subscript> subscripts;
  /// Without quotes, and with repeats written out. An empty place between commas leaves its element alone.
  std::vector<std::optional<std::string>> values;
  SourceLocation where;
  std::string label{};  ///< from a comment `!name: LABEL` before it, as lume-astra writes them
};

struct Namelist {
  std::string name;  ///< in lower case
  SourceLocation where;
  std::vector<Assignment> assignments;
};

/// Leaves out what is at fault, and goes on.
std::vector<Namelist> parse_namelists(const std::string& text, const std::string& file, Findings& findings);

/// The left side of an assignment, if all of `text` is one. Throws InputError for a bad subscript.
std::optional<Assignment> parse_target(const std::string& text, const SourceLocation& where);

}  // namespace hornbeam::astra
