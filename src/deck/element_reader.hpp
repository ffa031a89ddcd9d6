#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "deck/map_cache.hpp"
#include "deck/phasing.hpp"
#include "deck/placement.hpp"
#include "deck/wake.hpp"

namespace hornbeam {

KeyTable element_keys(const ElementType& type);

/// Types that a program defines itself, each for the element of that name.
using OwnTypes = std::map<std::string, ElementType>;

/// What the lines around an item of the lattice give it.
struct EnclosingLines {
  Placement placement{};
  std::map<std::string, Node> inherited{};  ///< `frame` and `leg`
  std::string prefix{};                     ///< "cell.2."

  /// The placement of `item` with theirs.
  [[nodiscard]] Placement place(const Section& item, Presence position) const;
};

/// Builds a lattice's elements one by one, and the flat list of their nodes. Faults throw InputError.
class ElementReader {
 public:
  /// Refers to its arguments.
  ElementReader(const OwnTypes& own_types, Phasing& phasing) : own_types_(own_types), phasing_(phasing) {}

  [[nodiscard]] const ElementType& find_type(const Value& item) const;
  /// Moves the item's node into the list.
  void add(const Value& item, const EnclosingLines& lines);

  /// Those since the last call.
  std::vector<std::string> take_notices() { return std::exchange(wakes_.notices, {}); }
  Node take_resolved() { return std::move(resolved_); }
  std::vector<PlacedElement> take_elements() { return std::move(elements_); }

 private:
  void claim_name(const Value& name, const std::string& full_name);

  const OwnTypes& own_types_;
  Phasing& phasing_;
  Node resolved_ = Node::empty(Node::Kind::list, {});
  std::vector<PlacedElement> elements_;
  std::map<std::string, SourceLocation> names_;
  MapCache maps_;
  WakeReader wakes_;
};

}  // namespace hornbeam
