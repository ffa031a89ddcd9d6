#include "deck/astra/entry.hpp"

#include <fmt/format.h>

#include <numbers>

namespace hornbeam::astra {

Node Entry::element(std::string_view key, const std::string& type, double z) const {
  return make_map(where(key), {{"name", name}, {"type", type}, {"z", with_unit(z, "m")}});
}

void Entry::misalign(Node& element, const std::string& prefix, const Vec3& shift, double roll) const {
  set_components(element, "offset", shift + Vec3{number(prefix + "xoff"), number(prefix + "yoff"), 0},
                 [](double length) { return with_unit(length, "m"); });
  // ASTRA names the plane of a turn, and not its axis.
  set_components(
      element, "rotation",
      {-number(prefix + "yrot"), number(prefix + "xrot"), roll + number(prefix + "zrot")},
      [](double angle) { return angle == std::numbers::pi / 2 ? "90 deg" : with_unit(angle, "rad"); });
}

bool Entry::lacks(std::string_view key, const std::vector<std::string_view>& strengths) const {
  if (!text(key).empty()) {
    return false;
  }
  for (const std::string_view strength : strengths) {
    if (number(strength) != 0) {
      fail(strength, fmt::format("there is no {}({})", key, index), "Give it, or remove this entry.");
    }
  }
  return true;
}

}  // namespace hornbeam::astra
