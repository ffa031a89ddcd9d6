#pragma once

#include <map>
#include <string>
#include <tuple>

#include "deck/section.hpp"
#include "io/maps/map_file.hpp"

namespace hornbeam {

/// Of a map's `columns`.
KeyTable column_keys();

/// Whether this element of a resolved deck names one file of ASTRA's 3D map, and so reads the others too.
bool names_astra_grid(const Node& element);

/// Loads each map once, however many elements use it.
class MapCache {
 public:
  /// The parameters of `element`, with the map that its `file` and `columns` name. Throws InputError.
  ParameterValues values_of(const Section& element, const ElementType& type);

 private:
  /// The path, the columns, the other keys that steer the reader, and the scale of the unit that the map took
  /// from the deck, or 0.
  using Key = std::tuple<std::string, ColumnChoice, std::string, double>;

  std::map<Key, MapFile> maps_;
};

}  // namespace hornbeam
