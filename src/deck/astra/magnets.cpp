#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numbers>

#include "deck/astra/entry.hpp"
#include "io/text/text_file.hpp"

// Quadrupoles and dipoles.
namespace hornbeam::astra {
namespace {

std::array<std::array<double, 2>, 4> corners_of(const Entry& entry) {
  std::array<std::array<double, 2>, 4> corners{};
  for (std::size_t k = 0; k < corners.size(); ++k) {
    const Setting* corner = entry.keys.find(fmt::format("D{}", k + 1), entry.index);
    if (corner == nullptr) {
      entry.fail("D_Type", fmt::format("the corner D{} is missing", k + 1), "Give D1 to D4.");
    }
    corners.at(k) = corner->numbers;
  }
  return corners;
}

}  // namespace

void add_quadrupole(const Entry& entry, Node& lattice) {
  if (entry.lacks("Q_length", {"Q_grad", "Q_K"}) ||
      (entry.number("Q_length") == 0 && entry.number("Q_grad") == 0 && entry.number("Q_K") == 0)) {
    return;
  }
  Node magnet = entry.element("Q_length", "quadrupole", entry.number("Q_pos"));
  entry.misalign(magnet, "Q_");
  magnet.set("length", entry.quantity("Q_length", "m"));
  // ASTRA's positive values focus electrons in x.
  if (entry.number("Q_K") != 0) {
    magnet.set("strength", entry.value_for("Q_K", with_unit(-entry.number("Q_K"), "m^-2")));
  } else {
    magnet.set("gradient", entry.value_for("Q_grad", with_unit(-entry.number("Q_grad"), "T/m")));
  }
  if (const double bore = entry.number("Q_bore", 0.035); bore != 0) {
    magnet.set("fringe_model", entry.value_for("Q_bore", "astra"));
    magnet.set("fringe_b1", entry.value_for("Q_bore", fmt::format("4 / ({})", with_unit(bore, "m"))));
  }
  lattice.children.push_back(std::move(magnet));
}

void add_dipole(const Entry& entry, Node& lattice) {
  const std::string plane = to_lower(entry.text("D_Type"));
  const bool is_on = entry.number("D_strength") != 0 || entry.number("D_radius") != 0;
  if (plane.empty() || (!is_on && entry.text("D1").empty())) {
    if (is_on) {
      entry.findings.add_notice(
          fmt::format("dipole {} has no D_Type, so it is left out, as in ASTRA", entry.index));
    }
    return;
  }
  if (!plane.starts_with('h') && !plane.starts_with('v')) {
    entry.fail("D_Type", fmt::format("'{:.40}' is no plane", entry.text("D_Type")), "Give 'hor' or 'ver'.");
  }
  const auto corners = corners_of(entry);
  std::array<double, 2> middle{};  // about which it is turned
  for (const auto& [across, z] : corners) {
    middle = {middle[0] + across / 4, middle[1] + z / 4};
  }
  Node magnet = entry.element("D_Type", "quadrilateral_dipole", middle[1] + entry.number("D_zoff"));
  if (plane.starts_with('v')) {
    entry.misalign(magnet, "D_", {0, middle[0], 0}, std::numbers::pi / 2);
  } else {
    entry.misalign(magnet, "D_", {middle[0], 0, 0});
  }
  for (int k = 1; const auto& [across, z] : corners) {
    const std::string key = fmt::format("D{}", k);
    magnet.set(fmt::format("x{}", k), entry.value_for(key, with_unit(across - middle[0], "m")));
    magnet.set(fmt::format("z{}", k++), entry.value_for(key, with_unit(z - middle[1], "m")));
  }
  for (int face = 1; const char* key : {"entrance_gap", "exit_gap"}) {
    const Setting* gap = entry.keys.find("D_Gap", entry.index, face++);
    magnet.set(key, gap != nullptr ? Node::scalar(with_unit(gap->numbers[0], "m"), gap->where)
                                   : Node::scalar("0.05 m", magnet.where));
  }
  if (const double radius = entry.number("D_radius"); radius != 0) {
    magnet.set("curvature", entry.value_for("D_radius", fmt::format("{}1 / ({})", radius > 0 ? "-" : "",
                                                                    with_unit(std::abs(radius), "m"))));
  } else {
    magnet.set("field", entry.quantity("D_strength", "T"));
  }
  lattice.children.push_back(std::move(magnet));
}

}  // namespace hornbeam::astra
