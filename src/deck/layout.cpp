#include "deck/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/spelling.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t deepest_frame = 200;
constexpr double path_rounding = 1e-9;  // m

const KeyTable frame_keys = with_placement({});

bool has(const Value& item, std::string_view key) { return item.node.find(key) != nullptr; }

Frame ahead(const Frame& frame, double distance) { return frame.compose({.origin = {0, 0, distance}}); }

/// An element that has no ends and absorbs nothing, such as the earth's field.
bool fills_space(const Element& element) {
  return std::isinf(element.extent().begin) && std::isinf(element.extent().end) &&
         !element.may_absorb({}, HUGE_VAL);
}

}  // namespace

Layout::Layout(const Value& deck, std::vector<std::string>& notices) : notices_(notices) {
  if (!has(deck, "frames")) {
    return;
  }
  const Value frames = deck["frames"];
  frames.expect(Node::Kind::map);
  for (const Node& entry : frames.node.children) {
    const Section section(frames[entry.key], frame_keys);
    if (entry.key == "main" || entry.key == "all") {
      section.whole().fail(fmt::format("the name '{}' is reserved", entry.key), "Rename the frame.");
    }
    frames_.emplace(entry.key, NamedFrame{section.whole(), read_placement(section, Presence::optional)});
  }
}

void Layout::place(const std::vector<Value>& items, std::vector<PlacedElement>& elements) {
  for (std::size_t i = 0; i < elements.size(); ++i) {
    if (as_junction(*elements[i].element) != nullptr) {
      const Value name = items[i][has(items[i], "to") ? "to" : "name"];
      if (name.text() == "all") {
        name.fail("the name 'all' is reserved", "Give the leg another name.");
      }
      elements[i].next_leg = legs_.emplace(name.text(), static_cast<int>(legs_.size())).first->second;
    }
  }
  for (std::size_t i = 0; i < elements.size(); ++i) {
    if (const Junction* junction = as_junction(*elements[i].element)) {
      place_junction(items[i], *junction, elements[i]);
    }
  }
  for (std::size_t i = 0; i < elements.size(); ++i) {
    PlacedElement& placed = elements[i];
    if (as_junction(*placed.element) == nullptr) {
      const Site site = locate(items[i], reread_placement(items[i]));
      const bool everywhere = fills_space(*placed.element) && !has(items[i], "leg");
      placed.frame = site.frame;
      placed.leg = everywhere ? every_leg : site.leg;
    }
  }
  for (const auto& [name, frame] : frames_) {
    locate(frame.definition, frame.placement);  // so that unused ones are checked too
  }
}

void Layout::stand_in_for(const std::string& name) {
  exits_.emplace(name, Anchor{});
  legs_.emplace(name, static_cast<int>(legs_.size()));
}

void Layout::place_junction(const Value& item, const Junction& junction, PlacedElement& placed) {
  const Arc& arc = junction.arc();
  const Junction::Ends& ends = junction.ends();
  const Placement placement = reread_placement(item);
  Straight& last = path_.back();
  Frame design;
  if (placement.along_path) {
    const double s = placement.origin.z;
    if (const double begin = s + ends.lead - arc.length / 2;
        path_.size() > 1 && begin < last.begin - path_rounding) {
      item["s"].fail(fmt::format("it would begin at s = {:.6g} m, but the bend before it ends at {:.6g} m",
                                 begin, last.begin),
                     fmt::format("List bends in the order in which the beam meets them; 's' is {}.",
                                 ends.lead == 0 ? "the middle of the arc" : "the entrance"));
    }
    design = ahead(last.start, s - last.begin);
    placed.frame = design.compose(placement.across_path());
    placed.leg = has(item, "leg") ? leg_named(item["leg"]) : last.leg;
  } else {
    const Site site = locate(item, placement);
    design = placed.frame = site.frame;
    placed.leg = site.leg;
  }
  if (placed.leg == every_leg || placed.leg == placed.next_leg) {
    item.fail("it must lead from one leg to another", "Check 'leg' and 'to'.");
  }
  design = ahead(design, ends.lead);
  placed.frame = ahead(placed.frame, ends.lead);
  const Frame exit = design.compose(ends.exit);
  exits_.emplace(placed.name, Anchor{exit, placed.next_leg});
  if (placed.leg == last.leg) {
    last.end = last.begin + last.start.point_to_local(design.point_to_parent({0, 0, -arc.length / 2})).z;
    last.junction = design;
    last.arc = arc;
    path_.push_back({ahead(exit, -ends.trail), last.end + arc.length, placed.next_leg});
  }
}

