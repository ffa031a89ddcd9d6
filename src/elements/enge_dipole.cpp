#include "elements/enge_dipole.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

namespace hornbeam {
namespace {

/// The inverse of the length over which the fringe changes, 1/m; zero if there is none.
double steepness_of(const EngeFace& face) {
  double sum = 0;
  for (std::size_t k = 1; k < face.coefficients.size(); ++k) {
    sum += std::pow(std::abs(face.coefficients[k]), 1 / static_cast<double>(k));
  }
  return face.inner_cut < face.outer_cut ? sum / face.gap : 0;
}

/// What the fringe adds to a share of one, at that distance and height.
Vec3 change_in_fringe(const EngeFace& face, double distance, double height) {
  const double h = distance / face.gap;
  double exponent = 0;
  double slope = 0;
  double curvature = 0;
  for (std::size_t k = face.coefficients.size(); k-- > 0;) {
    curvature = curvature * h + 2 * slope;
    slope = slope * h + exponent;
    exponent = exponent * h + face.coefficients[k];
  }
  const double t = lane_tanh(exponent / 2);
  const double bell = (1 - t * t) / 4;
  const double y = height / face.gap;
  return Vec3{0, -(1 + t) / 2 - y * y / 2 * bell * (t * slope * slope - curvature), 0} -
         y * bell * slope * face.plane.outward;
}

}  // namespace

EngeDipole::EngeDipole(double field, std::vector<EngeFace> faces, const Extent& extent, const Extent& body)
    : Element(extent), field_(field), faces_(std::move(faces)), body_(body) {
  std::ranges::transform(faces_, std::back_inserter(steepnesses_), steepness_of);
}

std::vector<Frame> EngeDipole::sides() const {
  std::vector<Frame> cuts;
  for (const EngeFace& face : faces_) {
    const auto& [point, outward] = face.plane;
    cuts.push_back(upright_frame(point + face.outer_cut * outward, outward));
    if (face.inner_cut < face.outer_cut) {
      cuts.push_back(upright_frame(point + face.inner_cut * outward, outward));
    }
  }
  return cuts;
}

void EngeDipole::add_field(const FieldPoints& points, FieldSamples& samples) const {
  for (std::size_t i = 0; i < points.count; ++i) {
    const Vec3 point = points.position.get(i);
    samples.magnetic.add(i, field_ * share_at(point));
    raise_to(samples.wavenumber[i], wavenumber_at(point));
  }
}

// Fringes that overlap add, which keeps the field's integral.
Vec3 EngeDipole::share_at(const Vec3& point) const {
  Vec3 share{0, 1, 0};
  for (const EngeFace& face : faces_) {
    const double distance = face.distance(point);
    if (distance > face.outer_cut) {
      return {};
    }
    if (distance > face.inner_cut) {
      share = share + change_in_fringe(face, distance, point.y);
    }
  }
  return share;
}

double EngeDipole::wavenumber_at(const Vec3& point) const {
  double wavenumber = 0;
  for (std::size_t k = 0; k < faces_.size(); ++k) {
    if (steepnesses_[k] > 0) {
      raise_to(wavenumber, Fringe{steepnesses_[k]}.wavenumber(faces_[k].distance(point)));
    }
  }
  return wavenumber;
}

}  // namespace hornbeam
