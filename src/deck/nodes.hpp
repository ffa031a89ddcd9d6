#pragma once

#include <numbers>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "deck/section.hpp"
#include "hornbeam/core/vec3.hpp"

// Pieces of the document that a deck of another language becomes.
namespace hornbeam {

using Entries = std::vector<std::pair<std::string, std::string>>;

inline Node make_map(const SourceLocation& where, const Entries& entries) {
  Node map = Node::empty(Node::Kind::map, where);
  for (const auto& [key, text] : entries) {
    map.set(key, Node::scalar(text, where));
  }
  return map;
}

inline Node make_list(const SourceLocation& where, std::vector<Node> items) {
  Node list = Node::empty(Node::Kind::list, where);
  list.children = std::move(items);
  return list;
}

/// Replaces `key` by a map of those of x, y and z that are not zero, or removes it if all are.
template <class Text>
void set_components(Node& item, const std::string& key, const Vec3& vector, const Text& text_of) {
  Entries entries;
  for (const auto& [axis, value] : {std::pair{"x", vector.x}, {"y", vector.y}, {"z", vector.z}}) {
    if (value != 0) {
      entries.emplace_back(axis, text_of(value));
    }
  }
  item.erase(key);
  if (!entries.empty()) {
    item.set(key, make_map(item.where, entries));
  }
}

/// Takes the place of a beam that is at fault, so that the rest of the deck can be checked.
Node stand_in_beam();

/// With the prefix that suits its size, and an angle in degrees. Fourteen digits leave out the rounding of a
/// sum or a change of units.
std::string handy_text(double value, const Dimension& dimension);
/// The same for a value in m, s, Hz or V/m. Any other `unit` stays as it is.
std::string with_unit(double value, std::string_view unit);

inline std::string metres(double value) { return exact_text(value, dimension::length); }

inline std::string radians(double value) { return exact_text(value, dimension::angle); }
inline std::string plain(double value) { return exact_text(value, dimension::none); }
inline std::string hertz(double angular_frequency) {
  return exact_text(angular_frequency / (2 * std::numbers::pi), dimension::frequency);
}

}  // namespace hornbeam
