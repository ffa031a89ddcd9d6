#pragma once

#include <map>
#include <string>
#include <utility>

#include "deck/section.hpp"
#include "io/map_file.hpp"

namespace hornbeam {

/// Loads each map once, however many elements use it.
class MapCache {
 public:
  /// The parameters of `element`, with the map that its `file` and `columns` name. Throws InputError.
  ParameterValues values_of(const Section& element, const ElementType& type);

 private:
  std::map<std::pair<std::string, ColumnChoice>, MapFile> maps_;
};

}  // namespace hornbeam
