#include "elements/table_ends.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "elements/wrapped_element.hpp"

namespace hornbeam {
namespace {

/// The nodes and weights of Gauss and Legendre's rule on [0, 1].
constexpr std::array<std::pair<double, double>, 6> ray_rule{{{0.0337652428984240, 0.0856622461895852},
                                                             {0.1693953067668677, 0.1803807865240693},
                                                             {0.3806904069584015, 0.2339569672863455},
                                                             {0.6193095930415985, 0.2339569672863455},
                                                             {0.8306046932331323, 0.1803807865240693},
                                                             {0.9662347571015760, 0.0856622461895852}}};

/// The map's axis, or its middle if the axis lies beside it.
double centre_within(const Extent& range) { return range.holds(0) ? 0 : (range.begin + range.end) / 2; }

class TableWithEnds final : public WrappedElement {
 public:
  TableWithEnds(const std::shared_ptr<const Element>& table, const TableEnds& ends)
      : WrappedElement(table), ends_(ends), outline_(table->outline()) {}

  // With s going from 0 to 1 along the ray r from the axis, a field without divergence has the radial part
  // -r times the integral of s Fz ds, which is Busch's theorem. One without curl has the integral of F . r ds
  // along z.
  [[nodiscard]] ThinField table_end(const Vec3& point, double time) const override {
    if (!outline_.holds(point)) {
      return {};
    }
    const Vec3 centre{centre_within(outline_.x), centre_within(outline_.y),
                      std::clamp(point.z, extent().begin, extent().end)};
    const Vec3 ray{point.x - centre.x, point.y - centre.y, 0};
    thread_local FieldPoints points;
    thread_local FieldSamples field;
    points.count = ray_rule.size();
    for (std::size_t i = 0; i < points.count; ++i) {
      points.position.set(i, centre + ray_rule[i].first * ray);
      points.time[i] = time;
    }
    field.clear(points.count);
    add_field(points, field);
    ThinField fringe;
    for (std::size_t i = 0; i < points.count; ++i) {
      const auto [share, weight] = ray_rule[i];
      fringe.magnetic = fringe.magnetic - weight * share * field.magnetic.z[i] * ray;
      if (ends_.focus_dipole) {
        fringe.magnetic.z += weight * dot(field.magnetic.get(i), ray);
      }
      if (ends_.focus_electric) {
        fringe.electric = fringe.electric - weight * share * field.electric.z[i] * ray;
      }
    }
    return fringe;
  }

 private:
  TableEnds ends_;
  Outline outline_;
};

}  // namespace

std::shared_ptr<const Element> with_table_ends(const std::shared_ptr<const Element>& table,
                                               const TableEnds& ends) {
  return std::make_shared<TableWithEnds>(table, ends);
}

}  // namespace hornbeam
