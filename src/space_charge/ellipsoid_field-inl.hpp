// The field of a uniform ellipsoid of unit charge is E_i = x_i R_D(A_j, A_k, A_i), with Carlson's integral
// R_D and the squared semi-axes A of the confocal ellipsoid through the target, or its own inside it.
#if defined(HORNBEAM_ELLIPSOID_FIELD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HORNBEAM_ELLIPSOID_FIELD_INL
#undef HORNBEAM_ELLIPSOID_FIELD_INL
#else
#define HORNBEAM_ELLIPSOID_FIELD_INL
#endif

#include <algorithm>
#include <limits>

#include "space_charge/pair_law.hpp"
#include "space_charge/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::HWY_NAMESPACE {

template <class T>
class EllipsoidField {
 public:
  explicit EllipsoidField(const EllipsoidLaw& law)
      : squared_(splat3(square(law.semi_axes))),
        far_offset_(splat3(far_offsets(square(law.semi_axes)))),
        far_squared_(splat<T>(law.far_squared)),
        root_limit_(splat<T>(1 + std::max(law.root_precision, 16.0 * std::numeric_limits<T>::epsilon()))),
        series_limit_(splat<T>(0.75 * law.series_reach_squared)),
        oblate_(law.oblate),
        prolate_(law.prolate),
        is_oblate_(law.is_oblate),
        is_prolate_(law.is_prolate) {}

  /// E_i / x_i at the offsets `x` from the centre.
  [[nodiscard]] HWY_INLINE Pack3<T> factors(const Pack3<T>& x) const {
    const Pack3<T> squares{x.x * x.x, x.y * x.y, x.z * x.z};
    const V distance_squared = squares.x + squares.y + squares.z;
    if (hn::AllTrue(Tag<T>(), distance_squared > far_squared_)) {
      return far_factors(squares, distance_squared);
    }
    return carlson_integrals(shifted(confocal_parameter(squares)));
  }

 private:
  using V = Pack<T>;
  static constexpr int most_iterations = 40;

  struct Spheroid {
    explicit Spheroid(const EllipsoidLaw::Spheroid& spheroid)
        : is_short(splat3(spheroid.is_short)),
          short_squared(splat<T>(spheroid.short_squared)),
          focal_squared(splat<T>(spheroid.focal_squared)) {}

    /// The larger root of a quadratic, in the form that does not cancel. It is negative inside.
    [[nodiscard]] HWY_INLINE V confocal_parameter(const Pack3<T>& squares) const {
      const V product = dot(is_short, squares) * focal_squared;
      const V b = squares.x + squares.y + squares.z - focal_squared;
      const V discriminant = hn::MulAdd(b, b, hn::MulAdd(splat<T>(4), product, splat<T>(tiny)));
      const V larger = splat<T>(0.5) * hn::MulAdd(discriminant, inverse_root(discriminant), hn::Abs(b));
      return hn::IfThenElse(b > splat<T>(0), larger, product / larger) - short_squared;
    }

    static constexpr double tiny = std::numeric_limits<T>::min();
    Pack3<T> is_short;
    V short_squared;
    V focal_squared;
  };

  static Pack3<T> splat3(const Triple& v) { return {splat<T>(v[0]), splat<T>(v[1]), splat<T>(v[2])}; }
  static Triple square(const Triple& v) { return {v[0] * v[0], v[1] * v[1], v[2] * v[2]}; }
  static Triple far_offsets(const Triple& a) {
    const double common = 0.3 * (a[0] + a[1] + a[2]);
    return {0.6 * a[0] + common, 0.6 * a[1] + common, 0.6 * a[2] + common};
  }

  [[nodiscard]] HWY_INLINE Pack3<T> shifted(V parameter) const {
    return {squared_.x + parameter, squared_.y + parameter, squared_.z + parameter};
  }

  /// Monopole and quadrupole.
  [[nodiscard]] HWY_INLINE Pack3<T> far_factors(const Pack3<T>& squares, V distance_squared) const {
    const V inverse = inverse_root(distance_squared);
    const V inverse_squared = inverse * inverse;
    const V coulomb = inverse * inverse_squared;
    const V correction = coulomb * inverse_squared;
    const V shared =
        hn::MulAdd(splat<T>(1.5) * dot(squared_, squares) * inverse_squared, correction, coulomb);
    return {hn::NegMulAdd(far_offset_.x, correction, shared),
            hn::NegMulAdd(far_offset_.y, correction, shared),
            hn::NegMulAdd(far_offset_.z, correction, shared)};
  }