Site Layout::locate(const Value& item, const Placement& placement) {
  const Anchor anchor = resolve(item, placement, 0);
  if (!std::isfinite(norm(anchor.frame.origin))) {
    item.fail("the position is too far away", "Check z, offset and spacing.");
  }
  if (has(item, "leg")) {
    return {anchor.frame, leg_named(item["leg"])};
  }
  return {anchor.frame, anchor.leg ? *anchor.leg : nearest_leg(anchor.frame.origin)};
}

Layout::Anchor Layout::resolve(const Value& item, const Placement& placement, std::size_t depth) const {
  if (placement.along_path) {
    const Anchor anchor = on_path(placement.origin.z);
    return {anchor.frame.compose(placement.across_path()), anchor.leg};
  }
  if (!has(item, "frame")) {
    return {placement.frame(), std::nullopt};
  }
  const Anchor parent = resolve_frame(item["frame"], depth + 1);
  return {parent.frame.compose(placement.frame()), parent.leg};
}

Layout::Anchor Layout::resolve_frame(const Value& name, std::size_t depth) const {
  const std::string& word = name.text();
  if (depth > deepest_frame) {
    name.fail(
        fmt::format("the frame '{}' is its own parent, or nested more than {} deep", word, deepest_frame),
        "Break the cycle.");
  }
  if (word == "main") {
    return {{}, 0};
  }
  if (const auto named = frames_.find(word); named != frames_.end()) {
    const Anchor anchor = resolve(named->second.definition, named->second.placement, depth);
    return {anchor.frame, legs_.contains(word) ? legs_.at(word) : anchor.leg};
  }
  if (!exits_.contains(word)) {
    auto known = names_in(frames_);
    std::ranges::copy(names_in(exits_), std::back_inserter(known));
    name.fail(fmt::format("there is no frame or earlier bend '{:.80}'", word),
              known.empty() ? "Define it in 'frames'." : suggest_spelling(word, known));
  }
  return exits_.at(word);
}

Layout::Anchor Layout::on_path(double s) const {
  const auto straight =
      std::ranges::find_if(path_, [&](const Straight& part) { return !(s > part.end + part.arc.length); });
  if (!(s > straight->end)) {
    return {ahead(straight->start, s - straight->begin), straight->leg};
  }
  const double from_middle = s - straight->end - straight->arc.length / 2;
  // A screen in the very middle is crossed in the sub-step that ends the earlier leg.
  const bool early = from_middle <= 2e-15 * (1 + std::abs(s));
  return {straight->junction.compose(straight->arc.at(from_middle)), (early ? straight : straight + 1)->leg};
}

int Layout::nearest_leg(const Vec3& point) const {
  return std::ranges::min(
             path_, {},
             [&](const Straight& part) {
               const Vec3 local = part.start.point_to_local(point);
               const double first = part.leg == 0 ? -HUGE_VAL : 0;
               return norm(local - Vec3{0, 0, std::max(first, std::min(local.z, part.end - part.begin))});
             })
      .leg;
}

std::map<int, Frame> Layout::path_frames() const {
  std::map<int, Frame> frames;
  for (const Straight& part : path_) {
    frames.emplace(part.leg, ahead(part.start, -part.begin));
  }
  return frames;
}

int Layout::leg_named(const Value& name) {
  const std::string& word = name.text();
  if (word == "all") {
    return every_leg;
  }
  if (!legs_.contains(word)) {
    if (!frames_.contains(word)) {
      name.fail(fmt::format("no bend or handover leads to a leg '{:.80}'", word),
                suggest_spelling(word, names_in(legs_)));
    }
    notices_.push_back(
        fmt::format("nothing hands particles to '{}', so what is on that leg has no effect", word));
  }
  return legs_.emplace(word, static_cast<int>(legs_.size())).first->second;
}

}  // namespace hornbeam
