#include "beam/eigen_emittances.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "hornbeam/core/vec3.hpp"

namespace hornbeam {
namespace {

using AreaRow = std::array<double, 6>;

double product_of_rows(const AreaRow& a, const AreaRow& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Jacobi's rotation. False if the rows were orthogonal already.
bool make_orthogonal(AreaRow& a, AreaRow& b) {
  const double aa = product_of_rows(a, a);
  const double bb = product_of_rows(b, b);
  const double ab = product_of_rows(a, b);
  if (!(std::abs(ab) > 1e-15 * std::sqrt(aa) * std::sqrt(bb))) {
    return false;
  }
  const double angle = std::atan(2 * ab / (aa - bb)) / 2;
  const double cosine = std::cos(angle);
  const double sine = std::sin(angle);
  for (std::size_t k = 0; k < a.size(); ++k) {
    const double turned = cosine * a[k] + sine * b[k];
    b[k] = cosine * b[k] - sine * a[k];
    a[k] = turned;
  }
  return true;
}

}  // namespace

std::array<double, 2> eigen_emittances(const SquareMatrix<4>& areas, double product) {
  // The sizes of the self-dual and the anti-self-dual part are the sum and the difference of the two. Unlike
  // the roots of the characteristic polynomial, they keep their digits when the two are equal.
  const auto size_of_part = [&](double sign) {
    return norm(Vec3{areas[0][1] + sign * areas[2][3], areas[0][2] - sign * areas[1][3],
                     areas[0][3] + sign * areas[1][2]});
  };
  const double larger = (size_of_part(1) + size_of_part(-1)) / 2;
  return {larger, larger > 0 ? std::min(product / larger, larger) : 0};
}

std::array<double, 3> eigen_emittances(SquareMatrix<6> areas) {
  // Once the rows are orthogonal, their lengths are the singular values, among which each emittance is twice.
  constexpr int most_sweeps = 30;
  bool has_turned = true;
  for (int sweep = 0; sweep < most_sweeps && has_turned; ++sweep) {
    has_turned = false;
    for (std::size_t i = 0; i < areas.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        has_turned = make_orthogonal(areas[i], areas[j]) || has_turned;
      }
    }
  }
  AreaRow lengths{};
  std::ranges::transform(areas, lengths.begin(),
                         [](const AreaRow& row) { return std::sqrt(product_of_rows(row, row)); });
  std::ranges::sort(lengths, std::greater());
  return {lengths[0], lengths[2], lengths[4]};
}

}  // namespace hornbeam
