#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "elements/field_grid.hpp"
#include "elements/opening.hpp"
#include "elements/outlier_cut.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

class Bounds final : public Element {
 public:
  Bounds(const Extent& range, double radius) : Element({}), range_(range), opening_{radius, radius} {}

  [[nodiscard]] Extent body() const override { return range_; }

  [[nodiscard]] bool may_absorb(const Extent& depth, double radius) const override {
    return !range_.holds(depth.begin) || !range_.holds(depth.end) || !opening_.contains_circle(radius);
  }

  [[nodiscard]] std::optional<double> first_hit(const Vec3& from, const Vec3& to) const override {
    if (!range_.holds(from.z)) {
      return 0;
    }
    const auto sideways = opening_.first_hit(range_, from, to);
    if (sideways || range_.holds(to.z)) {
      return sideways;
    }
    return (std::clamp(to.z, range_.begin, range_.end) - from.z) / (to.z - from.z);
  }

 private:
  Extent range_;
  Opening opening_;
};

class Iris final : public Element {
 public:
  Iris(double inner, double outer) : Element({0, 0}), inner_(inner), outer_(outer) {}

  [[nodiscard]] bool may_absorb(const Extent& /*depth*/, double radius) const override {
    return radius >= inner_;
  }

  [[nodiscard]] std::optional<double> first_hit(const Vec3& from, const Vec3& to) const override {
    const auto shares = extent().clip(from.z, to.z);
    if (!shares) {
      return std::nullopt;
    }
    const Vec3 point = from + shares->first * (to - from);
    const double radius = std::hypot(point.x, point.y);
    return radius >= inner_ && radius <= outer_ ? std::optional(shares->first) : std::nullopt;
  }

 private:
  double inner_;
  double outer_;
};

class Pipe final : public Element {
 public:
  Pipe(double length, double radius) : Element(Extent::centred(length)), radius_(radius) {}

  [[nodiscard]] bool may_absorb(const Extent& /*depth*/, double radius) const override {
    return radius >= radius_;
  }

  [[nodiscard]] std::optional<double> first_hit(const Vec3& from, const Vec3& to) const override {
    const Vec3 way = to - from;
    const double a = way.x * way.x + way.y * way.y;
    const double b = from.x * way.x + from.y * way.y;
    const double discriminant = b * b - a * (from.x * from.x + from.y * from.y - radius_ * radius_);
    if (a == 0 || discriminant < 0) {
      return std::nullopt;
    }
    for (const double sign : {-1.0, 1.0}) {
      const double share = (sign * std::sqrt(discriminant) - b) / a;
      if (share >= 0 && share <= 1 && extent().holds(from.z + share * way.z)) {
        return share;
      }
    }
    return std::nullopt;
  }

 private:
  double radius_;
};

class RemovalMap final : public Element {
 public:
  explicit RemovalMap(std::shared_ptr<const FieldGrid> grid)
      : Element(grid->range(2)), grid_(std::move(grid)) {}

  [[nodiscard]] bool may_absorb(const Extent& /*depth*/, double /*radius*/) const override { return true; }

  [[nodiscard]] std::optional<double> first_hit(const Vec3& from, const Vec3& to) const override {
    constexpr double most_samples = 1e5;
    const auto shares = extent().clip(from.z, to.z);
    if (!shares) {
      return std::nullopt;
    }
    const auto [enter, leave] = *shares;
    const double wanted = std::ceil(4 * (leave - enter) * norm(to - from) / grid_->finest_spacing());
    const int samples = static_cast<int>(wanted < most_samples ? std::max(wanted, 1.0) : most_samples);
    for (int sample = 0; sample <= samples; ++sample) {
      const double share = enter + (leave - enter) * sample / samples;
      FieldGrid::Values flag;
      if (grid_->interpolate(from + share * (to - from), flag).inside && flag[0] > 0.5) {
        return share;
      }
    }
    return std::nullopt;
  }

 private:
  std::shared_ptr<const FieldGrid> grid_;
};

