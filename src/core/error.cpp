#include "hornbeam/core/error.hpp"

#include <algorithm>

namespace hornbeam {
namespace {

std::string compose_message(const SourceLocation& where, const std::string& cause,
                            const std::string& remedy) {
  std::string message = where.file;
  if (!message.empty()) {
    message += where.line > 0 ? ":" + std::to_string(where.line) + ": " : ": ";
  }
  message += cause;
  if (!remedy.empty()) {
    message += "\n  " + remedy;
  }
  // What is quoted from a file must not steer the terminal, nor cut the message short.
  std::ranges::replace_if(
      message, [](unsigned char c) { return (c < ' ' && c != '\n' && c != '\t') || c == 0x7F; }, '?');
  return message;
}

}  // namespace

InputError::InputError(const SourceLocation& where, const std::string& cause, const std::string& remedy)
    : std::runtime_error(compose_message(where, cause, remedy)) {}

}  // namespace hornbeam
