#include "elements/travelling_wave_map.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "elements/axis_profile.hpp"

namespace hornbeam {
namespace {

/// A stretch of the structure over which a stretch of the table is laid, repeatedly if that is shorter.
struct TableStretch {
  Extent place;  ///< without its end, so that no point belongs to two neighbours
  Extent source;
  double lead = 0;  ///< m; how far into the source the place begins
  double amplitude = 1;
};

class StandingStretch final : public AxialField {
 public:
  StandingStretch(std::shared_ptr<const AxisProfile> profile, const TableStretch& stretch,
                  const Oscillation& oscillation, int order)
      : AxialField(stretch.place, FieldKind::electric, oscillation, order),
        profile_(std::move(profile)),
        stretch_(stretch) {}

 private:
  void on_axis(const FieldPoints& points, AxisLanes& axis) const override {
    const auto& [place, source, lead, amplitude] = stretch_;
    const double length = source.end - source.begin;
    FieldPoints in_table{.count = points.count};
    for (std::size_t i = 0; i < points.count; ++i) {
      const double path = std::clamp(points.position.z[i], place.begin, place.end) - place.begin + lead;
      // The slack keeps the end of a coupler, whatever its rounding, from starting a repetition.
      const double repetitions = std::max(std::floor(path / length - 1e-9), 0.0);
      in_table.position.z[i] =
          std::clamp(source.begin + path - repetitions * length, source.begin, source.end);
    }
    profile_->evaluate(in_table, axis);
    for (std::size_t i = 0; i < points.count; ++i) {
      const double z = points.position.z[i];
      const double factor = z >= place.begin && z < place.end ? amplitude : 0;
      axis.set(i, {factor * axis.value[i], factor * axis.first[i], factor * axis.second[i],
                   factor * axis.third[i], axis.wavenumber[i]});
    }
  }

  std::shared_ptr<const AxisProfile> profile_;
  TableStretch stretch_;
};

class TravellingWaveMap final : public Element {
 public:
  TravellingWaveMap(const Extent& extent, std::vector<StandingStretch> parts, double series_radius)
      : Element(extent), parts_(std::move(parts)), series_radius_(series_radius) {}

  [[nodiscard]] double series_radius(const Extent& /*depth*/) const override { return series_radius_; }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    const auto [low, high] = range_of(points.position.z, points.count);
    for (const StandingStretch& part : parts_) {
      if (low <= part.extent().end && high >= part.extent().begin) {
        part.add_field(points, samples);
      }
    }
  }

 private:
  std::vector<StandingStretch> parts_;
  double series_radius_;
};

}  // namespace

// By Floquet's theorem, a cell of length d further on the field is the same but for a lag psi. So the table
// F, which is the field at theta = 0, gives it at any phase as two standing waves:
//   Ez = (F(z) sin(theta + psi) - F(z + d) sin(theta)) / sin(psi).
std::shared_ptr<const Element> make_travelling_wave_map(const AxisTable& table, const CellPeriod& period,
                                                        double cells, const Oscillation& oscillation,
                                                        int order) {
  const double cell_length = (period.end - period.begin) / period.cells;
  const double advance = 2 * constants::pi * period.turns / period.cells;
  const Extent input{table.z.front(), period.begin};
  const Extent body{period.begin, period.begin + cells * cell_length};
  const Extent output{body.end, body.end + (table.z.back() - period.end)};

  const auto profile = std::make_shared<const AxisProfile>(table);
  std::vector<StandingStretch> parts;
  const auto add = [&](const TableStretch& stretch, double phase) {
    if (stretch.place.end > stretch.place.begin) {
      parts.emplace_back(profile, stretch,
                         Oscillation{oscillation.angular_frequency, oscillation.phase + phase}, order);
    }
  };
  add({input, input}, 0);
  add({body, {period.begin, period.end}, 0, 1 / std::sin(advance)}, advance - constants::pi / 2);
  add({body, {period.begin, period.end}, cell_length, 1 / std::sin(advance)}, constants::pi / 2);
  add({output, {period.end, table.z.back()}}, -cells * advance);
  return std::make_shared<TravellingWaveMap>(
      Extent{input.begin, output.end}, std::move(parts),
      radius_of_series(peak_of(table), profile->largest_source({}, oscillation.wavenumber())));
}

}  // namespace hornbeam
