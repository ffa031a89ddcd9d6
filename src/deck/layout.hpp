#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "deck/placement.hpp"
#include "elements/junction.hpp"

namespace hornbeam {

/// Where something stands in the laboratory, and the leg whose particles it acts on.
struct Site {
  Frame frame;
  int leg = 0;
};

/// The line's geometry: named frames, legs, and the path through the bends. Faults throw InputError.
class Layout {
 public:
  /// Reads the deck's `frames`.
  Layout(const Value& deck, std::vector<std::string>& notices);

  /// Sets the frames and legs of `elements`, each from the item of `items` with the same index.
  void place(const std::vector<Value>& items, std::vector<PlacedElement>& elements);

  /// Lets `name` pass for a bend, so that an element at fault causes no faults in those placed after it.
  void stand_in_for(const std::string& name);

  /// After place(). `item` may name a `frame` and a `leg`.
  Site locate(const Value& item, const Placement& placement);
  /// After place(). In the laboratory.
  [[nodiscard]] Frame frame_named(const Value& name) const { return resolve_frame(name, 0).frame; }
  [[nodiscard]] int nearest_leg(const Vec3& point) const;
  [[nodiscard]] const std::map<std::string, int>& legs() const { return legs_; }
  /// By leg; see Simulation::path_frame.
  [[nodiscard]] std::map<int, Frame> path_frames() const;
  /// The z up to which the line runs straight along the laboratory's axis.
  [[nodiscard]] double first_turn() const { return path_.front().end; }

 private:
  /// A site whose leg may be left to its position.
  struct Anchor {
    Frame frame;
    std::optional<int> leg;
  };

  struct NamedFrame {
    Value definition;
    Placement placement;
  };

  /// A straight part of the path, and the junction that ends it unless it is the last.
  struct Straight {
    Frame start;
    double begin = 0;  ///< m of path, at `start`
    int leg = 0;
    double end = HUGE_VAL;  ///< m of path
    Frame junction{};
    Arc arc{};
  };

  [[nodiscard]] Anchor resolve_frame(const Value& name, std::size_t depth) const;
  [[nodiscard]] Anchor resolve(const Value& item, const Placement& placement, std::size_t depth) const;
  [[nodiscard]] Anchor on_path(double s) const;
  int leg_named(const Value& name);
  void place_junction(const Value& item, const Junction& junction, PlacedElement& placed);

  std::vector<std::string>& notices_;
  std::map<std::string, NamedFrame> frames_;
  std::map<std::string, Anchor> exits_;  ///< of the junctions
  std::map<std::string, int> legs_{{"main", 0}};
  std::vector<Straight> path_{Straight{}};
};

}  // namespace hornbeam
