#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "deck/gpt/evaluator.hpp"
#include "hornbeam/core/vec3.hpp"

namespace hornbeam::gpt {

/// Drops a statement in silence, since the fault behind that has been reported.
struct Unresolved {};

/// A statement with its arguments evaluated, which are taken from the left. Faults throw InputError.
/// What an earlier fault has left unknown gets a stand-in, so that the rest of the statement is still
/// checked.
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
  /// An unknown value is guessed to be a number.
  [[nodiscard]] bool next_is_text();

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

  [[nodiscard]] bool has_stand_in() const { return has_stand_in_; }
  /// Drops a statement that has a stand-in, before later ones can build on it.
  void require_known() const;
  /// Whether a dropped statement may have defined or changed what has this name.
  [[nodiscard]] bool is_doubtful(const std::string& name) const { return findings_.doubts(name); }
  /// Reports a name that no earlier statement has defined, unless it is doubtful. The caller goes on with a
  /// stand-in.
  void miss_name(std::string_view what, const std::string& name,
                 const std::vector<std::string_view>& defined);
  /// Fails unless the statement is whole and known. Whatever it adds to the document is then sound.
  void require_sound() const {
    finish();
    require_known();
  }
  /// Casts doubt on the statement's names, and reports the missing files that it has not reached.
  void drop();

  void notice(const std::string& text) const;
  /// For an assumption, which hundreds of lines may share.
  void notice_once(const std::string& text) const;
  /// Lists a fault that no stand-in can have caused, and goes on.
  void report(const std::string& cause, const std::string& remedy) const;
  /// The same for an option that is not supported, whose numbers it passes over.
  void report_option(const std::string& option, const std::string& remedy);
  /// As report(), but drops the statement.
  [[noreturn]] void refuse(const std::string& cause, const std::string& remedy) const {
    throw fault(cause, remedy);
  }
  /// For a fault in the values, which is passed over if a stand-in is among them.
  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const;

 private:
  /// For a fault in the number or kind of the arguments.
  [[noreturn]] void misfit(const std::string& cause) const;
  [[nodiscard]] InputError fault(const std::string& cause, const std::string& remedy) const;
  [[nodiscard]] InputError usage_fault(const std::string& cause) const;

  std::string name_;
  std::vector<Datum> arguments_;
  std::optional<Datum> scatter_;
  SourceLocation where_;
  Findings& findings_;
  std::optional<std::string_view> usage_;  ///< set if the statement is supported
  std::size_t next_ = 0;
  bool has_stand_in_ = false;
  bool has_guessed_kind_ = false;
};

}  // namespace hornbeam::gpt
