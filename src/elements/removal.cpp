#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <memory>
#include <utility>

#include "elements/field_grid.hpp"
#include "elements/momentum_bounds.hpp"
#include "elements/opening.hpp"
#include "elements/outlier_cut.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

class Bounds final : public MomentumBounds {
 public:
  Bounds(const Extent& extent, const MomentumLimits& limits, const Extent& range, const Opening& opening)
      : MomentumBounds(extent, limits), range_(range), opening_(opening) {}

  [[nodiscard]] Extent body() const override { return std::isfinite(extent().end) ? extent() : range_; }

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
  const auto has_any = [&](std::initializer_list<const char*> keys) {
    return std::ranges::any_of(keys, [&](const char* key) { return values.has(key); });
  };
  const bool is_box = has_any({"half_width", "half_height"});
  const bool limits_position = is_box || has_any({"z_min", "z_max", "radius"});
  if (!limits_position && !has_any({"pz_min", "gamma_beta_z_min", "gamma_min", "gamma_max"})) {
    throw ParameterError("radius", "these bounds limit nothing",
                         "Give a limit such as 'z_min', 'z_max', 'radius' or 'pz_min'.");
  }
  if (is_box && values.has("radius")) {
    throw ParameterError("radius", "bounds are either round or rectangular", "Use two elements for both.");
  }
  if (limits_position && has_any({"length", "from_time"})) {
    throw ParameterError(values.has("length") ? "length" : "from_time",
                         "this is only for bounds that limit nothing but the momentum",
                         "Limit the position with other bounds, or with an aperture, which has a length.");
  }
  const auto read_range = [&](const std::string& least, const std::string& most) {
    const Extent range{values.get_or(least, -HUGE_VAL), values.get_or(most, HUGE_VAL)};
    if (!(range.end > range.begin)) {
      throw ParameterError(most, "the range is empty", "Make '" + most + "' larger than '" + least + "'.");
    }
    return range;
  };
  const double radius = values.get_or("radius", HUGE_VAL);
  return std::make_shared<Bounds>(
      Extent::centred(values.get_or("length", HUGE_VAL)),
      MomentumLimits{values.get_or("pz_min", -HUGE_VAL), values.get_or("gamma_beta_z_min", -HUGE_VAL),
                     read_range("gamma_min", "gamma_max"), values.get_or("from_time", -HUGE_VAL)},
      read_range("z_min", "z_max"),
      Opening{values.get_or("half_width", radius), values.get_or("half_height", radius), is_box});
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
  return {
      "bounds",
      "Removes the particles whose position or momentum, in its own axes, is beyond a limit.",
      {optional_quantity("z_min", "the least z", dimension::length),
       optional_quantity("z_max", "the greatest z", dimension::length),
       optional_quantity("radius", "the greatest distance from the axis", dimension::length, Range::positive),
       optional_quantity("half_width", "the greatest magnitude of x", dimension::length, Range::positive),
       optional_quantity("half_height", "the greatest magnitude of y", dimension::length, Range::positive),
       optional_quantity("pz_min", "the least pz; 0 removes the particles that turn back", dimension::energy),
       optional_quantity("gamma_beta_z_min", "the same as pz / (m c)", dimension::none),
       optional_quantity("gamma_min", "the least Lorentz factor", dimension::none),
       optional_quantity("gamma_max", "the greatest Lorentz factor", dimension::none),
       optional_quantity("length", "of the stretch in which the momentum is limited; endless if left out",
                         dimension::length, Range::positive),
       optional_quantity("from_time", "the time from which the momentum is limited", dimension::time)},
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
