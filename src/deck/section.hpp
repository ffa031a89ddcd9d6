#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/expression.hpp"
#include "deck/document.hpp"
#include "deck/findings.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {

/// A key whose value is not one of the kinds that a Parameter has; the section's reader takes it further.
struct Part {
  std::string_view name;
  std::string_view description;
  Presence presence = Presence::optional;
};

/// The keys that a map may have.
struct KeyTable {
  std::vector<Parameter> parameters{};
  std::vector<Part> parts{};

  [[nodiscard]] std::vector<std::string_view> names() const;
};

/// The first choice is the default.
Parameter optional_choice(std::string_view name, std::string_view description,
                          std::vector<std::string_view> choices);

/// For messages: "a length (m) or a time (s)".
std::string describe_dimensions(const std::vector<Dimension>& dimensions);

/// A parameter's default, as a deck would write it.
std::optional<std::string> fallback_text(const Parameter& parameter);

/// Text that reads back as exactly `value`.
std::string exact_text(double value, const Dimension& dimension);

/// The numbers that a reader has taken from a deck, or assumed, under their keys of --set.
struct Readings {
  std::multimap<std::string, Quantity> values;
  std::multimap<std::string, std::string> aliases;  ///< another key of an item, and that in `values`

  /// One key can reach several repeats or files. Throws InputError if they differ.
  [[nodiscard]] std::optional<Quantity> find(const std::string& key) const;
};

/// A node with its dotted key and the variables it can see. Reading a value rewrites its node without
/// variables or relative paths, so a tree that has been read is the resolved deck. Faults throw InputError.
struct Value {
  Node& node;
  std::string path;
  const Scope& scope;
  Readings* readings = nullptr;  ///< are told of each quantity

  /// Tells them what a key below this one stands for.
  void note(std::string_view key, const Quantity& value) const;
  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const;
  void expect(Node::Kind kind) const;

  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] const std::string& choice(const std::vector<std::string_view>& choices) const;
  /// The result has one of `dimensions` if it has a unit.
  [[nodiscard]] Quantity quantity(const std::vector<Dimension>& dimensions) const;
  /// A file that exists.
  [[nodiscard]] std::filesystem::path file() const;
  /// Letters, digits and `_ . + -`, not starting with a sign or dot: safe as a file name and in a CSV cell.
  [[nodiscard]] const std::string& name() const;
  /// An item that has a name gets it in its path. --set cannot reach the others.
  [[nodiscard]] std::vector<Value> items() const;
  /// The items of a list, or else this value alone.
  [[nodiscard]] std::vector<Value> one_or_more() const;
  /// A map's entry, which must be there.
  [[nodiscard]] Value operator[](std::string_view key) const;
};

/// A map that has been checked against its table. Defaults are written into the node.
class Section {
 public:
  /// Throws an InputError that lists all the faults of its own keys.
  Section(Value value, const KeyTable& table);
  /// Adds those to `findings` instead, and throws only if the value is no map.
  Section(Value value, const KeyTable& table, Findings& findings);

  [[nodiscard]] bool has(std::string_view key) const { return value_.node.find(key) != nullptr; }
  [[nodiscard]] Value operator[](std::string_view key) const { return value_[key]; }
  [[nodiscard]] const Value& whole() const { return value_; }
  [[nodiscard]] const ParameterValues& values() const { return values_; }

  [[nodiscard]] double number(const std::string& key) const { return values_.get(key); }
  [[nodiscard]] std::optional<double> optional_number(const std::string& key) const;
  /// For a key that means `otherwise` if it is left out.
  [[nodiscard]] double number_or(const std::string& key, double otherwise) const;
  [[nodiscard]] const std::string& word(const std::string& key) const {
    return values_.get<std::string>(key);
  }
  [[nodiscard]] bool flag(const std::string& key, bool otherwise = false) const {
    return has(key) ? values_.get<bool>(key) : otherwise;
  }
  /// The value of an integer key, which may not exceed `most`.
  [[nodiscard]] std::size_t count(const std::string& key, std::size_t most) const;

  /// Fails if `key` and any of `others` are both there.
  void exclude(std::string_view key, const std::vector<std::string_view>& others) const;

 private:
  void read_keys(const KeyTable& table, Findings& findings);
  void read(const Parameter& parameter);

  Value value_;
  ParameterValues values_;
};

}  // namespace hornbeam
