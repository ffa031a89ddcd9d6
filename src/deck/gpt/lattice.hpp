#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "deck/gpt/coordinate_systems.hpp"
#include "deck/nodes.hpp"

namespace hornbeam::gpt {

/// The frames, elements and screens of the document. Each of GPT's coordinate systems is a frame, and the
/// particles attached to it are a leg.
class Lattice {
 public:
  void add_frame(const Call& call, const std::string& system, const Location& location);
  /// The element is named after the call. The reference holds until the next is added.
  Node& add_element(const Call& call, const std::string& type, const Location& location,
                    const Entries& entries);
  /// Makes the last element hand particles over to `system`.
  void lead_to(const std::string& system);
  /// Makes the last element act on particles of any system.
  void reach_all_systems() { elements_.back().acts_on_all = true; }
  /// `screen` has its positions along the z of `shown`, and meets the particles of `system`.
  void add_screen(Node screen, const Location& shown, const std::string& system);

  [[nodiscard]] bool has_screens() const { return !screens_.empty(); }
  [[nodiscard]] const std::string& frame_name(const std::string& system) const {
    return frame_names_.at(system);
  }

  /// Adds `frames`, `lattice` and an `output` with the screens. The particles begin in the system `start`.
  void write(const std::string& start, Node& document) const;

 private:
  struct Item {
    Node node;
    std::string system;
    std::optional<std::string> next_system{};
    bool acts_on_all = false;
  };

  std::string claim_name(const std::string& wanted);
  void place(Node& item, const Location& location) const;
  void set_frame(Node& item, const std::string& system) const;

  std::set<std::string> names_{"main", "all", world_name};
  std::map<std::string, std::string> frame_names_{{world_name, world_name}};
  std::map<std::string, int> counts_;
  std::vector<Node> frames_;
  std::vector<Item> elements_;
  std::vector<Item> screens_;
  std::set<std::string> systems_led_to_;
};

}  // namespace hornbeam::gpt
