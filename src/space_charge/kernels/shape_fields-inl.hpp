// The static field of a uniform ellipsoid of unit charge is E_i = x_i R_D(A_j, A_k, A_i), with Carlson's
// integral R_D and the squared semi-axes A of the confocal ellipsoid through the target, or its own inside
// it.
#if defined(HORNBEAM_SHAPE_FIELDS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HORNBEAM_SHAPE_FIELDS_INL
#undef HORNBEAM_SHAPE_FIELDS_INL
#else
#define HORNBEAM_SHAPE_FIELDS_INL
#endif

#include <algorithm>
#include <cmath>
#include <limits>

#include "space_charge/kernels/pair_law.hpp"
#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

/// The spheroids that are confocal with one.
template <class T, Finish How = Finish::fine>
struct ConfocalSpheroids {
  using V = Pack<T>;

  ConfocalSpheroids(double short_axis, double long_axis)
      : short_squared(splat<T>(short_axis * short_axis)),
        focal_squared(splat<T>((long_axis - short_axis) * (long_axis + short_axis))) {}

  /// The squared short semi-axis of the one through a point, or of the first one inside it, from the point's
  /// squared distance and the part of that along the short axes. It is the larger root of a quadratic, in the
  /// form that does not cancel.
  [[nodiscard]] HWY_INLINE V short_squared_through(V distance_squared, V along_short_squared) const {
    const V product = hn::MulAdd(along_short_squared, focal_squared, splat<T>(std::numeric_limits<T>::min()));
    const V half_b = hn::MulSub(splat<T>(0.5), distance_squared, splat<T>(0.5) * focal_squared);
    const V discriminant = hn::MulAdd(half_b, half_b, product);
    const V larger = hn::MulAdd(discriminant, inverse_root<How>(discriminant), hn::Abs(half_b));
    return hn::Max(quotient<How>(product, larger) + (half_b + hn::Abs(half_b)), short_squared);
  }

  V short_squared;
  V focal_squared;
};

/// The three R_D, which share their duplication steps, followed by a fourth-order series about the mean of
/// the arguments.
template <class T>
class CarlsonIntegrals {
 public:
  using V = Pack<T>;

  explicit CarlsonIntegrals(double limit) : series_limit_(splat<T>(limit)) {}

  HWY_INLINE Pack3<T> operator()(Pack3<T> a) const {
    Pack3<T> sum{splat<T>(0), splat<T>(0), splat<T>(0)};
    V weight = splat<T>(1);
    const V one = splat<T>(1);
    const V quarter = splat<T>(0.25);
    for (int steps_left = 40;; --steps_left) {
      const V inverse = inverse_root(splat<T>(1.0 / 3) * (a.x + a.y + a.z));
      const V inverse_mean = inverse * inverse;
      const Pack3<T> d{hn::NegMulAdd(a.x, inverse_mean, one), hn::NegMulAdd(a.y, inverse_mean, one),
                       hn::NegMulAdd(a.z, inverse_mean, one)};
      const V spread = splat<T>(0.5) * dot(d, d);
      if (hn::AllTrue(Tag<T>(), spread < series_limit_) || steps_left == 0) {
        return add_series(sum, weight * inverse * inverse_mean, d, spread);
      }
      const Pack3<T> root{a.x * inverse_root(a.x), a.y * inverse_root(a.y), a.z * inverse_root(a.z)};
      const Pack3<T> pair{root.y + root.z, root.z + root.x, root.x + root.y};
      // 1 / (sqrt(A_i) (A_i + lambda)), over a common denominator taken in two parts against overflow.
      const V per_pairs = splat<T>(3) * weight / (pair.x * pair.y * pair.z);
      const V per_roots = one / (root.x * root.y * root.z);
      sum.x = hn::MulAdd(pair.x * root.y * root.z * per_roots, per_pairs, sum.x);
      sum.y = hn::MulAdd(pair.y * root.z * root.x * per_roots, per_pairs, sum.y);
      sum.z = hn::MulAdd(pair.z * root.x * root.y * per_roots, per_pairs, sum.z);
      a = {quarter * pair.y * pair.z, quarter * pair.z * pair.x, quarter * pair.x * pair.y};
      weight = weight * quarter;
    }
  }

 private:
  static HWY_INLINE Pack3<T> add_series(const Pack3<T>& sum, V scale, const Pack3<T>& d, V spread) {
    const V product = d.x * d.y * d.z;
    const V c0 = hn::MulAdd(product, splat<T>(1.0 / 6), polynomial(spread, 1, 3.0 / 14, 9.0 / 88));
    const V c1 = hn::MulAdd(product, splat<T>(3.0 / 22), polynomial(spread, 0.6, 1.0 / 6));
    const V c2 = polynomial(spread, 3.0 / 7, 3.0 / 22);
    return {hn::MulAdd(scale, series(d.x, c0, c1, c2), sum.x),
            hn::MulAdd(scale, series(d.y, c0, c1, c2), sum.y),
            hn::MulAdd(scale, series(d.z, c0, c1, c2), sum.z)};
  }

