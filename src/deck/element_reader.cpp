#include "deck/element_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/spelling.hpp"

namespace hornbeam {
namespace {

/// The element's own placement, shifted so that its turns leave the middle of `body` in place.
Placement about_middle(const Section& element, const Extent& body) {
  Placement placement = read_placement(element, Presence::required);
  const Vec3 middle{0, 0, (body.begin + body.end) / 2};
  if (!std::isfinite(middle.z)) {
    element["pivot"].fail("the element is endless, and has no middle", "Leave this out.");
  }
  placement.origin = placement.origin + middle - placement.frame().vector_to_parent(middle);
  return placement;
}

}  // namespace

KeyTable element_keys(const ElementType& type) {
  return with_placement({type.parameters,
                         {{"name", "a unique name", Presence::required},
                          {"type", "the kind of element", Presence::required},
                          pivot_key,
                          wake_key,
                          leg_key}});
}

Placement EnclosingLines::place(const Section& item, Presence position) const {
  const Placement composed = placement.compose(read_placement(item, position));
  if (item.has("frame") && (placement != Placement{} || inherited.contains("frame"))) {
    item["frame"].fail("the line around this has a placement of its own",
                       "Give the frame to the outermost line.");
  }
  if (composed.along_path && inherited.contains("frame")) {
    item["s"].fail("the line around this is placed in a frame", "Use 'z' here, or place the line by 's'.");
  }
  if (!std::isfinite(norm(composed.origin))) {
    item.whole().fail("the position is too far away", "Check z, offset and spacing.");
  }
  return composed;
}

const ElementType& ElementReader::find_type(const Value& item) const {
  const auto own = own_types_.find(item["name"].text());
  if (own != own_types_.end() && own->second.name == item["type"].text()) {
    return own->second;
  }
  return *std::ranges::find(element_types(), item["type"].choice(names_in(element_types())),
                            &ElementType::name);
}

void ElementReader::claim_name(const Value& name, const std::string& full_name) {
  if (const auto [first, is_new] = names_.emplace(full_name, name.node.where); !is_new) {
    const auto& [file, line] = first->second;
    name.fail(fmt::format("duplicate name '{}'", full_name),
              (file.empty() ? ""
                            : fmt::format("It is also given in {}{}. ", file,
                                          line > 0 ? fmt::format(":{}", line) : "")) +
                  "Rename one, or name the placements of a line that is used twice.");
  }
}

void ElementReader::add(const Value& item, const EnclosingLines& lines) {
  const ElementType& type = find_type(item);
  const bool states_phase = item.node.find("phase") != nullptr;
  const Section section(item, element_keys(type));
  item["name"].node.text.insert(0, lines.prefix);
  const std::string name = item["name"].name();
  claim_name(item["name"], name);
  Placement placement = lines.place(section, Presence::required);
  if (!section.has("scale") && !section.has("peak")) {
    item.note("scale", {1});
  }
  PlacedElement placed{name, std::string(type.name)};
  try {
    placed.element =
        phasing_.build(elements_.size(), type, section, maps_.values_of(section, type), states_phase);
  } catch (const ParameterError& error) {
    (section.has(error.parameter) ? section[error.parameter] : item).fail(error.what(), error.remedy);
  }
  placed.wake = wakes_.read(section, placed.element->body());
  const bool has_pivot = section.has("pivot") && section["pivot"].choice({"origin", "middle"}) == "middle";
  if (has_pivot) {
    placement = lines.placement.compose(about_middle(section, placed.element->body()));
  }
  if (has_pivot || lines.placement != Placement{}) {
    write_placement(item.node, placement);
  }
  item.node.erase("pivot");
  for (const auto& [key, value] : lines.inherited) {
    if (!section.has(key)) {
      item.node.set(key, value);
    }
  }
  elements_.push_back(std::move(placed));
  resolved_.children.push_back(std::move(item.node));
}

}  // namespace hornbeam