  /// The root of g = sum of x_i^2 / (a_i^2 + parameter) = 1, or zero inside. Since 1 / g is concave, Newton's
  /// method on it climbs to the root from any lower bound.
  [[nodiscard]] HWY_INLINE V confocal_parameter(const Pack3<T>& squares) const {
    const V zero = splat<T>(0);
    const V one = splat<T>(1);
    V parameter = hn::Max(zero, (is_prolate_ ? prolate_ : oblate_).confocal_parameter(squares));
    if (is_oblate_ || is_prolate_) {
      return parameter;
    }
    parameter = hn::Max(parameter, prolate_.confocal_parameter(squares));
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      const Pack3<T> axes = shifted(parameter);
      const Pack3<T> inverse{one / axes.x, one / axes.y, one / axes.z};
      const Pack3<T> terms{squares.x * inverse.x, squares.y * inverse.y, squares.z * inverse.z};
      const V g = terms.x + terms.y + terms.z;
      const V slope = dot(terms, inverse);
      const V step = hn::IfThenElseZero(g > one, g * (g - one) / slope);
      parameter = parameter + step;
      if (hn::AllTrue(Tag<T>(), g < root_limit_)) {
        break;
      }
    }
    return parameter;
  }

  /// The three R_D, which share their duplication steps, and then
  /// a fourth-order series about the arguments' mean.
  [[nodiscard]] HWY_INLINE Pack3<T> carlson_integrals(Pack3<T> a) const {
    Pack3<T> sum{splat<T>(0), splat<T>(0), splat<T>(0)};
    V weight = splat<T>(1);
    const V quarter = splat<T>(0.25);
    for (int iteration = 0;; ++iteration) {
      const V inverse = inverse_root(splat<T>(1.0 / 3) * (a.x + a.y + a.z));
      const V inverse_mean = inverse * inverse;
      const Pack3<T> d{hn::NegMulAdd(a.x, inverse_mean, splat<T>(1)),
                       hn::NegMulAdd(a.y, inverse_mean, splat<T>(1)),
                       hn::NegMulAdd(a.z, inverse_mean, splat<T>(1))};
      const V spread = splat<T>(0.5) * dot(d, d);
      if (hn::AllTrue(Tag<T>(), spread < series_limit_) || iteration == most_iterations) {
        return add_series(sum, weight * inverse * inverse_mean, d, spread);
      }
      const Pack3<T> root{a.x * inverse_root(a.x), a.y * inverse_root(a.y), a.z * inverse_root(a.z)};
      const Pack3<T> pair{root.y + root.z, root.z + root.x, root.x + root.y};
      // 1 / (sqrt(A_i) (A_i + lambda)), over a common denominator taken in two parts against overflow.
      const V per_pairs = splat<T>(3) * weight / (pair.x * pair.y * pair.z);
      const V per_roots = splat<T>(1) / (root.x * root.y * root.z);
      sum.x = hn::MulAdd(pair.x * root.y * root.z * per_roots, per_pairs, sum.x);
      sum.y = hn::MulAdd(pair.y * root.z * root.x * per_roots, per_pairs, sum.y);
      sum.z = hn::MulAdd(pair.z * root.x * root.y * per_roots, per_pairs, sum.z);
      a = {quarter * pair.y * pair.z, quarter * pair.z * pair.x, quarter * pair.x * pair.y};
      weight = weight * quarter;
    }
  }

  static HWY_INLINE Pack3<T> add_series(const Pack3<T>& sum, V scale, const Pack3<T>& d, V spread) {
    const V product = d.x * d.y * d.z;
    const V c0 = hn::MulAdd(spread, hn::MulAdd(spread, splat<T>(9.0 / 88), splat<T>(3.0 / 14)),
                            hn::MulAdd(product, splat<T>(1.0 / 6), splat<T>(1)));
    const V c1 =
        hn::MulAdd(spread, splat<T>(1.0 / 6), hn::MulAdd(product, splat<T>(3.0 / 22), splat<T>(0.6)));
    const V c2 = hn::MulAdd(spread, splat<T>(3.0 / 22), splat<T>(3.0 / 7));
    return {hn::MulAdd(scale, series(d.x, c0, c1, c2), sum.x),
            hn::MulAdd(scale, series(d.y, c0, c1, c2), sum.y),
            hn::MulAdd(scale, series(d.z, c0, c1, c2), sum.z)};
  }

  static HWY_INLINE V series(V d, V c0, V c1, V c2) {
    const V c3 = hn::MulAdd(splat<T>(3.0 / 11), d, splat<T>(1.0 / 3));
    return hn::MulAdd(hn::MulAdd(hn::MulAdd(c3, d, c2), d, c1), d, c0);
  }

  Pack3<T> squared_;
  Pack3<T> far_offset_;
  V far_squared_;
  V root_limit_;
  V series_limit_;
  Spheroid oblate_;
  Spheroid prolate_;
  bool is_oblate_;
  bool is_prolate_;
};

}  // namespace hornbeam::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
