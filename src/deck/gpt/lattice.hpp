#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "deck/gpt/coordinate_systems.hpp"
#include "deck/nodes.hpp"

namespace hornbeam::gpt {

/// Makes names that differ by more than letter case, as those of files must, from GPT's, which are any text.
class NameGiver {
 public:
  std::string give(const std::string& wanted);

 private:
  std::set<std::string> taken_;
};

/// The frames, elements and screens of the document. Each of GPT's coordinate systems is a frame, and the
/// particles attached to it are a leg.
class Lattice {
 public:
  void add_frame(const Call& call, const std::string& system, const Location& location);
  /// The element is named after the call, all of whose arguments must have been taken. The reference holds
  /// until the next is added.
  Node& add_element(const Call& call, const std::string& type, const Location& location,
                    const Entries& entries);
  /// Adds a drift that carries `wake`, or lengthens the last such drift if this one continues it.
  void add_wake(const Call& call, const Location& location, double length, const Node& wake);
  /// Makes the last element hand particles over to `system`.
  void lead_to(const std::string& system);
  /// Makes the last element act on particles of any system.
  void reach_all_systems() { elements_.back().acts_on_all = true; }
  /// `screen` has its positions along the z of `shown`, and meets the particles of `system`. Its name, if it
  /// has one, is any text.
  void add_screen(Node screen, const Location& shown, const std::string& system);

  [[nodiscard]] bool has_screens() const { return !screens_.empty(); }
  [[nodiscard]] const std::string& frame_name(const std::string& system) const {
    return frame_names_.at(system);
  }
  /// The same, but the world is the laboratory's `main`.
  [[nodiscard]] std::string output_frame(const std::string& system) const {
    return system == world_name ? "main" : frame_name(system);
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

  struct WakeStretch {
    std::size_t element = 0;
    Location location;  ///< of its middle
    double length = 0;
    std::string wake;  ///< as YAML
  };

  std::string claim_name(const std::string& wanted);
  void place(Node& item, const Location& location) const;
  void set_frame(Node& item, const std::string& system) const;

  std::set<std::string> names_{"main", "all", world_name};
  std::map<std::string, std::string> frame_names_{{world_name, world_name}};
  std::map<std::string, int> counts_;
  std::vector<Node> frames_;
  std::vector<Item> elements_;
  std::optional<WakeStretch> last_wake_;
  std::vector<Item> screens_;
  NameGiver screen_names_;
  std::set<std::string> systems_led_to_;
};

}  // namespace hornbeam::gpt
