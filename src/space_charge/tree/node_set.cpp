#include "space_charge/tree/node_set.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/constants.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::int16_t node_table[] = {
#include "space_charge/tree/interpolation_nodes.inc"
};
constexpr double node_table_unit = 1e-4;

std::span<const Exponent> exponents_up_to(std::size_t degree) {
  return std::span(monomial_exponents).first(term_count(degree));
}

/// The Taylor coefficients of 1 / r about a unit vector, by their three-term recurrence.
std::vector<double> potential_coefficients(std::span<const Exponent> exponents, const Triple& direction) {
  std::vector<double> coefficients(exponents.size(), 1);
  for (std::size_t term = 1; term < exponents.size(); ++term) {
    const double order = exponents[term][0] + exponents[term][1] + exponents[term][2];
    double sum = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      Exponent lower = exponents[term];
      for (const double factor : {(2 * order - 1) * direction[axis], order - 1}) {
        if (lower[axis] > 0) {
          --lower[axis];
          sum += factor * coefficients[term_index(lower)];
        }
      }
    }
    coefficients[term] = -sum / order;
  }
  return coefficients;
}

void set_field_weights(std::vector<MissedTerm>& terms, std::size_t order) {
  constexpr std::size_t directions = 48;
  const auto exponents = exponents_up_to(order + 1);
  for (std::size_t i = 0; i < directions; ++i) {
    const auto potential = potential_coefficients(exponents, as_triple(spiral_direction(i, directions, 0)));
    for (MissedTerm& term : terms) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        Exponent higher = term.exponent;
        ++higher[axis];
        term.field_weight += std::pow(higher[axis] * potential[term_index(higher)], 2) / directions;
      }
    }
  }
}

/// The means over the box of the products of two monomials.
Rows gram_matrix(std::span<const Exponent> exponents) {
  Rows gram(exponents.size(), std::vector<double>(exponents.size(), 1));
  for (std::size_t i = 0; i < exponents.size(); ++i) {
    for (std::size_t j = 0; j < exponents.size(); ++j) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        const int power = exponents[i][axis] + exponents[j][axis];
        gram[i][j] *= power % 2 == 0 ? 1.0 / (power + 1) : 0;
      }
    }
  }
  return gram;
}

double mean_square(const Rows& gram, const std::vector<double>& polynomial) {
  double sum = 0;
  for (std::size_t i = 0; i < polynomial.size(); ++i) {
    if (polynomial[i] != 0) {
      sum +=
          polynomial[i] * std::transform_reduce(polynomial.begin(), polynomial.end(), gram[i].begin(), 0.0);
    }
  }
  return sum;
}

}  // namespace

void eliminate(Rows& rows) {
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const auto size = [k](const std::vector<double>& row) { return std::abs(row[k]); };
    std::swap(rows[k],
              *std::ranges::max_element(rows.begin() + static_cast<std::ptrdiff_t>(k), rows.end(), {}, size));
    const double pivot = rows[k][k];
    for (double& value : rows[k]) {
      value /= pivot;
    }
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const double factor = rows[i][k];
      for (std::size_t j = k; i != k && j < rows[i].size(); ++j) {
        rows[i][j] -= factor * rows[k][j];
      }
    }
  }
}

Vec3 spiral_direction(std::size_t k, std::size_t count, double lowest_z) {
  const double z = 1 - (1 - lowest_z) * (static_cast<double>(k) + 0.5) / static_cast<double>(count);
  const double angle = 2 * constants::pi * std::numbers::phi * static_cast<double>(k);
  const double radius = std::sqrt(1 - z * z);
  return {radius * std::cos(angle), radius * std::sin(angle), z};
}

NodeSet::NodeSet(std::size_t degree) {
  const std::size_t count = term_count(degree);
  const auto exponents = exponents_up_to(degree + 1);
  const std::int16_t* entry = node_table;
  for (std::size_t lower = 1; lower < degree; ++lower) {
    entry += 3 * term_count(lower);
  }
  auto& [rounded, exact] = proxy_nodes.coordinates;
  nodes = {{exact[0].data(), exact[1].data(), exact[2].data()}, count};

  // Each row: the monomials up to degree + 1 at one node, then a row of the identity.
  Rows rows(count, std::vector<double>(exponents.size() + count));
  for (std::size_t node = 0; node < count; ++node, entry += 3) {
    const Vec3 x{node_table_unit * entry[0], node_table_unit * entry[1], node_table_unit * entry[2]};
    for (std::size_t axis = 0; axis < 3; ++axis) {
      exact[axis][node] = as_triple(x)[axis];
      rounded[axis][node] = static_cast<float>(exact[axis][node]);
    }
    for (const Exponent& e : exponents) {
      rows[node][term_index(e)] = std::pow(x.x, e[0]) * std::pow(x.y, e[1]) * std::pow(x.z, e[2]);
    }
    rows[node][exponents.size() + node] = 1;
  }
  eliminate(rows);

  values_to_coefficients = PaddedMatrix(count, count);
  moments_to_charges = PaddedMatrix(exponents.size(), count);
  for (std::size_t term = 0; term < count; ++term) {
    for (std::size_t node = 0; node < count; ++node) {
      values_to_coefficients(term, node) = moments_to_charges(node, term) =
          rows[term][exponents.size() + node];
    }
  }
  const Rows gram = gram_matrix(exponents);
  for (std::size_t missed = count; missed < exponents.size(); ++missed) {
    std::vector<double> miss(exponents.size());
    miss[missed] = -1;
    for (std::size_t term = 0; term < count; ++term) {
      miss[term] = moments_to_charges(missed, term) = rows[term][missed];
    }
    missed_terms.push_back({exponents[missed], 0, mean_square(gram, miss)});
  }
  set_field_weights(missed_terms, degree + 1);
}

const NodeSet& node_set(std::size_t degree) { return made_once<NodeSet>(degree); }

}  // namespace hornbeam::space_charge
