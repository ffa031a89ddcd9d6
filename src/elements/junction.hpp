#pragma once

#include <memory>
#include <utility>

#include "elements/element.hpp"
#include "elements/element_type.hpp"

namespace hornbeam {

/// The reference path through a bend. It comes in along z and starts to turn at z = -length / 2.
struct Arc {
  double length = 0;  ///< m
  double angle = 0;   ///< rad, towards +x
  double tilt = 0;    ///< rad; turns the plane of the arc about z

  /// At a path length from the arc's middle. Its y is normal to the arc's plane.
  [[nodiscard]] Frame in_plane_at(double distance) const;
  /// The same with the tilt undone, as the line's own axes are carried along.
  [[nodiscard]] Frame at(double distance) const;
};

/// An element that joins two legs of the line. Particles pass from one to the next at the plane across the
/// middle of its arc, and feel the half of its field that belongs to their leg.
class Junction final : public Element {
 public:
  struct Half {
    Frame frame;
    std::shared_ptr<const Element> field;  ///< may be null
  };

  /// Where the line enters and leaves it.
  struct Ends {
    double lead = 0;   ///< m along z, from the point by which it is placed to its origin
    double trail = 0;  ///< m of path, from the end of the arc to `exit`
    Frame exit{};      ///< in which the line goes on
  };

  Junction(const Arc& arc, Half incoming, Half outgoing, const Ends& ends)
      : Element({0, 0}),
        arc_(arc),
        incoming_(std::move(incoming)),
        outgoing_(std::move(outgoing)),
        ends_(ends) {}
  /// One that is placed by its origin, and ends with its arc.
  Junction(const Arc& arc, Half incoming, Half outgoing)
      : Junction(arc, std::move(incoming), std::move(outgoing), {.exit = arc.at(arc.length / 2)}) {}

  [[nodiscard]] Extent body() const override { return Extent::centred(arc_.length); }
  [[nodiscard]] const Arc& arc() const { return arc_; }
  [[nodiscard]] const Half& incoming() const { return incoming_; }
  [[nodiscard]] const Half& outgoing() const { return outgoing_; }
  [[nodiscard]] const Ends& ends() const { return ends_; }

 private:
  Arc arc_;
  Half incoming_;
  Half outgoing_;
  Ends ends_;
};

Parameter next_leg_parameter();

/// Null if `element` is no junction.
inline const Junction* as_junction(const Element& element) { return dynamic_cast<const Junction*>(&element); }

}  // namespace hornbeam
