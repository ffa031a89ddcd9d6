#include "deck/variables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <utility>

namespace hornbeam {
namespace {

bool is_identifier(std::string_view name) {
  const auto is_allowed = [](unsigned char c) { return c < 0x80 && (std::isalnum(c) != 0 || c == '_'); };
  return !name.empty() && std::isdigit(static_cast<unsigned char>(name.front())) == 0 &&
         std::ranges::all_of(name, is_allowed);
}

int largest_exponent(const Dimension& d) {
  return std::max({std::abs(d.length), std::abs(d.time), std::abs(d.charge), std::abs(d.voltage),
                   std::abs(d.energy), std::abs(d.angle)});
}

}  // namespace

Variables::Variables(const Node* definitions, const Scope& outer, Findings& findings, Known given)
    : outer_(outer), known_(std::move(given)) {
  if (definitions == nullptr) {
    return;
  }
  if (definitions->kind != Node::Kind::map) {
    throw InputError(definitions->where, "variables: this is not a map", "Give 'name: value' pairs.");
  }
  for (const Node& definition : definitions->children) {
    if (!is_identifier(definition.key) || is_reserved_name(definition.key)) {
      findings.add_fault({definition.where,
                          fmt::format("variables: '{:.80}' cannot name a variable", definition.key),
                          "Use letters, digits and _, not starting with a digit. pi and c are taken."});
    } else {
      definitions_.emplace(definition.key, definition);
    }
  }
  for (const Node& definition : definitions->children) {
    if (!known_.contains(definition.key) && definitions_.contains(definition.key)) {
      findings.attempt([&] { evaluate_definition(definition); });
    }
  }
}

std::optional<Quantity> Variables::find(std::string_view name) const {
  if (const auto known = known_.find(name); known != known_.end()) {
    return known->second;
  }
  const auto definition = definitions_.find(name);
  return definition == definitions_.end() ? outer_.find(name) : evaluate_definition(definition->second);
}

std::vector<std::string_view> Variables::names() const {
  auto result = outer_.names();
  for (const auto& [name, definition] : definitions_) {
    result.emplace_back(name);
  }
  return result;
}

Quantity Variables::evaluate_definition(const Node& definition) const {
  if (const auto fault = faults_.find(definition.key); fault != faults_.end()) {
    throw InputError(fault->second);
  }
  try {
    return evaluate_anew(definition);
  } catch (const InputError& fault) {
    faults_.emplace(definition.key, fault);
    in_progress_.clear();
    throw;
  }
}

Quantity Variables::evaluate_anew(const Node& definition) const {
  constexpr std::size_t longest_chain = 64;
  constexpr int highest_power = 99;
  const ValueOrigin origin{definition.where, "variables." + definition.key};
  if (const auto start = std::ranges::find(in_progress_, definition.key); start != in_progress_.end()) {
    origin.fail(fmt::format("depends on itself: {} -> {}", fmt::join(start, in_progress_.end(), " -> "),
                            definition.key),
                "Break the cycle.");
  }
  if (in_progress_.size() >= longest_chain) {
    origin.fail("too many variables wait for each other", "Define variables before those that use them.");
  }
  if (definition.kind != Node::Kind::scalar) {
    origin.fail("this is not a single value", "Give a quantity or an expression.");
  }
  in_progress_.emplace_back(definition.key);
  const Quantity result = evaluate(definition.text, *this, origin);
  in_progress_.pop_back();
  if (largest_exponent(result.dimension) > highest_power) {
    origin.fail("a unit's exponent is too large", "Check the expression.");
  }
  return known_[definition.key] = result;
}

}  // namespace hornbeam
