#include "study/optimisation_points.hpp"

#include "io/results/csv.hpp"

namespace hornbeam::study {

OptimisationPoints::Settings OptimisationPoints::settings_at(const Coordinates& point) const {
  Settings values(point.size());
  std::ranges::transform(knobs_.all, point, values.begin(), &Knob::value);
  return values;
}

Coordinates OptimisationPoints::coordinates(std::size_t point) const {
  Coordinates place(knobs_.all.size());
  std::ranges::transform(knobs_.all, settings_[point], place.begin(), &Knob::coordinate);
  return place;
}

std::vector<std::string> OptimisationPoints::words(const Settings& settings) const {
  std::vector<std::string> all = fixed_;
  std::ranges::transform(knobs_.all, settings, std::back_inserter(all), &Knob::word);
  return all;
}

PointRow OptimisationPoints::pending_row(std::size_t point) const {
  PointRow row(point);
  for (std::size_t i = 0; i < knobs_.all.size(); ++i) {
    row.add(key_column(knobs_.all[i].key), number_cell(settings_[point][i]));
  }
  return row;
}

}  // namespace hornbeam::study
