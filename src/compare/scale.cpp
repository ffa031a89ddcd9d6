#include "compare/scale.hpp"

#include <algorithm>
#include <cmath>
#include <string>

namespace hornbeam {
namespace {

/// The other statistics of a row, from the reference where it has them.
struct RowContext {
  const ResultRow& a;
  const ResultRow& b;
  char plane;

  [[nodiscard]] double value(std::string_view name) const {
    return b.value(name).value_or(a.value(name).value_or(0));
  }
  [[nodiscard]] double in_plane(const std::string& stem) const { return value(stem + plane); }

  /// Whether a width is within its default absolute tolerance of zero, on either side.
  [[nodiscard]] bool lacks(std::string_view name) const {
    const double least = measures.at(*find_measure(name)).default_tolerance.absolute;
    return a.value(name).value_or(HUGE_VAL) <= least || b.value(name).value_or(HUGE_VAL) <= least;
  }

  [[nodiscard]] double divergence() const {
    const double beta = in_plane("twiss_beta_");
    return beta > 0 ? std::sqrt(in_plane("twiss_emit_") / beta) * std::hypot(1, in_plane("twiss_alpha_")) : 0;
  }

  /// The dispersion that would account for all of `width`. The relative spread of the kinetic energy stands
  /// for that of the momentum, which it exceeds by a factor of 2 at most.
  [[nodiscard]] double dispersion_of(double width) const {
    const double spread = value("sigma_energy");
    return spread > 0 ? width * value("mean_kinetic_energy") / spread : 0;
  }
};

}  // namespace

std::optional<double> comparison_scale(std::size_t measure, const ResultRow& a, const ResultRow& b) {
  const Measure& known = measures.at(measure);
  const RowContext context{a, b, known.name.back()};
  const double size = std::abs(*b.values.at(measure));
  if (!std::isfinite(size + *a.values.at(measure))) {
    return size;
  }
  if (known.kind == MeasureKind::beta || known.kind == MeasureKind::alpha) {
    if (context.lacks(known.width)) {
      return std::nullopt;
    }
    return known.kind == MeasureKind::alpha ? std::hypot(1, size) : size;
  }
  if (known.kind == MeasureKind::eta || known.kind == MeasureKind::etap) {
    if (context.lacks("sigma_energy")) {
      return std::nullopt;
    }
    // A cold beam has no ellipse to give its divergence.
    constexpr double least_divergence = 1e-6;
    return std::max(size, context.dispersion_of(known.kind == MeasureKind::eta
                                                    ? context.in_plane("sigma_")
                                                    : std::max(context.divergence(), least_divergence)));
  }
  if (known.name == "avgG") {  // as the kinetic energy is judged
    return std::abs(size - 1);
  }
  if (known.name == "norm_emit_4d") {  // that of a fully coupled beam is the residue of this product
    constexpr double least_share = 1e-3;
    return std::max(size, least_share * context.value("norm_emit_x") * context.value("norm_emit_y"));
  }
  if (known.name == "norm_emit_eigen_2") {  // likewise
    constexpr double least_share = 1e-3;
    return std::max(size, least_share * context.value("norm_emit_eigen_1"));
  }
  return std::max(size, context.value(known.width));
}

}  // namespace hornbeam
