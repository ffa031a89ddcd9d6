#include "deck/gpt/lattice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

bool is_turned(const Frame& frame) { return frame.x_axis != Vec3{1, 0, 0} || frame.y_axis != Vec3{0, 1, 0}; }

/// GPT's names are any text, and the document's are not.
std::string plain_name(const std::string& wanted) {
  constexpr std::size_t longest = 100;
  std::string name = wanted.empty() ? "_" : wanted.substr(0, longest);
  std::ranges::replace_if(name, [](unsigned char c) { return c >= 0x80 || std::isalnum(c) == 0; }, '_');
  return name;
}

}  // namespace

std::string NameGiver::give(const std::string& wanted) {
  const std::string stem = plain_name(wanted);
  std::string name = stem;
  // The number of names is at least that of this stem's, so the search is short.
  for (std::size_t number = taken_.size() + 1; !taken_.insert(to_lower(name)).second; ++number) {
    name = fmt::format("{}_{}", stem, number);
  }
  return name;
}

std::string Lattice::claim_name(const std::string& wanted) {
  const std::string stem = plain_name(wanted);
  std::string name = stem;
  while (!names_.insert(name).second) {
    name = fmt::format("{}_{}", stem, ++counts_[stem] + 1);
  }
  return name;
}

void Lattice::set_frame(Node& item, const std::string& system) const {
  if (system != world_name) {
    item.set("frame", Node::scalar(frame_name(system), item.where));
  }
}

void Lattice::place(Node& item, const Location& location) const {
  const Frame& frame = location.local;
  set_frame(item, location.parent);
  item.set("z", Node::scalar(metres(frame.origin.z), item.where));
  set_components(item, "offset", {frame.origin.x, frame.origin.y, 0}, metres);
  if (is_turned(frame)) {
    set_components(item, "x_axis", frame.x_axis, plain);
    set_components(item, "y_axis", frame.y_axis, plain);
  }
}

void Lattice::add_frame(const Call& call, const std::string& system, const Location& location) {
  Node& frame = frames_.emplace_back(Node::empty(Node::Kind::map, call.where()));
  frame.key = frame_names_[system] = claim_name(system);
  place(frame, location);
}

Node& Lattice::add_element(const Call& call, const std::string& type, const Location& location,
                           const Entries& entries) {
  call.require_sound();
  Node element = make_map(call.where(), {{"name", claim_name(to_lower(call.name()))}, {"type", type}});
  place(element, location);
  std::ranges::move(make_map(call.where(), entries).children, std::back_inserter(element.children));
  return elements_.emplace_back(Item{std::move(element), location.parent}).node;
}

void Lattice::add_wake(const Call& call, const Location& location, double length, const Node& wake) {
  constexpr double rounding = 1e-3;  // of the length, since decks round their positions
  call.require_sound();
  const std::string text = to_yaml(wake);
  if (last_wake_ && last_wake_->wake == text && last_wake_->location.parent == location.parent) {
    Frame& middle = last_wake_->location.local;
    const Frame& next = location.local;
    const Vec3 miss = middle.point_to_local(next.origin) - Vec3{0, 0, (last_wake_->length + length) / 2};
    // An offset across the axis gives a kick, so it must be the same.
    if (std::abs(miss.z) < rounding * length && std::hypot(miss.x, miss.y) < 1e-9 &&
        middle.x_axis == next.x_axis && middle.y_axis == next.y_axis) {
      middle.origin = middle.point_to_parent({0, 0, length / 2});
      last_wake_->length += length;
      Node& drift = elements_[last_wake_->element].node;
      place(drift, last_wake_->location);
      drift.set("z", Node::scalar(with_unit(middle.origin.z, "m"), drift.where));
      drift.set("length", Node::scalar(with_unit(last_wake_->length, "m"), drift.where));
      return;
    }
  }
  add_element(call, "drift", location, {{"length", metres(length)}}).set("wake", wake);
  last_wake_ = {elements_.size() - 1, location, length, text};
}

void Lattice::lead_to(const std::string& system) {
  elements_.back().next_system = system;
  systems_led_to_.insert(system);
}

void Lattice::add_screen(Node screen, const Location& shown, const std::string& system) {
  if (Node* name = screen.find("name")) {
    name->text = screen_names_.give(name->text);
  }
  if (shown.local.origin == Vec3{} && !is_turned(shown.local)) {
    set_frame(screen, shown.parent);
  } else {
    Node& frame = frames_.emplace_back(Node::empty(Node::Kind::map, screen.where));
    frame.key = claim_name("screen_frame");
    place(frame, shown);
    screen.set("frame", Node::scalar(frame.key, screen.where));
  }
  screens_.push_back({std::move(screen), system});
}

void Lattice::write(const std::string& start, Node& document) const {
  const auto leg = [&](const std::string& system, const Node& item) {
    return Node::scalar(system == start ? "main" : frame_name(system), item.where);
  };
  Node frames = Node::empty(Node::Kind::map, document.where);
  frames.children = frames_;
  if (start != world_name) {
    frames.set(world_name, make_map(document.where, {{"z", metres(0)}}));
  }
  if (!frames.children.empty()) {
    document.set("frames", std::move(frames));
  }

  const bool has_legs = !systems_led_to_.empty();
  Node& lattice = document.set("lattice", make_list(document.where, {}));
  for (const Item& element : elements_) {
    Node& node = lattice.children.emplace_back(element.node);
    if (has_legs || (element.system != start && !element.acts_on_all)) {
      node.set("leg", element.acts_on_all ? Node::scalar("all", node.where) : leg(element.system, node));
    }
    if (element.next_system) {
      node.set("to", leg(*element.next_system, node));
    }
  }

  std::vector<Node> screens;
  for (const Item& screen : screens_) {
    Node& node = screens.emplace_back(screen.node);
    // In a system without particles a screen would be useless, so there it takes the nearest leg.
    if (has_legs && (screen.system == start || systems_led_to_.contains(screen.system))) {
      node.set("leg", leg(screen.system, node));
    }
  }
  Node& output = document.set("output", Node::empty(Node::Kind::map, document.where));
  if (!screens.empty()) {
    output.set("screens", make_list(document.where, std::move(screens)));
  }
}

}  // namespace hornbeam::gpt
