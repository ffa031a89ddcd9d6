#include "tracking/snapshot_places.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam {

double CentrePlace::overshoot(const SnapshotPlace& place, const CentrePlace& start) const {
  const auto coordinate = place.is_along_path ? &CentrePlace::s : &CentrePlace::z;
  const double beyond = this->*coordinate - place.position;
  return place.position >= start.*coordinate ? beyond : -beyond;
}

bool is_any_due(std::span<const double> times) {
  return std::ranges::any_of(times, [](double time) { return std::isnan(time); });
}

std::optional<SnapshotPlace> first_place_passed(std::span<const SnapshotPlace> places,
                                                std::span<const double> times, const CentrePlace& start,
                                                const CentrePlace& end, double tolerance) {
  std::optional<SnapshotPlace> first;
  double most = tolerance;
  for (std::size_t i = 0; i < places.size(); ++i) {
    if (const double overshoot = end.overshoot(places[i], start); std::isnan(times[i]) && overshoot > most) {
      most = overshoot;
      first = places[i];
    }
  }
  return first;
}

bool tick_off_places(std::span<const SnapshotPlace> places, std::span<double> times, const CentrePlace& start,
                     const CentrePlace& end, double tolerance, double time) {
  bool has_reached = false;
  for (std::size_t i = 0; i < places.size(); ++i) {
    if (std::isnan(times[i]) && end.overshoot(places[i], start) >= -tolerance) {
      times[i] = time;
      has_reached = true;
    }
  }
  return has_reached;
}

}  // namespace hornbeam
