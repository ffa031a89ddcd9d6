#include <algorithm>
#include <utility>

#include "api/edits.hpp"
#include "api/lattice_access.hpp"
#include "core/require.hpp"

namespace hornbeam {
namespace {

Settings with_argument(Settings settings, Setting argument) {
  require(std::ranges::count(settings, argument.key, &Setting::key) == 0,
          "lattice: '" + argument.key + "' is given twice", "Leave it out of the settings.");
  settings.push_back(std::move(argument));
  return settings;
}

}  // namespace

Lattice& Lattice::add(std::string name, std::string type, Settings settings) {
  items_.push_back(
      {with_argument(with_argument(std::move(settings), {"name", name}), {"type", std::move(type)}),
       std::move(name)});
  return *this;
}

Lattice& Lattice::add(std::string name, CustomElement element, Settings placement) {
  add(std::move(name), "custom", std::move(placement));
  items_.back().custom = std::move(element);
  return *this;
}

Lattice& Lattice::include(const std::filesystem::path& file, Settings settings) {
  // A leading ./ keeps a name such as [old].yaml from being read as YAML.
  items_.push_back({with_argument(std::move(settings), {"include", ("." / file).string()})});
  return *this;
}

Node LatticeAccess::items_of(const Lattice& lattice) {
  Node list = Node::empty(Node::Kind::list, {});
  for (const Lattice::Item& item : lattice.items_) {
    list.children.push_back(section_of(item.settings));
  }
  return list;
}

OwnTypes LatticeAccess::types_of(const Lattice& lattice, const Species& species, FieldFailure& failure) {
  OwnTypes types;
  for (const Lattice::Item& item : lattice.items_) {
    if (item.custom) {
      types.emplace(item.name, custom_type(*item.custom, species, failure));
    }
  }
  return types;
}

}  // namespace hornbeam