std::shared_ptr<const Element> build_bounds(const ParameterValues& values) {
  if (!values.has("z_min") && !values.has("z_max") && !values.has("radius")) {
    throw ParameterError("radius", "these bounds limit nothing", "Give 'z_min', 'z_max' or 'radius'.");
  }
  const Extent range{values.get_or("z_min", -HUGE_VAL), values.get_or("z_max", HUGE_VAL)};
  if (!(range.end > range.begin)) {
    throw ParameterError("z_max", "the range is empty", "Make 'z_max' larger than 'z_min'.");
  }
  return std::make_shared<Bounds>(range, values.get_or("radius", HUGE_VAL));
}

std::shared_ptr<const Element> build_iris(const ParameterValues& values) {
  if (!(values.get("outer_radius") > values.get("radius"))) {
    throw ParameterError("outer_radius", "the ring is empty", "Make 'outer_radius' larger than 'radius'.");
  }
  return std::make_shared<Iris>(values.get("radius"), values.get("outer_radius"));
}

std::shared_ptr<const Element> build_outlier_cut(const ParameterValues& values) {
  return std::make_shared<OutlierCut>(
      Vec3{values.get("sigmas_x"), values.get("sigmas_y"), values.get("sigmas_z")});
}

std::shared_ptr<const Element> build_pipe(const ParameterValues& values) {
  return std::make_shared<Pipe>(values.get("length"), values.get("radius"));
}

std::shared_ptr<const Element> build_removal_map(const ParameterValues& values) {
  const auto* grid = std::get_if<std::shared_ptr<const FieldGrid>>(&values.values.at("file"));
  if (grid == nullptr || (*grid)->components().size() != 1 || !(*grid)->holds(GridQuantity::flag)) {
    throw ParameterError("file", "this is not a 2D or 3D map of a flag",
                         "Name the coordinates and 'flag', and nothing else, in 'columns'.");
  }
  return std::make_shared<RemovalMap>(filled_to_axis(*grid));
}

}  // namespace

ElementType bounds_type() {
  return {"bounds",
          "Removes the particles that are outside a range of its own z, or too far from its axis.",
          {optional_quantity("z_min", "the least z", dimension::length),
           optional_quantity("z_max", "the greatest z", dimension::length),
           optional_quantity("radius", "the greatest distance from the axis", dimension::length,
                             Range::positive)},
          build_bounds};
}

ElementType iris_type() {
  return {"iris",
          "A thin ring that absorbs the particles that hit it. Unlike an aperture, it can be passed outside.",
          {required_quantity("radius", "of the hole; 0 makes a beam stop", dimension::length,
                             Range::non_negative),
           required_quantity("outer_radius", "of the ring", dimension::length, Range::positive)},
          build_iris};
}

ElementType outlier_cut_type() {
  const auto limit = [](std::string_view name, std::string_view description) {
    return optional_quantity(name, description, dimension::none, Range::non_negative, 0.0);
  };
  return {
      "outlier_cut",
      "After each step, removes the particles that are too far from the bunch's centre along the element's "
      "axes. Each cut narrows the bunch for the next, so the loss can depend on the steps.",
      {limit("sigmas_x", "the limit along x in standard deviations; 0 for none"),
       limit("sigmas_y", "likewise along y"), limit("sigmas_z", "likewise along z")},
      build_outlier_cut};
}

ElementType pipe_type() {
  return {"pipe",
          "A thin round wall with open ends that absorbs the particles that hit it, from inside or outside.",
          {required_quantity("length", "along z", dimension::length, Range::positive),
           required_quantity("radius", "of the wall", dimension::length, Range::positive)},
          build_pipe};
}

ElementType removal_map_type() {
  return {"removal_map",
          "Absorbs particles where a flag, interpolated on a 2D or 3D grid, exceeds 0.5.",
          {map_file_parameter(), map_columns_parameter()},
          build_removal_map};
}

}  // namespace hornbeam
