#include "deck/places.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "core/spelling.hpp"
#include "deck/layout.hpp"
#include "io/text/text_file.hpp"
#include "tracking/matrix/orbit_span.hpp"

namespace hornbeam {
namespace {

enum class ElementEnd { entrance, exit };

/// The pole face of a bend, which an orbit that is off the design need not cross where the arc ends.
Gate pole_face_of(const PlacedElement& placed, const Junction& junction, ElementEnd end) {
  const Junction::Half& half = end == ElementEnd::entrance ? junction.incoming() : junction.outgoing();
  if (!half.field) {
    return {placed.frame.compose(junction.arc().at(0)), placed.leg, 1};
  }
  return {placed.frame.compose(half.frame), end == ElementEnd::entrance ? placed.leg : placed.next_leg, 1};
}

bool has_soft_edges(const Element& element) {
  if (const Junction* junction = as_junction(element)) {
    return junction->incoming().field && junction->incoming().field->extent().begin < 0;
  }
  return element.extent().begin < element.body().begin;
}

class PlaceFinder {
 public:
  explicit PlaceFinder(const Description& description) : description_(description) {}

  std::optional<OrbitPlace> find(const PlaceName& name, ElementEnd end) {
    if (!name.text) {
      return std::nullopt;
    }
    const auto& screens = description_.simulation.screens;
    const auto& lattice = description_.simulation.lattice;
    if (const auto screen = std::ranges::find(screens, *name.text, &Screen::name); screen != screens.end()) {
      return on_pole_face(place_of(*screen));
    }
    if (const auto placed = std::ranges::find(lattice, *name.text, &PlacedElement::name);
        placed != lattice.end()) {
      return end_of(*placed, end, name.option);
    }
    return on_pole_face(at_position(*name.text, name.option));
  }

  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  OrbitPlace end_of(const PlacedElement& placed, ElementEnd end, const std::string& option) {
    const char* word = end == ElementEnd::entrance ? "entrance" : "exit";
    const std::string label = fmt::format("the {} of '{}'", word, placed.name);
    const Extent body = placed.element->body();
    if (!std::isfinite(body.end - body.begin)) {
      throw InputError({option}, fmt::format("'{}' has no length, and so no {}", placed.name, word),
                       "Name a position or a screen.");
    }
    if (has_soft_edges(*placed.element)) {
      warnings_.push_back(fmt::format(
          "the matrix leaves out the fringe field beyond {}; name a position outside it to take it in",
          label));
    }
    if (const Junction* junction = as_junction(*placed.element)) {
      return {label, {pole_face_of(placed, *junction, end)}};
    }
    // The beam may go through it either way.
    const double sense = end == ElementEnd::entrance ? 1 : -1;
    return {label,
            {{placed.frame.compose({.origin = {0, 0, body.begin}}), placed.leg, sense},
             {placed.frame.compose({.origin = {0, 0, body.end}}), placed.leg, -sense}}};
  }

  [[nodiscard]] OrbitPlace at_position(const std::string& text, const std::string& option) const {
    const std::size_t equals = text.find('=');
    const std::string_view key =
        equals == std::string::npos ? "" : trim(std::string_view(text).substr(0, equals));
    const bool has_key = key == "s" || key == "z";
    if (!has_key &&
        (text.empty() || std::isalpha(static_cast<unsigned char>(text[0])) != 0 || text[0] == '_')) {
      auto names = names_in(description_.simulation.screens);
      std::ranges::copy(names_in(description_.simulation.lattice), std::back_inserter(names));
      throw InputError({option}, fmt::format("there is no screen or element '{:.80}'", text),
                       (names.empty() ? "" : suggest_spelling(text, names) + " ") +
                           "A position along the line is written as 1.5m.");
    }
    const double position = parse_quantity(text.substr(has_key ? equals + 1 : 0), dimension::length, option);
    const bool along_path = key != "z";
    // The resolved deck lays the line out again as it was read.
    Node deck = description_.resolved;
    Node no_keys = Node::empty(Node::Kind::map, {option});
    const Scope no_variables;
    const Value whole{deck, "", no_variables};
    std::vector<std::string> notices;
    std::vector<PlacedElement> elements = description_.simulation.lattice;
    Layout layout(whole, notices);
    layout.place(whole["lattice"].items(), elements);
    const Site site = layout.locate({no_keys, "", no_variables}, {{0, 0, position}, {}, along_path});
    return {fmt::format("{} = {:.9g} m", along_path ? 's' : 'z', position), {{site.frame, site.leg}}};
  }

  /// A plane through the end of an arc stands for the pole face there. Otherwise the least error of the
  /// orbit, or of a rounded position, would decide on which side of it the edge focuses.
  [[nodiscard]] OrbitPlace on_pole_face(OrbitPlace place) const {
    constexpr double rounding = 1e-6;  // m
    Gate& gate = place.gates.front();
    for (const PlacedElement& placed : description_.simulation.lattice) {
      const Junction* junction = as_junction(*placed.element);
      if (junction == nullptr || has_soft_edges(*junction)) {
        continue;
      }
      for (const ElementEnd end : {ElementEnd::entrance, ElementEnd::exit}) {
        const Gate face = pole_face_of(placed, *junction, end);
        if (norm(face.frame.origin - gate.frame.origin) < rounding && face.leg == gate.leg) {
          gate = face;
          return place;
        }
      }
    }
    return place;
  }

  const Description& description_;
  std::vector<std::string> warnings_;
};

}  // namespace

TransferMatrix matrix_between(const Description& description, const PlaceName& from, const PlaceName& to) {
  PlaceFinder finder(description);
  const std::optional<OrbitPlace> first = finder.find(from, ElementEnd::entrance);
  const std::optional<OrbitPlace> second = finder.find(to, ElementEnd::exit);
  TransferMatrix matrix = transfer_matrix(description.simulation, first, second);
  std::ranges::copy(finder.warnings(), std::back_inserter(matrix.warnings));
  std::ranges::copy(description.simulation.warnings, std::back_inserter(matrix.warnings));
  return matrix;
}

}  // namespace hornbeam
