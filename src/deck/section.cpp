#include "deck/section.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <utility>

#include "core/spelling.hpp"
#include "core/units.hpp"

namespace hornbeam {
namespace {

std::string_view describe_kind(Node::Kind kind) {
  switch (kind) {
    case Node::Kind::scalar:
      return "a single value";
    case Node::Kind::list:
      return "a list";
    case Node::Kind::map:
      return "a map of 'key: value' pairs";
    default:
      return "no value";
  }
}

/// Notes whether an expression uses a variable.
class WatchedScope : public Scope {
 public:
  explicit WatchedScope(const Scope& scope) : scope_(scope) {}

  [[nodiscard]] std::optional<Quantity> find(std::string_view name) const override {
    const auto found = scope_.find(name);
    used_ = used_ || found.has_value();
    return found;
  }
  [[nodiscard]] std::vector<std::string_view> names() const override { return scope_.names(); }
  [[nodiscard]] bool used() const { return used_; }

 private:
  const Scope& scope_;
  mutable bool used_ = false;
};

bool read_flag(const Value& value) {
  const std::string& text = value.text();
  if (text == "True" || text == "TRUE" || text == "False" || text == "FALSE") {  // YAML's other spellings
    return text.front() == 'T';
  }
  return value.choice({"true", "false"}) == "true";
}

void check_number(const Value& value, double number, const Parameter& parameter) {
  constexpr double largest_exact = 0x1p53;
  if (parameter.kind == ParameterKind::integer &&
      (number != std::round(number) || std::abs(number) > largest_exact)) {
    value.fail(fmt::format("'{}' is not a whole number below 2^53", value.text()), "Give a whole number.");
  }
  if ((parameter.range == Range::positive && number <= 0) ||
      (parameter.range == Range::non_negative && number < 0)) {
    value.fail(fmt::format("'{}' is out of range", value.text()),
               fmt::format("Give a value {} ({}).",
                           parameter.range == Range::positive ? "above zero" : "of zero or more",
                           parameter.description));
  }
}

}  // namespace

std::vector<std::string_view> KeyTable::names() const {
  std::vector<std::string_view> result;
  std::ranges::transform(parts, std::back_inserter(result), &Part::name);
  std::ranges::transform(parameters, std::back_inserter(result), &Parameter::name);
  return result;
}

std::optional<Quantity> Readings::find(const std::string& key) const {
  std::vector<std::string> keys{key};
  for (auto dot = key.find('.'); dot != std::string::npos; dot = key.find('.', dot + 1)) {
    for (auto [alias, end] = aliases.equal_range(key.substr(0, dot)); alias != end; ++alias) {
      keys.push_back(alias->second + key.substr(dot));
    }
  }
  std::optional<Quantity> found;
  for (const std::string& each : keys) {
    for (auto [entry, end] = values.equal_range(each); entry != end; ++entry) {
      if (found && found->value != entry->second.value) {
        throw InputError({}, key + ": this has different values in different places",
                         "Name the elements' own keys, as in lattice.cell.*.qf.gradient.");
      }
      found = entry->second;
    }
  }
  if (const auto below = values.upper_bound(key + ".");
      !found && below != values.end() && below->first.starts_with(key + ".")) {
    throw InputError({}, key + ": this is not a single value", "Name one of its keys.");
  }
  return found;
}

Parameter optional_choice(std::string_view name, std::string_view description,
                          std::vector<std::string_view> choices) {
  return {name,       description,        ParameterKind::choice,
          {},         Presence::optional, std::string(choices.front()),
          Range::any, std::move(choices)};
}

std::string describe_dimensions(const std::vector<Dimension>& dimensions) {
  std::string text;
  for (const Dimension& dimension : dimensions) {
    text += (text.empty() ? "" : " or ") + describe_dimension(dimension);
  }
  return text;
}

std::optional<std::string> fallback_text(const Parameter& parameter) {
  if (const auto* number = std::get_if<double>(&parameter.fallback)) {
    return exact_text(*number,
                      parameter.dimensions.size() == 1 ? parameter.dimensions.front() : dimension::none);
  }
  if (const auto* flag = std::get_if<bool>(&parameter.fallback)) {
    return *flag ? "true" : "false";
  }
  if (const auto* word = std::get_if<std::string>(&parameter.fallback)) {
    return *word;
  }
  return std::nullopt;
}

std::string exact_text(double value, const Dimension& dimension) {
  return fmt::format("{}{}{}", value, dimension == dimension::none ? "" : " ", base_unit(dimension));
}

void Value::fail(const std::string& cause, const std::string& remedy) const {
  ValueOrigin{node.where, path}.fail(cause, remedy);
}

void Value::note(std::string_view key, const Quantity& value) const {
  if (readings != nullptr) {
    readings->values.emplace(key.empty() ? path : fmt::format("{}.{}", path, key), value);
  }
}

void Value::expect(Node::Kind kind) const {
  if (node.kind != kind) {
    fail(fmt::format("found {}", describe_kind(node.kind)), fmt::format("Give {}.", describe_kind(kind)));
  }
}

const std::string& Value::text() const {
  expect(Node::Kind::scalar);
  return node.text;
}

const std::string& Value::choice(const std::vector<std::string_view>& choices) const {
  if (std::ranges::find(choices, text()) == choices.end()) {
    fail(fmt::format("unknown value '{:.80}'", text()), suggest_spelling(text(), choices));
  }
  return text();
}

Quantity Value::quantity(const std::vector<Dimension>& dimensions) const {
  const WatchedScope watched(scope);
  Quantity result = evaluate(text(), watched, {node.where, path});
  const auto fitting = std::ranges::find_if(dimensions, [&](const Dimension& d) { return fits(result, d); });
  if (fitting == dimensions.end()) {
    fail(fmt::format("'{}' is {}", text(), describe_dimension(result.dimension)),
         fmt::format("Give {}.", describe_dimensions(dimensions)));
  }
  result.dimension = result.has_unit ? *fitting : dimension::none;
  note("", result);
  if (watched.used()) {
    node.text = exact_text(result.value, result.dimension);
  }
  return result;
}

std::filesystem::path Value::file() const {
  const auto written = std::filesystem::path(node.where.file).parent_path() / text();
  std::error_code error;
  if (!std::filesystem::is_regular_file(written, error)) {
    fail(fmt::format("there is no file '{}'", written.string()),
         "A path is relative to the file that names it, or to the working directory in --set.");
  }
  node.text = std::filesystem::canonical(written).string();
  return written;
}

const std::string& Value::name() const {
  constexpr std::size_t longest = 200;
  const auto is_plain = [](unsigned char c) { return c < 0x80 && (std::isalnum(c) != 0 || c == '_'); };
  const auto is_allowed = [&](char c) { return is_plain(c) || c == '.' || c == '+' || c == '-'; };
  const std::string& word = text();
  if (word.empty() || word.size() > longest || !is_plain(word.front()) ||
      !std::ranges::all_of(word, is_allowed)) {
    fail(fmt::format("'{:.80}' cannot be a name", word),
         fmt::format("Use up to {} letters, digits and _ . + -, starting with a letter, digit or _.",
                     longest));
  }
  return word;
}

std::vector<Value> Value::items() const {
  expect(Node::Kind::list);
  std::vector<Value> result;
  result.reserve(node.children.size());
  for (Node& child : node.children) {
    const Node* name = child.find("name");
    result.push_back(name == nullptr
                         ? Value{child, path, scope}
                         : Value{child, fmt::format("{}.{:.200}", path, name->text), scope, readings});
  }
  return result;
}

std::vector<Value> Value::one_or_more() const {
  return node.kind == Node::Kind::list ? items() : std::vector{*this};
}

Value Value::operator[](std::string_view key) const {
  expect(Node::Kind::map);
  Node* child = node.find(key);
  if (child == nullptr) {
    fail(fmt::format("the key '{}' is missing", key), "Add it.");
  }
  return {*child, path.empty() ? child->key : path + "." + child->key, scope, readings};
}

Section::Section(Value value, const KeyTable& table) : value_(std::move(value)) {
  Findings findings;
  read_keys(table, findings);
  findings.throw_faults();
}

Section::Section(Value value, const KeyTable& table, Findings& findings) : value_(std::move(value)) {
  read_keys(table, findings);
}

void Section::read_keys(const KeyTable& table, Findings& findings) {
  const auto names = table.names();
  if (value_.node.kind != Node::Kind::map) {
    value_.fail(fmt::format("found {}", describe_kind(value_.node.kind)),
                fmt::format("Give {{key: value, ...}} with keys among: {}.", fmt::join(names, ", ")));
  }
  bool knows_all = true;  // or else a missing key may only be misspelt
  for (const Node& child : value_.node.children) {
    if (std::ranges::find(names, child.key) == names.end()) {
      knows_all = findings.attempt([&] {
        ValueOrigin{child.where, value_.path}.fail(fmt::format("unknown key '{:.80}'", child.key),
                                                   suggest_spelling(child.key, names));
      });
    }
  }
  const auto check_presence = [&](std::string_view name, std::string_view description, Presence presence) {
    if (presence == Presence::required && knows_all && !has(name)) {
      findings.attempt([&] {
        value_.fail(fmt::format("the key '{}' is missing", name),
                    fmt::format("Add '{}': {}.", name, description));
      });
    }
  };
  for (const Part& part : table.parts) {
    check_presence(part.name, part.description, part.presence);
  }
  for (const Parameter& parameter : table.parameters) {
    check_presence(parameter.name, parameter.description, parameter.presence);
    if (const auto fallback = fallback_text(parameter); fallback && !has(parameter.name)) {
      value_.node.set(std::string(parameter.name), Node::scalar(*fallback, value_.node.where)).is_default =
          true;
    }
    if (has(parameter.name)) {
      findings.attempt([&] { read(parameter); });
    }
  }
}

void Section::read(const Parameter& parameter) {
  const std::string key(parameter.name);
  const Value value = value_[key];
  if (parameter.kind == ParameterKind::flag) {
    values_.values[key] = read_flag(value);
  } else if (parameter.kind == ParameterKind::choice) {
    values_.values[key] = value.choice(parameter.choices);
  } else if (parameter.kind == ParameterKind::map_file) {
    Node unchanged = value.node;  // it is loaded later, but one that is missing is told with the other faults
    static_cast<void>(Value{unchanged, value.path, value.scope}.file());
  } else if (parameter.kind == ParameterKind::name) {
    values_.values[key] = value.name();
  } else if (parameter.kind == ParameterKind::quantity || parameter.kind == ParameterKind::integer) {
    const Quantity quantity = value.quantity(parameter.dimensions);
    check_number(value, quantity.value, parameter);
    values_.values[key] = quantity.value;
    if (quantity.has_unit) {
      values_.written_dimensions[key] = quantity.dimension;
    }
  }
}

std::optional<double> Section::optional_number(const std::string& key) const {
  return values_.has(key) ? std::optional(number(key)) : std::nullopt;
}

double Section::number_or(const std::string& key, double otherwise) const {
  if (!values_.has(key)) {
    value_.note(key, {otherwise});
  }
  return values_.get_or(key, otherwise);
}

std::size_t Section::count(const std::string& key, std::size_t most) const {
  const Value value = value_[key];
  if (number(key) > static_cast<double>(most)) {
    value.fail(fmt::format("'{}' is too many", value.text()), fmt::format("Give at most {}.", most));
  }
  return static_cast<std::size_t>(number(key));
}

void Section::exclude(std::string_view key, const std::vector<std::string_view>& others) const {
  for (const std::string_view other : others) {
    if (has(key) && has(other)) {
      value_[other].fail(fmt::format("cannot be given together with '{}'", key), "Remove one of them.");
    }
  }
}

}  // namespace hornbeam
