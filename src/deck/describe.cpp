#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "beam/statistics.hpp"
#include "core/units.hpp"
#include "deck/description.hpp"
#include "deck/section.hpp"
#include "elements/element.hpp"

namespace hornbeam {
namespace {

using Row = std::vector<std::string>;

/// Columns from `first_number` to `last_number` are aligned to the right.
std::string format_table(const std::vector<Row>& rows, std::size_t first_number, std::size_t last_number) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Row& row : rows) {
    std::ranges::transform(row, widths, widths.begin(),
                           [](const auto& cell, auto width) { return std::max(cell.size(), width); });
  }
  std::string text;
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += i >= first_number && i <= last_number ? fmt::format("  {:>{}}", row[i], widths[i])
                                                    : fmt::format("  {:<{}}", row[i], widths[i]);
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string length_text(double value) { return format_quantity(value, dimension::length); }
std::string time_text(double value) { return format_quantity(value, dimension::time); }
std::string position_cell(double z) { return std::isfinite(z) ? fmt::format("{:.4f}", z) : "-"; }

std::string describe_beam(const Bunch& beam, const std::string& title) {
  const Statistics moments = compute_statistics(beam, single_rank());
  const Vec3& spin = moments.mean_spin;
  const auto row = [](const char* name, double mean, double sigma, const Dimension& unit) {
    // Rounding leaves a trace in a mean that should be zero, and in the spread of a constant.
    constexpr double trace = 1e-12;
    return Row{name, format_quantity(std::abs(mean) < trace * sigma ? 0 : mean, unit),
               format_quantity(sigma < trace * std::abs(mean) ? 0 : sigma, unit)};
  };
  return fmt::format(
      "{}: {}, {} in {} macroparticles\n{}  normalised emittance: {} in x, {} in y\n{}", title,
      beam.species.name, format_quantity(moments.charge, dimension::charge), beam.size(),
      format_table(
          {{"", "mean", "rms"},
           row("x", moments.mean_position.x, moments.sigma_position.x, dimension::length),
           row("y", moments.mean_position.y, moments.sigma_position.y, dimension::length),
           row("z", moments.mean_position.z, moments.sigma_position.z, dimension::length),
           row("t", moments.mean_t, moments.sigma_t, dimension::time),
           row("kinetic energy", moments.mean_kinetic_energy, moments.sigma_energy, dimension::energy)},
          1, 2),
      length_text(moments.norm_emit_x), length_text(moments.norm_emit_y),
      beam.has_spin ? fmt::format("  mean spin: x {:.4f}, y {:.4f}, z {:.4f}\n", spin.x, spin.y, spin.z)
                    : "");
}

std::string describe_settings(const Node& map, const std::vector<std::string_view>& left_out = {});

std::string describe_value(const Node& node) {
  if (node.kind == Node::Kind::map) {
    return "(" + describe_settings(node) + ")";
  }
  if (node.kind == Node::Kind::list) {
    std::vector<std::string> items;
    std::ranges::transform(node.children, std::back_inserter(items), describe_value);
    return fmt::format("{}", fmt::join(items, " + "));
  }
  if (node.key == "file") {
    return std::filesystem::path(node.text).filename().string();
  }
  try {
    const Quantity quantity = evaluate(node.text, Scope{}, {});
    return quantity.has_unit ? format_quantity(quantity.value, quantity.dimension)
                             : fmt::format("{:.6g}", quantity.value);
  } catch (const InputError&) {
    return node.text;  // a word
  }
}

std::string describe_settings(const Node& map, const std::vector<std::string_view>& left_out) {
  std::string text;
  for (const Node& entry : map.children) {
    if (std::ranges::find(left_out, entry.key) == left_out.end()) {
      text += fmt::format("{}{} {}", text.empty() ? "" : ", ", entry.key, describe_value(entry));
    }
  }
  return text;
}

/// Leaves out the parameters that have their default values.
std::string describe_element(const Node& node, const PlacedElement& placed) {
  std::vector<std::string_view> left_out{"name", "type", node.find("frame") == nullptr ? "z" : ""};
  for (const Parameter& parameter :
       std::ranges::find(element_types(), placed.type, &ElementType::name)->parameters) {
    if (const Node* given = node.find(parameter.name);
        given != nullptr && fallback_text(parameter) == given->text) {
      left_out.push_back(parameter.name);
    }
  }
  return describe_settings(node, left_out);
}

std::string describe_lattice(const Description& description) {
  const auto& lattice = description.simulation.lattice;
  if (lattice.empty()) {
    return "Lattice: empty\n";
  }
  std::vector<Row> rows{{"name", "type", "z (m)", "from", "to", "settings"}};
  const auto& nodes = description.resolved.find("lattice")->children;
  for (std::size_t i = 0; i < lattice.size(); ++i) {
    const PlacedElement& placed = lattice[i];
    const auto on_line = [&](double z) { return position_cell(placed.frame.point_to_parent({0, 0, z}).z); };
    const Extent body = placed.element->body();
    rows.push_back({placed.name, placed.type, on_line(0), on_line(body.begin), on_line(body.end),
                    describe_element(nodes[i], placed)});
  }
  return "Lattice:\n" + format_table(rows, 2, 4);
}

std::string describe_phasing(const std::vector<std::string>& lines) {
  return lines.empty() ? "" : fmt::format("Phasing:\n  {}\n", fmt::join(lines, "\n  "));
}

std::string describe_warnings(const Simulation& simulation) {
  std::string text;
  for (const std::string& warning : simulation.warnings) {
    text += fmt::format("Warning: {}\n", warning);
  }
  return text;
}

std::string describe_output(const Simulation& simulation) {
  const auto& times = simulation.snapshot_times;
  std::string text = "Snapshots: ";
  if (!times.empty()) {
    text += times.size() == 1 ? fmt::format("one at {}, and ", time_text(times.front()))
                              : fmt::format("{} from {} to {}, and ", times.size(), time_text(times.front()),
                                            time_text(times.back()));
  }
  if (const auto& places = simulation.snapshot_places; !places.empty()) {
    const auto place_text = [](const SnapshotPlace& place) {
      return fmt::format("{} = {}", place.is_along_path ? 's' : 'z', length_text(place.position));
    };
    text += places.size() == 1 ? fmt::format("one at {}, and ", place_text(places.front()))
                               : fmt::format("{} from {} to {}, and ", places.size(),
                                             place_text(places.front()), place_text(places.back()));
  }
  text += "the final state\n";
  if (const auto& places = simulation.rows.places; !places.empty()) {
    text += fmt::format("Rows in ASTRA's format: {} from z = {} to {}\n", places.size(),
                        length_text(places.front()), length_text(places.back()));
  }
  if (!simulation.trajectory_ids.empty()) {
    text += fmt::format("Trajectories: {}\n", simulation.trajectory_ids.size());
  }
  std::vector<Row> rows{{"name", "z (m)"}};
  for (const Screen& screen : simulation.screens) {
    rows.push_back({screen.name, position_cell(screen.position)});
  }
  return simulation.screens.empty() ? text : text + "Screens:\n" + format_table(rows, 1, 1);
}

}  // namespace

std::string describe(const Description& description) {
  const Simulation& simulation = description.simulation;
  std::string text;
  for (std::size_t k = 0; k < simulation.beam_count(); ++k) {
    text += describe_beam(simulation.beam_at(k),
                          simulation.name_at(k).empty() ? "Beam" : "Beam " + simulation.name_at(k));
  }
  if (const auto& cathode = simulation.cathode) {
    text += fmt::format("Cathode: at z = {}, {} image charge\n", length_text(cathode->z),
                        cathode->image_charge ? "with" : "without");
  }
  return text + describe_lattice(description) + describe_phasing(description.phasing) +
         describe_warnings(description.simulation) +
         fmt::format(
             "Space charge: {}\n{}Tracking: {}\n",
             simulation.space_charge ? describe_settings(*description.resolved.find("space_charge")) : "none",
             simulation.csr ? "CSR: " + describe_settings(*description.resolved.find("csr")) + "\n" : "",
             describe_settings(*description.resolved.find("tracking"))) +
         describe_output(simulation);
}

}  // namespace hornbeam
