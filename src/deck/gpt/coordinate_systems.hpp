#pragma once

#include <map>
#include <string>

#include "core/frame.hpp"
#include "deck/gpt/call.hpp"

namespace hornbeam::gpt {

inline constexpr const char* world_name = "wcs";

/// GPT's element coordinate system (ECS).
struct Location {
  std::string parent;  ///< the name of a coordinate system
  Frame local{};       ///< in the parent
  Frame world{};
};

/// The named coordinate systems, with their frames in the world.
class CoordinateSystems {
 public:
  /// Takes an ECS in any of its forms.
  Location read_location(Call& call) const;
  /// Takes the name of a system that is defined.
  std::string read_name(Call& call) const;
  [[nodiscard]] const Frame& frame(const std::string& name) const { return frames_.at(name); }
  void define(const Call& call, const std::string& name, const Frame& world);

 private:
  std::map<std::string, Frame> frames_{{world_name, {}}};
};

}  // namespace hornbeam::gpt
