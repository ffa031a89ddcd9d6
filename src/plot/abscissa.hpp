#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "plot/subject.hpp"

namespace hornbeam::plot {

/// What the horizontal axis measures: z; the path of the bunch's centre, if that is no straight line along
/// +z; or time, if the bunch stays where it is.
class Abscissa {
 public:
  /// The first subject leads, unless it is another program's table.
  Abscissa(std::span<const Subject> subjects, std::span<const PlacedElement> lattice);

  [[nodiscard]] std::string_view name() const;
  /// Whether the curves keep those although the path turns.
  [[nodiscard]] bool shows_laboratory_axes() const;
  [[nodiscard]] bool is_time() const { return kind_ == Kind::time; }

  /// Of the nearest point on the leading subject's way, which goes straight on at both ends. Not for time.
  [[nodiscard]] double of_point(const Vec3& point) const;
  /// `screen` is one of the subject's.
  [[nodiscard]] double of_screen(const Subject& subject, const ResultRow& screen) const;

  /// A run's line or steps, or else the snapshots, in order of time and labelled with their place on the
  /// axis.
  [[nodiscard]] std::vector<ResultRow> trace(const Subject& subject) const;

 private:
  enum class Kind { z, path, time };

  Kind kind_ = Kind::z;
  bool uses_lines_ = true;
  std::vector<Vec3> way_;
  std::vector<double> path_;   // m, at each point of way_
  std::vector<double> times_;  // s
};

}  // namespace hornbeam::plot
