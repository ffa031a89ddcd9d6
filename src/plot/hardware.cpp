#include "plot/hardware.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "elements/junction.hpp"

namespace hornbeam::plot {
namespace {

/// Enough for a structure of a hundred cells.
constexpr std::size_t profile_points = 8 * batch_size;

struct AxisProfile {
  std::vector<double> electric;  ///< V/m
  std::vector<double> magnetic;  ///< T
};

/// At the middles of equal parts of `range`. Two times a quarter period apart give an RF field's amplitude.
AxisProfile amplitudes_on_axis(const Element& element, const Extent& range) {
  AxisProfile profile;
  FieldPoints points{.count = batch_size};
  FieldSamples now;
  FieldSamples later;
  for (std::size_t first = 0; first < profile_points; first += batch_size) {
    for (std::size_t i = 0; i < batch_size; ++i) {
      points.position.z[i] =
          std::lerp(range.begin, range.end, (static_cast<double>(first + i) + 0.5) / profile_points);
      points.time[i] = 0;
    }
    now.clear(batch_size);
    element.add_field(points, now);
    later.clear(batch_size);
    if (const double frequency = std::ranges::max(now.frequency); frequency > 0) {
      points.time.fill(std::numbers::pi / 2 / frequency);
      element.add_field(points, later);
    }
    for (std::size_t i = 0; i < batch_size; ++i) {
      profile.electric.push_back(std::hypot(norm(now.electric.get(i)), norm(later.electric.get(i))));
      profile.magnetic.push_back(std::hypot(norm(now.magnetic.get(i)), norm(later.magnetic.get(i))));
    }
  }
  return profile;
}

/// The sign of dBy/dx in the laboratory, which tells the quadrupoles of a pair apart.
double polarity(const PlacedElement& placed) {
  constexpr double offset = 1e-6;  // m
  FieldPoints points{.count = 1};
  points.position.set(0, offset * placed.frame.vector_to_local({1, 0, 0}));
  points.position.z[0] = 0;
  FieldSamples samples;
  placed.element->add_field(points, samples);
  return placed.frame.vector_to_parent(samples.magnetic.get(0)).y < 0 ? -1 : 1;
}

}  // namespace

void write_hardware(std::span<const PlacedElement> lattice, const Abscissa& abscissa,
                    const Records& records) {
  for (std::size_t i = 0; i < lattice.size(); ++i) {
    const PlacedElement& placed = lattice[i];
    const Extent body = placed.element->body();
    const Records own = records[std::to_string(i)];
    own.add("name", placed.name);
    own.add("type", placed.type);
    const Junction* junction = as_junction(*placed.element);
    const Frame middle = junction != nullptr ? placed.frame.compose(junction->arc().at(0)) : placed.frame;
    const double origin = abscissa.of_point(middle.origin);
    const double direction = abscissa.of_point(middle.point_to_parent({0, 0, 1e-3})) < origin ? -1 : 1;
    own.add("begin", origin + direction * body.begin);
    own.add("end", origin + direction * body.end);
    if (placed.type == "quadrupole") {
      own.add("polarity", polarity(placed));
    } else if (const Extent extent = placed.element->extent();
               std::isfinite(body.end - body.begin) && body.end > body.begin && extent.holds(body.begin) &&
               extent.holds(body.end)) {
      const AxisProfile profile = amplitudes_on_axis(*placed.element, body);
      own.add("electric", profile.electric);
      own.add("magnetic", profile.magnetic);
    }
  }
}

}  // namespace hornbeam::plot
