#include "plot/abscissa.hpp"

#include <algorithm>
#include <cmath>

#include "elements/junction.hpp"

namespace hornbeam::plot {
namespace {

std::vector<ResultRow> rows_in_time(const Subject& subject) {
  std::vector<ResultRow> rows = subject.steps.empty() ? subject.snapshots : subject.steps;
  std::erase_if(rows, [](const ResultRow& row) { return row.is_empty(); });
  std::ranges::stable_sort(rows, {}, &ResultRow::label);
  return rows;
}

Vec3 centre_of(const ResultRow& row) {
  return {row.value("mean_x").value_or(0), row.value("mean_y").value_or(0),
          row.value("mean_z").value_or(NAN)};
}

/// Counted from the z of the start, so that it agrees with z until the line turns.
std::vector<double> path_lengths(const std::vector<ResultRow>& rows) {
  std::vector<double> path;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Vec3 centre = centre_of(rows[i]);
    path.push_back(i == 0 ? centre.z : path.back() + norm(centre - centre_of(rows[i - 1])));
  }
  return path;
}

bool is_bend(const PlacedElement& placed) {
  const Junction* junction = as_junction(*placed.element);
  return junction != nullptr && junction->arc().angle != 0;
}

}  // namespace

Abscissa::Abscissa(std::span<const Subject> subjects, std::span<const PlacedElement> lattice) {
  const auto lacks_z = [](const Subject& subject) {
    const auto rows = rows_in_time(subject);
    return !rows.empty() &&
           std::ranges::none_of(rows, [](auto& row) { return std::isfinite(centre_of(row).z); });
  };
  std::vector<ResultRow> rows = rows_in_time(subjects.front());
  std::erase_if(rows, [](const ResultRow& row) { return !std::isfinite(norm(centre_of(row))); });
  if (std::ranges::any_of(subjects, lacks_z)) {
    kind_ = Kind::time;
  } else if (rows.size() > 1) {
    path_ = path_lengths(rows);
    std::ranges::transform(rows, std::back_inserter(way_), centre_of);
    const double travel = path_.back() - path_.front();
    constexpr double least_share_along_z = 0.95;
    if (travel <= rows.back().value("sigma_z").value_or(0)) {
      kind_ = Kind::time;
    } else if (std::ranges::any_of(lattice, is_bend) ||
               way_.back().z - way_.front().z < least_share_along_z * travel) {
      kind_ = Kind::path;
    }
  }
}

std::string_view Abscissa::name() const { return kind_ == Kind::z ? "z" : is_time() ? "time" : "path"; }

double Abscissa::of_point(const Vec3& point) const {
  double place = point.z;
  double nearest = HUGE_VAL;
  for (std::size_t i = 1; kind_ == Kind::path && i < way_.size(); ++i) {
    const Vec3 chord = way_[i] - way_[i - 1];
    const double share = std::clamp(dot(point - way_[i - 1], chord) / dot(chord, chord),
                                    i == 1 ? -HUGE_VAL : 0.0, i + 1 == way_.size() ? HUGE_VAL : 1.0);
    if (const double distance = norm(way_[i - 1] + share * chord - point); distance < nearest) {
      nearest = distance;
      place = std::lerp(path_[i - 1], path_[i], share);
    }
  }
  return place;
}

double Abscissa::of_screen(const ResultRow& screen) const {
  return is_time() ? screen.value("mean_t").value_or(NAN) : screen.label;
}

std::vector<ResultRow> Abscissa::trace(const Subject& subject) const {
  std::vector<ResultRow> rows = rows_in_time(subject);
  if (is_time()) {
    return rows;
  }
  std::erase_if(rows, [](const ResultRow& row) { return !std::isfinite(norm(centre_of(row))); });
  // Snapshots are too far apart to measure a curved path by.
  const bool has_own_path = kind_ == Kind::path && !subject.steps.empty();
  const std::vector<double> path = path_lengths(rows);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i].label = has_own_path ? path[i] : of_point(centre_of(rows[i]));
  }
  return rows;
}

}  // namespace hornbeam::plot
