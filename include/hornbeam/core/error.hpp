#pragma once

#include <stdexcept>
#include <string>

namespace hornbeam {

/// Where a piece of input came from.
struct SourceLocation {
  std::string file;  ///< a path, or an option such as "--set"; empty if unknown
  int line = 0;      ///< from 1; 0 if unknown
};

/// Input that cannot be used. what() reads "file:line: cause", with the remedy on a second line.
class InputError : public std::runtime_error {
 public:
  InputError(const SourceLocation& where, const std::string& cause, const std::string& remedy);
};

/// A run that started and could not finish.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace hornbeam