  static HWY_INLINE V series(V d, V c0, V c1, V c2) {
    return hn::MulAdd(hn::MulAdd(hn::MulAdd(polynomial(d, 1.0 / 3, 3.0 / 11), d, c2), d, c1), d, c0);
  }

  V series_limit_;
};

// A field comes in two steps. `locate` takes the offset along the shape's axes in the source's rest frame,
// and from its result `factors` gives q E_i / x_i. `shrunk` is the field of a smaller shape; see
// LocalShapes::sharpening.

/// The largest relative error of a rough kernel. A sphere's or a point's cubes one estimate. A spheroid's is
/// a difference of two such terms, from fits that err by 7e-4.
constexpr double rough_error_of(ShapeKind kind) {
  return kind == ShapeKind::sphere ? 3 * estimate_error : 7e-4 + 6 * estimate_error;
}

inline constexpr Finish loosest_finish = has_root_estimate<float> ? Finish::rough : Finish::fine;

template <class T, Finish How>
class SphereField {
 public:
  using V = Pack<T>;
  using Located = V;
  static constexpr ShapeKind kind = ShapeKind::sphere;

  explicit SphereField(const ShapeLaw& /*law*/) {}

  [[nodiscard]] HWY_INLINE SphereField shrunk(V /*sharpening*/) const { return *this; }

  static HWY_INLINE V locate(const Pack3<T>& x) { return hn::Max(dot(x, x), splat<T>(1)); }

  static HWY_INLINE Pack3<T> factors(V charge, V square) {
    const V f = over_root_cubed<How>(charge * splat<T>(root_cubed_unit<T, How>), square);
    return {f, f, f};
  }
};

/// A disc or a rod.
template <class T, ShapeKind Kind, Finish How>
class SpheroidField {
 public:
  using V = Pack<T>;
  using Located = V;  ///< the squared short semi-axis
  static constexpr ShapeKind kind = Kind;

  explicit SpheroidField(const ShapeLaw& law)
      : spheroids_(law.semi_axes[2], law.semi_axes[0]), integrals_(law.series_limit) {}

  [[nodiscard]] HWY_INLINE SpheroidField shrunk(V sharpening) const {
    SpheroidField field = *this;
    field.spheroids_.short_squared *= sharpening * sharpening;
    field.spheroids_.focal_squared *= sharpening * sharpening;
    return field;
  }

  [[nodiscard]] HWY_INLINE Located locate(const Pack3<T>& x) const {
    const V z_squared = x.z * x.z;
    const V across = hn::MulAdd(x.y, x.y, z_squared);
    return spheroids_.short_squared_through(hn::MulAdd(x.x, x.x, across), is_disc ? z_squared : across);
  }

  [[nodiscard]] HWY_INLINE Pack3<T> factors(V charge, V short_squared) const {
    const V long_squared = short_squared + spheroids_.focal_squared;
    if constexpr (std::is_same_v<T, double>) {
      const Pack3<T> f = integrals_({long_squared, is_disc ? long_squared : short_squared, short_squared});
      return {charge * f.x, charge * f.y, charge * f.z};
    } else if constexpr (is_disc) {
      return fitted_disc(charge, short_squared, long_squared);
    } else {
      return fitted_rod(charge, short_squared, long_squared);
    }
  }

 private:
  static constexpr bool is_disc = Kind == ShapeKind::disc;
  static constexpr bool is_rough = How == Finish::rough;

  // Minimax fits in the ratio of the axes give one integral, and the three add up to 3 / sqrt(A_x A_y A_z).

  static HWY_INLINE Pack3<T> fitted_disc(V charge, V short_squared, V long_squared) {
    const V per_long = inverse_root<How>(long_squared);
    const V per_short = inverse_root<How>(short_squared);
    const V ratio = short_squared * per_short * per_long;
    const V fit = is_rough ? polynomial(ratio, 2.3546268, -2.9257233, 2.9094435, -1.8792392, 0.54123515)
                           : polynomial(ratio, 2.3561501, -2.9956798, 3.4622447, -3.5224478, 2.7716046,
                                        -1.3850989, 0.31324605);
    const V scale = charge * (per_long * per_long);
    const V radial = scale * per_long * fit;
    return {radial, radial, hn::NegMulAdd(splat<T>(2), radial, splat<T>(3) * per_short * scale)};
  }

  static HWY_INLINE Pack3<T> fitted_rod(V charge, V short_squared, V long_squared) {
    const V per_long = inverse_root<How>(long_squared);
    const V per_long_squared = per_long * per_long;
    const V m = short_squared * per_long_squared;
    const V fit =
        is_rough
            ? hn::MulAdd(fitted_log<How>(m), polynomial(m, -1.4994283, -1.9794753, -0.66217523),
                         polynomial(m, -0.91345162, 0.29376299, 1.619446))
            : hn::MulAdd(fitted_log<How>(m), polynomial(m, -1.4999744, -2.2153474, -1.9733619, -0.40128178),
                         polynomial(m, -0.92022852, -0.47354733, 1.2182801, 1.175488));
    const V scale = charge * per_long;
    const V axial = scale * per_long_squared * fit;
    const V radial = hn::NegMulAdd(splat<T>(0.5), axial, quotient<How>(splat<T>(1.5) * scale, short_squared));
    return {axial, radial, radial};
  }

