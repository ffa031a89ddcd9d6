#include "space_charge/tree/target_nodes.hpp"

#include <algorithm>
#include <cmath>

#include "space_charge/tree/polynomials.hpp"

namespace hornbeam::space_charge {

TargetNodes::TargetNodes(const PairLaw& law, std::size_t source_top_degree)
    : is_harmonic_(law.comoving && law.softening == 0),
      components_(law.components()),
      // At high degrees the harmonic nodes are so few that one more degree pays.
      top_degree_(
          std::min(highest_degree, source_top_degree + (is_harmonic_ && source_top_degree > 4 ? 1 : 0))) {
  for (std::size_t degree = 1; degree <= top_degree_; ++degree) {
    if (is_harmonic_) {
      harmonic_[degree] = &harmonic_nodes(degree);
    } else {
      general_[degree] = &node_set(degree);
    }
  }
}

DegreeErrors TargetNodes::errors_in(const ClusterBox& box, double most_nodes) const {
  const BoxProportions proportions(box, top_degree_ + 1);
  DegreeErrors errors;
  for (std::size_t degree = 1; degree <= top_degree_ && static_cast<double>(count(degree)) <= most_nodes;
       ++degree) {
    errors.append(proportions.interpolation_error_squared(is_harmonic_ ? harmonic_[degree]->missed_terms()
                                                                       : general_[degree]->missed_terms));
  }
  return errors;
}

PointSpan TargetNodes::place(std::size_t degree, const ClusterBox& box, Positions& positions) const {
  const PointSpan nodes = nodes_of(degree);
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double unit = is_harmonic_ ? std::sqrt(box.radius_squared()) : box.half_width[axis];
    const double centre = box.centre[axis];
    for (std::size_t node = 0; node < nodes.count; ++node) {
      positions[axis][node] = centre + unit * nodes.axis[axis][node];
    }
  }
  return {{positions[0].data(), positions[1].data(), positions[2].data()}, nodes.count};
}

void TargetNodes::add_fit(std::size_t degree, const ClusterBox& box, const FieldSum* values,
                          FieldSum* coefficients) const {
  if (is_harmonic_) {
    harmonic_[degree]->add_fit(values, box, coefficients);
  } else {
    add_interpolant(*general_[degree], values, components_, coefficients);
  }
}

}  // namespace hornbeam::space_charge
