#pragma once

#include <memory>

#include "elements/element.hpp"

namespace hornbeam {

/// Acts as another element does, except in what a derived class overrides.
class WrappedElement : public Element {
 public:
  WrappedElement(const Extent& extent, const std::shared_ptr<const Element>& inner)
      : Element(extent), inner_(inner) {}
  explicit WrappedElement(const std::shared_ptr<const Element>& inner)
      : WrappedElement(inner->extent(), inner) {}

  [[nodiscard]] Extent body() const override { return inner_->body(); }
  [[nodiscard]] Outline outline() const override { return inner_->outline(); }
  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    inner_->add_field(points, samples);
  }
  [[nodiscard]] Vec3 entrance_fringe(const Vec3& point) const override {
    return inner_->entrance_fringe(point);
  }
  [[nodiscard]] ThinField table_end(const Vec3& point, double time) const override {
    return inner_->table_end(point, time);
  }
  [[nodiscard]] double series_radius(const Extent& depth) const override {
    return inner_->series_radius(depth);
  }
  [[nodiscard]] std::vector<Frame> sides() const override { return inner_->sides(); }
  [[nodiscard]] bool may_absorb(const Extent& depth, double radius) const override {
    return inner_->may_absorb(depth, radius);
  }
  [[nodiscard]] std::optional<double> first_hit(const Vec3& from, const Vec3& to) const override {
    return inner_->first_hit(from, to);
  }

 protected:
  [[nodiscard]] const Element& inner() const { return *inner_; }

 private:
  std::shared_ptr<const Element> inner_;
};

}  // namespace hornbeam