  ConfocalSpheroids<T, How> spheroids_;
  CarlsonIntegrals<T> integrals_;
};

template <class T>
class EllipsoidField {
 public:
  using V = Pack<T>;
  using Located = Pack3<T>;  ///< the squares of the offset
  static constexpr ShapeKind kind = ShapeKind::ellipsoid;

  explicit EllipsoidField(const ShapeLaw& law)
      : squared_{splat<T>(law.semi_axes[0] * law.semi_axes[0]), splat<T>(law.semi_axes[1] * law.semi_axes[1]),
                 splat<T>(law.semi_axes[2] * law.semi_axes[2])},
        far_squared_(splat<T>(law.far_squared)),
        root_limit_(splat<T>(1 + std::max(law.precision / 4, 16.0 * std::numeric_limits<T>::epsilon()))),
        oblate_(law.semi_axes[2], law.semi_axes[0]),
        prolate_(law.semi_axes[1], law.semi_axes[0]),
        integrals_(law.series_limit) {}

  [[nodiscard]] HWY_INLINE EllipsoidField shrunk(V sharpening) const {
    EllipsoidField field = *this;
    field.zoom_ = splat<T>(1) / sharpening;
    return field;
  }

  [[nodiscard]] HWY_INLINE Located locate(const Pack3<T>& x) const {
    const V zoom_squared = zoom_ * zoom_;
    return {zoom_squared * x.x * x.x, zoom_squared * x.y * x.y, zoom_squared * x.z * x.z};
  }

  [[nodiscard]] HWY_INLINE Pack3<T> factors(V charge, const Pack3<T>& squares) const {
    const V distance_squared = squares.x + squares.y + squares.z;
    const Pack3<T> f = hn::AllTrue(Tag<T>(), distance_squared > far_squared_)
                           ? far_factors(squares, distance_squared)
                           : integrals_(shifted(confocal_parameter(squares, distance_squared)));
    const V scale = zoom_ * zoom_ * zoom_ * charge;
    return {scale * f.x, scale * f.y, scale * f.z};
  }

 private:
  [[nodiscard]] HWY_INLINE Pack3<T> shifted(V parameter) const {
    return {squared_.x + parameter, squared_.y + parameter, squared_.z + parameter};
  }

  /// Monopole and quadrupole.
  [[nodiscard]] HWY_INLINE Pack3<T> far_factors(const Pack3<T>& squares, V distance_squared) const {
    const V inverse = inverse_root(distance_squared);
    const V inverse_squared = inverse * inverse;
    const V coulomb = inverse * inverse_squared;
    const V correction = splat<T>(0.6) * coulomb * inverse_squared;
    const V half_trace = splat<T>(0.5) * (squared_.x + squared_.y + squared_.z);
    const V shared = hn::MulAdd(
        hn::MulSub(splat<T>(2.5) * dot(squared_, squares), inverse_squared, half_trace), correction, coulomb);
    return {hn::NegMulAdd(squared_.x, correction, shared), hn::NegMulAdd(squared_.y, correction, shared),
            hn::NegMulAdd(squared_.z, correction, shared)};
  }

  /// The root of g = sum of x_i^2 / (a_i^2 + parameter) = 1, or zero inside. Two spheroids that enclose the
  /// ellipsoid bound it from below, and since 1 / g is concave, Newton's method on that climbs to the root.
  [[nodiscard]] HWY_INLINE V confocal_parameter(const Pack3<T>& squares, V distance_squared) const {
    const V one = splat<T>(1);
    V parameter = hn::Max(
        oblate_.short_squared_through(distance_squared, squares.z) - oblate_.short_squared,
        prolate_.short_squared_through(distance_squared, squares.y + squares.z) - prolate_.short_squared);
    for (int iteration = 0; iteration < 40; ++iteration) {
      const Pack3<T> axes = shifted(parameter);
      const Pack3<T> inverse{one / axes.x, one / axes.y, one / axes.z};
      const Pack3<T> terms{squares.x * inverse.x, squares.y * inverse.y, squares.z * inverse.z};
      const V g = terms.x + terms.y + terms.z;
      parameter = parameter + hn::IfThenElseZero(g > one, g * (g - one) / dot(terms, inverse));
      if (hn::AllTrue(Tag<T>(), g < root_limit_)) {
        break;
      }
    }
    return parameter;
  }

  V zoom_ = splat<T>(1);
  Pack3<T> squared_;
  V far_squared_;
  V root_limit_;
  ConfocalSpheroids<T> oblate_;
  ConfocalSpheroids<T> prolate_;
  CarlsonIntegrals<T> integrals_;
};

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
