#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// A deck as a tree, whichever language it was written in.
struct Node {
  enum class Kind { null, scalar, list, map };

  Kind kind = Kind::null;
  std::string key;             ///< in the map that holds it
  std::string text;            ///< of a scalar
  std::vector<Node> children;  ///< in the order written
  SourceLocation where;        ///< paths in the node are relative to the folder of this file
  bool is_default = false;     ///< whether the reader has filled it in

  static Node scalar(std::string text, SourceLocation where);
  static Node empty(Kind kind, SourceLocation where);

  /// A map's entry; null if there is none or this is no map.
  [[nodiscard]] Node* find(std::string_view name);
  [[nodiscard]] const Node* find(std::string_view name) const;
  /// Adds or replaces a map's entry, which invalidates pointers to the others.
  Node& set(std::string name, Node value);
  void erase(std::string_view name);
};

/// Line numbers are given only if `start` has one. Throws InputError.
Node parse_yaml(const std::string& text, const SourceLocation& start);
/// Throws InputError.
Node load_yaml(const std::filesystem::path& path);
std::string to_yaml(const Node& node);

}  // namespace hornbeam
