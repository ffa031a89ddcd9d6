#include "deck/gpt/call.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/spelling.hpp"
#include "deck/data_file.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {

Call::Call(std::string name, std::vector<Datum> arguments, std::optional<Datum> scatter, SourceLocation where,
           Findings& findings)
    : name_(std::move(name)),
      arguments_(std::move(arguments)),
      scatter_(std::move(scatter)),
      where_(std::move(where)),
      findings_(findings) {}

std::string Call::source() const {
  std::string list;
  for (const Datum& argument : arguments_) {
    list += (list.empty() ? "" : ", ") + to_source(argument);
  }
  return fmt::format("{}({});", name_, list);
}

void Call::restate(std::vector<Datum> arguments) {
  finish();
  arguments_ = std::move(arguments);
  next_ = arguments_.size();
}

bool Call::next_is_text() {
  has_guessed_kind_ =
      has_guessed_kind_ || (remaining() > 0 && std::holds_alternative<Unknown>(arguments_[next_]));
  return remaining() > 0 && std::holds_alternative<std::string>(arguments_[next_]);
}

Datum Call::any() {
  if (remaining() == 0) {
    misfit(fmt::format("{} arguments are too few", arguments_.size()));
  }
  return arguments_[next_++];
}

double Call::number() {
  const Datum argument = any();
  if (std::holds_alternative<Unknown>(argument)) {
    has_stand_in_ = true;
    return 1;
  }
  const auto* value = std::get_if<double>(&argument);
  if (value == nullptr) {
    misfit(fmt::format("argument {} is {:.80}, where a number is needed", next_, to_source(argument)));
  }
  if (!std::isfinite(*value)) {
    throw fault(fmt::format("argument {} is {}", next_, *value),
                "Look for a division by zero, or a function outside its domain.");
  }
  return *value;
}

double Call::non_negative(std::string_view what) {
  const double value = number();
  if (value < 0) {
    throw usage_fault(fmt::format("{} is {}, below zero", what, value));
  }
  return value;
}

double Call::positive(std::string_view what) {
  const double value = non_negative(what);
  if (value == 0) {
    throw usage_fault(fmt::format("{} is zero", what));
  }
  return value;
}

Vec3 Call::vector() { return {number(), number(), number()}; }

std::string Call::text() {
  Datum argument = any();
  if (std::holds_alternative<Unknown>(argument)) {
    findings_.doubt_every_name();
    throw Unresolved{};
  }
  if (std::holds_alternative<double>(argument)) {
    misfit(fmt::format("argument {} is {}, where a string is needed", next_, to_source(argument)));
  }
  return std::get<std::string>(std::move(argument));
}

std::filesystem::path Call::file() {
  const std::string written = text();
  const auto found = find_data_file(where_, written, findings_);
  if (!found) {
    throw InputError(
        where_, fmt::format("the data file '{:.400}' is missing", written),
        "Paths are relative to the deck, and one that is absolute is also looked for beside it.");
  }
  std::filesystem::path path = std::filesystem::canonical(*found);
  arguments_[next_ - 1] = path.string();
  return path;
}

void Call::drop() {
  for (const Datum& argument : arguments_) {
    if (const auto* text = std::get_if<std::string>(&argument)) {
      findings_.doubt(*text);
    }
  }
  // The file of a statement that is not supported may be one to write.
  while (usage_ && remaining() > 0) {
    if (!next_is_text() || !to_lower(std::get<std::string>(arguments_[next_])).ends_with(".gdf")) {
      ++next_;
      continue;
    }
    try {
      file();
    } catch (const InputError& missing) {
      findings_.add_fault(missing);
    }
  }
}

std::string Call::scatter() {
  if (scatter_ && std::holds_alternative<Unknown>(*scatter_)) {
    throw Unresolved{};
  }
  if (!scatter_ || !std::holds_alternative<std::string>(*scatter_)) {
    throw fault("no scatter model is named", "Add scatter=\"NAME\" before the semicolon.");
  }
  return std::get<std::string>(*std::exchange(scatter_, std::nullopt));
}

void Call::finish() const {
  if (remaining() > 0) {
    misfit(fmt::format("{} arguments are too many", arguments_.size()));
  }
  if (scatter_) {
    misfit("this statement takes no scatter model");
  }
}

void Call::notice(const std::string& text) const {
  findings_.add_notice(located(where_, fmt::format("{}: {}", name_, text)));
}

void Call::notice_once(const std::string& text) const {
  if (std::ranges::none_of(findings_.notices(),
                           [&](const std::string& old) { return old.ends_with(text); })) {
    notice(text);
  }
}

void Call::require_known() const {
  if (has_stand_in_) {
    throw Unresolved{};
  }
}

void Call::miss_name(std::string_view what, const std::string& name,
                     const std::vector<std::string_view>& defined) {
  if (!is_doubtful(name)) {
    report(fmt::format("no {} is named \"{:.80}\"", what, name),
           defined.empty() ? "Define it above this line." : suggest_spelling(name, defined));
  }
  has_stand_in_ = true;
}

void Call::report(const std::string& cause, const std::string& remedy) const {
  findings_.add_fault(fault(cause, remedy));
}

void Call::report_option(const std::string& option, const std::string& remedy) {
  report(fmt::format("the option \"{:.40}\" is not supported", option), remedy);
  while (remaining() > 0 && !next_is_text()) {
    any();
  }
}

void Call::fail(const std::string& cause, const std::string& remedy) const {
  require_known();
  throw fault(cause, remedy);
}

void Call::misfit(const std::string& cause) const {
  if (has_guessed_kind_) {
    throw Unresolved{};
  }
  throw usage_fault(cause);
}

InputError Call::fault(const std::string& cause, const std::string& remedy) const {
  return {where_, fmt::format("{:.80}: {}", name_, cause), remedy};
}

InputError Call::usage_fault(const std::string& cause) const {
  return fault(cause, fmt::format("Write {}({}).", name_, usage_.value_or("...")));
}

}  // namespace hornbeam::gpt
