#include "plot/abscissa.hpp"

#include <algorithm>
#include <cmath>

#include "elements/junction.hpp"

namespace hornbeam::plot {
namespace {

std::vector<ResultRow> rows_in_time(const Subject& subject, bool takes_line = true) {
  if (takes_line && !subject.line.empty()) {
    return subject.line;
  }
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
  const Subject& lead = subjects.front().foreign ? subjects.back() : subjects.front();
  const auto lacks_z = [](const Subject& subject) {
    const auto rows = rows_in_time(subject);
    return !rows.empty() &&
           std::ranges::none_of(rows, [](auto& row) { return std::isfinite(centre_of(row).z); });
  };
  std::vector<ResultRow> rows = rows_in_time(lead);
  std::erase_if(rows, [](const ResultRow& row) { return !std::isfinite(norm(centre_of(row))); });
  if (std::ranges::any_of(subjects, lacks_z)) {
    kind_ = Kind::time;
  } else if (rows.size() > 1) {
    path_ = path_lengths(rows);
    const double travel = path_.back() - path_.front();
    for (std::size_t i = 0; i < rows.size(); ++i) {
      way_.push_back(centre_of(rows[i]));
      times_.push_back(rows[i].value("mean_t").value_or(rows[i].label));
      path_[i] = lead.line.empty() ? path_[i] : rows[i].label;
    }
    constexpr double least_share_along_z = 0.95;
    const auto is_off_z = [&](const ResultRow& row) {
      return std::abs(row.label - centre_of(row).z) > 0.01 * travel;
    };
    const bool leaves_z = lead.line.empty() ? way_.back().z - way_.front().z < least_share_along_z * travel
                                            : std::ranges::any_of(rows, is_off_z);
    if (travel <= rows.back().value("sigma_z").value_or(0)) {
      kind_ = Kind::time;
    } else if (std::ranges::any_of(lattice, is_bend) || leaves_z) {
      kind_ = Kind::path;
    }
  }
  // Beyond a bend, the beam's own axes cannot be compared with the laboratory's.
  uses_lines_ =
      kind_ != Kind::path || std::ranges::none_of(subjects, [](auto& one) { return one.line.empty(); });
}

bool Abscissa::shows_laboratory_axes() const { return kind_ == Kind::path && !uses_lines_; }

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

double Abscissa::of_screen(const Subject& subject, const ResultRow& screen) const {
  const double time = screen.value("mean_t").value_or(NAN);
  if (is_time()) {
    return time;
  }
  if (const auto index = static_cast<std::size_t>(&screen - subject.screens.data());
      index < subject.screen_origins.size()) {
    return of_point(subject.screen_origins[index]);
  }
  if (kind_ == Kind::z || !std::isfinite(time)) {
    return screen.label;
  }
  // Its label may count from a bend, but its time shows where it is.
  const auto later =
      static_cast<std::size_t>(std::upper_bound(times_.begin() + 1, times_.end() - 1, time) - times_.begin());
  return std::lerp(path_[later - 1], path_[later],
                   (time - times_[later - 1]) / (times_[later] - times_[later - 1]));
}

std::vector<ResultRow> Abscissa::trace(const Subject& subject) const {
  std::vector<ResultRow> rows = rows_in_time(subject, uses_lines_);
  const bool is_line = uses_lines_ && !subject.line.empty();
  for (std::size_t i = 0; i < rows.size() && is_line && is_time(); ++i) {
    rows[i].label = rows[i].value("mean_t").value_or(NAN);
  }
  if (is_time() || (is_line && kind_ == Kind::path)) {
    return rows;
  }
  std::erase_if(rows, [](const ResultRow& row) { return !std::isfinite(norm(centre_of(row))); });
  // Snapshots are too far apart to measure a curved path by.
  const bool has_own_path = kind_ == Kind::path && !subject.steps.empty() && subject.line.empty();
  const std::vector<double> path = path_lengths(rows);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i].label = has_own_path ? path[i] : of_point(centre_of(rows[i]));
  }
  return rows;
}

}  // namespace hornbeam::plot
