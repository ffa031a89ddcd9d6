#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "deck/gpt/evaluator.hpp"
#include "hornbeam/core/vec3.hpp"

namespace hornbeam::gpt {

/// Thrown on reaching a value that is unknown. The fault behind it has been reported, so the statement is
/// dropped in silence.
struct Unresolved {};

/// A statement with its arguments evaluated, which are taken from the left. Faults throw InputError.
class Call {
 public:
  Call(std::string name, std::vector<Datum> arguments, std::optional<Datum> scatter, SourceLocation where,
       Findings& findings);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const SourceLocation& where() const { return where_; }
  /// The statement in GPT's language, with values for its expressions and the files that were found.
  [[nodiscard]] std::string source() const;

  /// Replaces the arguments, all taken by now, with others of the same meaning.
  void restate(std::vector<Datum> arguments);

  /// `arguments` is what messages show between the brackets.
  void set_usage(std::string_view arguments) { usage_ = arguments; }

  [[nodiscard]] std::size_t remaining() const { return arguments_.size() - next_; }
  [[nodiscard]] bool next_is_text() const;

  /// Finite.
  double number();
  double number_or(double fallback) { return remaining() > 0 ? number() : fallback; }
  /// `what` names it in a message.
  double positive(std::string_view what);
  double non_negative(std::string_view what);
  Vec3 vector();
  std::string text();
  /// The absolute path of a data file that exists.
  std::filesystem::path file();
  Datum any();
  /// The name in the trailing scatter=.
  std::string scatter();
  /// Fails if anything has not been taken.
  void finish() const;

  /// Reports the missing files of a statement that was dropped before it reached them.
  void look_for_files();

  void notice(const std::string& text) const;
  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const;
  /// The remedy is the statement's usage.
  [[noreturn]] void fail(const std::string& cause) const;
  /// For a name that no earlier statement has defined, which after a fault may be that fault's doing.
  [[noreturn]] void fail_undefined(std::string_view what, const std::string& name,
                                   const std::vector<std::string_view>& defined) const;

 private:
  std::string name_;
  std::vector<Datum> arguments_;
  std::optional<Datum> scatter_;
  SourceLocation where_;
  Findings& findings_;
  std::string_view usage_;
  std::size_t next_ = 0;
};

}  // namespace hornbeam::gpt
