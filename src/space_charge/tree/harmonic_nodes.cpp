#include "space_charge/tree/harmonic_nodes.hpp"

#include <cmath>
#include <numeric>

#include "space_charge/tree/polynomials.hpp"

namespace hornbeam::space_charge {
namespace {

/// In radii of the box. On a larger sphere the terms left out spoil the fit, and on a smaller one rounding
/// does. The error on a Gaussian beam is level from 0.45 to 0.6.
constexpr double node_sphere = 0.55;

/// A few more than the unknowns need, in whole tiles of the kernel.
std::size_t harmonic_node_count(std::size_t degree) {
  const auto unknowns = static_cast<double>((degree + 2) * (degree + 2) - 1);
  return 4 * static_cast<std::size_t>(std::ceil(1.1 * unknowns / 12));
}

/// [term][axis] is the term with one more power of that coordinate.
constexpr auto raised_terms = [] {
  std::array<std::array<std::uint16_t, 3>, term_count(highest_degree)> raised{};
  for (std::size_t term = 0; term < raised.size(); ++term) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      Exponent exponent = monomial_exponents[term];
      ++exponent[axis];
      raised[term][axis] = static_cast<std::uint16_t>(term_index(exponent));
    }
  }
  return raised;
}();

/// The coefficients of a basis of the harmonic polynomials from degree 1 to `degree`. Each has one term with
/// less than two powers of z, from which Laplace's equation gives the others.
Rows harmonic_basis(std::size_t degree) {
  Rows basis;
  for (std::size_t seed = 1; seed < term_count(degree); ++seed) {
    if (monomial_exponents[seed][2] > 1) {
      continue;
    }
    std::vector<double>& polynomial = basis.emplace_back(term_count(degree));
    polynomial[seed] = 1;
    for (std::size_t term = 0; term < first_term_of_degree[degree - 1]; ++term) {
      const auto twice_raised = [&](std::size_t axis) {
        return raised_terms[raised_terms[term][axis]][axis];
      };
      const auto factor = [&](std::size_t axis) {
        return (monomial_exponents[term][axis] + 1.0) * (monomial_exponents[term][axis] + 2.0);
      };
      polynomial[twice_raised(2)] =
          -(factor(0) * polynomial[twice_raised(0)] + factor(1) * polynomial[twice_raised(1)]) / factor(2);
    }
  }
  return basis;
}

/// The monomials up to `degree` at `x`.
ChargeMoments monomials_at(const Vec3& x, std::size_t degree) {
  ChargeMoments monomials;
  monomials[0] = 1;
  for (std::size_t term = 0; term < first_term_of_degree[degree]; ++term) {
    monomials[raised_terms[term][0]] = x.x * monomials[term];
    monomials[raised_terms[term][1]] = x.y * monomials[term];
    monomials[raised_terms[term][2]] = x.z * monomials[term];
  }
  return monomials;
}

/// For each of the potentials, the three components of its gradient at each direction in turn.
Rows gradients_of(const Rows& potentials, std::size_t degree, std::size_t directions) {
  Rows gradients(potentials.size(), std::vector<double>(3 * directions));
  for (std::size_t node = 0; node < directions; ++node) {
    const ChargeMoments monomials = monomials_at(spiral_direction(node, directions, -1), degree);
    for (std::size_t k = 0; k < potentials.size(); ++k) {
      for (std::size_t term = 0; term < term_count(degree); ++term) {
        for (std::size_t axis = 0; axis < 3; ++axis) {
          gradients[k][3 * node + axis] += (monomial_exponents[term][axis] + 1) *
                                           potentials[k][raised_terms[term][axis]] * monomials[term];
        }
      }
    }
  }
  return gradients;
}

/// The pseudo-inverse of the matrix that has these columns, by the normal equations.
Rows least_squares_weights(const Rows& columns) {
  Rows rows;
  for (const std::vector<double>& column : columns) {
    std::vector<double>& row = rows.emplace_back();
    for (const std::vector<double>& other : columns) {
      row.push_back(std::transform_reduce(column.begin(), column.end(), other.begin(), 0.0));
    }
    row.insert(row.end(), column.begin(), column.end());
  }
  eliminate(rows);
  for (std::vector<double>& row : rows) {
    row.erase(row.begin(), row.begin() + static_cast<std::ptrdiff_t>(rows.size()));
  }
  return rows;
}

/// At a distance x from the centre, the Taylor term of order n in the field has the mean square (n + 1) x^(2
/// n). These are the terms of that, with their means over the box.
std::vector<MissedTerm> taylor_remainder(std::size_t order) {
  std::vector<MissedTerm> terms;
  for (std::size_t term = first_term_of_degree[order]; term < term_count(order); ++term) {
    MissedTerm missed{monomial_exponents[term], std::tgamma(static_cast<double>(order) + 2), 1};
    for (const int power : missed.exponent) {
      missed.field_weight /= std::tgamma(power + 1);
      missed.mean_square_miss /= 2 * power + 1;
    }
    terms.push_back(missed);
  }
  return terms;
}

}  // namespace

HarmonicNodes::HarmonicNodes(std::size_t degree)
    : degree_(degree),
      count_(harmonic_node_count(degree)),
      values_to_potential_(term_count(degree + 1), 3 * count_),
      missed_terms_(taylor_remainder(degree + 1)) {
  coordinates_.reserve(count_);
  for (std::size_t node = 0; node < count_; ++node) {
    coordinates_.set(node, node_sphere * spiral_direction(node, count_, -1));
  }
  const Rows basis = harmonic_basis(degree + 1);
  const Rows weights = least_squares_weights(gradients_of(basis, degree, count_));
  for (std::size_t k = 0; k < basis.size(); ++k) {
    for (std::size_t term = 0; term < basis[k].size(); ++term) {
      for (std::size_t value = 0; basis[k][term] != 0 && value < 3 * count_; ++value) {
        values_to_potential_(term, value) += basis[k][term] * weights[k][value];
      }
    }
  }
}

void HarmonicNodes::add_fit(const FieldSum* values, const ClusterBox& box, FieldSum* coefficients) const {
  ChargeMoments components;
  for (std::size_t node = 0; node < count_; ++node) {
    std::copy_n(values[node].begin(), 3, &components[3 * node]);
  }
  ChargeMoments potential;
  multiply(values_to_potential_, components, potential);
  const double radius = node_sphere * std::sqrt(box.radius_squared());
  const ChargeMoments scales = monomials_at(radius > 0 ? as_vec3(box.half_width) / radius : Vec3{}, degree_);
  for (std::size_t term = 0; term < term_count(degree_); ++term) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      coefficients[term][axis] +=
          (monomial_exponents[term][axis] + 1) * potential[raised_terms[term][axis]] * scales[term];
    }
  }
}

const HarmonicNodes& harmonic_nodes(std::size_t degree) { return made_once<HarmonicNodes>(degree); }

}  // namespace hornbeam::space_charge
