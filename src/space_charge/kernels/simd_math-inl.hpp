// Vector arithmetic for the kernels. Like every -inl file, it is compiled once for each SIMD target.
#if defined(HORNBEAM_SIMD_MATH_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HORNBEAM_SIMD_MATH_INL
#undef HORNBEAM_SIMD_MATH_INL
#else
#define HORNBEAM_SIMD_MATH_INL
#endif

#include <hwy/highway.h>

#include <array>
#include <numbers>
#include <type_traits>

#include "hornbeam/core/vec3.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::ScalableTag<T>;
template <class T>
using Pack = hn::Vec<Tag<T>>;
template <class T>
inline constexpr std::size_t lanes = hn::MaxLanes(Tag<T>());

/// Three packs that are the components of as many vectors as there are lanes.
template <class T>
struct Pack3 {
  Pack<T> x, y, z;
};

template <class T>
HWY_INLINE Pack<T> splat(double value) {
  return hn::Set(Tag<T>(), static_cast<T>(value));
}

template <class T>
HWY_INLINE Pack<T> load(const T* values) {
  return hn::LoadU(Tag<T>(), values);
}

template <class T, std::size_t Size>
HWY_INLINE Pack3<T> load_at(const std::array<std::array<T, Size>, 3>& columns, std::size_t i) {
  return {load(&columns[0][i]), load(&columns[1][i]), load(&columns[2][i])};
}

template <class T, std::size_t Size>
HWY_INLINE void store_at(const Pack3<T>& values, std::array<std::array<T, Size>, 3>& columns, std::size_t i) {
  hn::StoreU(values.x, Tag<T>(), &columns[0][i]);
  hn::StoreU(values.y, Tag<T>(), &columns[1][i]);
  hn::StoreU(values.z, Tag<T>(), &columns[2][i]);
}

template <class T>
HWY_INLINE Pack3<T> splat(double x, double y, double z) {
  return {splat<T>(x), splat<T>(y), splat<T>(z)};
}

template <class T>
HWY_INLINE Pack3<T> operator+(const Pack3<T>& a, const Pack3<T>& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}

template <class T>
HWY_INLINE Pack3<T> operator-(const Pack3<T>& a, const Pack3<T>& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}

/// Values less `offset` in the first `count` lanes, and zero in any others.
HWY_INLINE Pack<double> load_first(const double* values, std::size_t count, double offset = 0) {
  const auto wanted = hn::FirstN(Tag<double>(), count < lanes<double> ? count : lanes<double>);
  return hn::IfThenElseZero(wanted, load(values) - splat<double>(offset));
}

template <class V>
HWY_INLINE double sum_lanes(V v) {
  return hn::GetLane(hn::SumOfLanes(hn::DFromV<V>(), v));
}

/// Adds up the 128-bit blocks of a vector.
template <class V>
HWY_INLINE auto sum_blocks(V v) {
  if constexpr (sizeof(V) <= 16) {
    return v;
  } else {
    const hn::Half<hn::DFromV<V>> half;
    return sum_blocks(LowerHalf(half, v) + UpperHalf(half, v));
  }
}

/// The sums over the lanes of each component. Interleaving lets the three share their additions.
template <class T>
HWY_INLINE Vec3 sum_lanes(const Pack3<T>& v) {
#if HWY_TARGET != HWY_SCALAR
  if constexpr (std::is_same_v<T, float>) {
    const Tag<float> tag;
    const Tag<double> pairs;
    const auto xy =
        hn::BitCast(pairs, hn::InterleaveLower(tag, v.x, v.y) + hn::InterleaveUpper(tag, v.x, v.y));
    const auto zz = hn::BitCast(pairs, v.z + hn::Shuffle2301(v.z));
    std::array<float, 4> sums;
    hn::StoreU(sum_blocks(hn::BitCast(tag, hn::InterleaveLower(pairs, xy, zz)) +
                          hn::BitCast(tag, hn::InterleaveUpper(pairs, xy, zz))),
               hn::Full128<float>(), sums.data());
    return {sums[0], sums[1], sums[2]};
  }
#endif
  return {sum_lanes(v.x), sum_lanes(v.y), sum_lanes(v.z)};
}

template <class T>
HWY_INLINE Pack<T> dot(const Pack3<T>& a, const Pack3<T>& b) {
  return hn::MulAdd(a.x, b.x, hn::MulAdd(a.y, b.y, a.z * b.z));
}

/// The product of the matrix that has these rows with `v`.
template <class T>
HWY_INLINE Pack3<T> transform(const std::array<Vec3, 3>& rows, const Pack3<T>& v) {
  const auto& [a, b, c] = rows;
  return {dot<T>({splat<T>(a.x), splat<T>(a.y), splat<T>(a.z)}, v),
          dot<T>({splat<T>(b.x), splat<T>(b.y), splat<T>(b.z)}, v),
          dot<T>({splat<T>(c.x), splat<T>(c.y), splat<T>(c.z)}, v)};
}

/// With the coefficients in ascending order.
template <class V, class... Higher>
HWY_INLINE V polynomial([[maybe_unused]] V x, double constant, Higher... higher) {
  if constexpr (sizeof...(higher) == 0) {
    return splat<hn::TFromV<V>>(constant);
  } else {
    return hn::MulAdd(polynomial(x, higher...), x, splat<hn::TFromV<V>>(constant));
  }
}

/// Rough kernels take the processor's estimates of roots as they are, and use shorter fits.
enum class Finish { rough, fine };

/// The natural logarithm from minimax fits, to within 2e-6, or 6e-5 if rough.
template <Finish How, class V>
HWY_INLINE V fitted_log(V x) {
  using T = hn::TFromV<V>;
  using Bits = hwy::MakeSigned<T>;
  const Tag<T> tag;
  const hn::RebindToSigned<Tag<T>> bits_tag;
  const V one = splat<T>(1);
  const auto exponent =
      hn::ShiftRight<hwy::MantissaBits<T>()>(hn::BitCast(bits_tag, x) - hn::BitCast(bits_tag, one));
  const V mantissa =
      hn::Or(hn::And(x, hn::BitCast(tag, hn::Set(bits_tag, static_cast<Bits>(hwy::MantissaMask<T>())))), one);
  const V m = mantissa - one;
  return hn::MulAdd(hn::ConvertTo(tag, exponent), splat<T>(std::numbers::ln2),
                    How == Finish::rough
                        ? polynomial(m, 6.0674005e-05, 0.99654119, -0.46783598, 0.2208926, -0.056571979)
                        : polynomial(m, 1.4497901e-06, 0.99984825, -0.497377, 0.31575823, -0.19036909,
                                     0.082700292, -0.017416017));
}

/// sum + factor v
template <class T>
HWY_INLINE Pack3<T> add_scaled(Pack<T> factor, const Pack3<T>& v, const Pack3<T>& sum) {
  return {hn::MulAdd(factor, v.x, sum.x), hn::MulAdd(factor, v.y, sum.y), hn::MulAdd(factor, v.z, sum.z)};
}

/// sum + a x b
template <class T>
HWY_INLINE Pack3<T> add_cross(const Pack3<T>& a, const Pack3<T>& b, const Pack3<T>& sum) {
  return {hn::MulAdd(a.y, b.z, hn::NegMulAdd(a.z, b.y, sum.x)),
          hn::MulAdd(a.z, b.x, hn::NegMulAdd(a.x, b.z, sum.y)),
          hn::MulAdd(a.x, b.y, hn::NegMulAdd(a.y, b.x, sum.z))};
}

/// Whether the processor estimates 1 / sqrt to 11 bits or more, which one refinement makes exact.
template <class T>
inline constexpr bool has_root_estimate =
    HWY_ARCH_X86 && (std::is_same_v<T, float> ? HWY_TARGET <= HWY_SSE4 : HWY_TARGET <= HWY_AVX3);

/// The largest relative error of that estimate, and of the one of 1 / x, by the instruction set's definition.
inline constexpr double estimate_error = HWY_TARGET <= HWY_AVX3 ? 0x1p-14 : 0x1.8p-12;

template <class V>
HWY_INLINE V estimate_inverse_root(V x) {
  if constexpr (std::is_same_v<hn::TFromV<V>, float>) {
    return hn::ApproximateReciprocalSqrt(x);
  } else {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    return V{_mm512_rsqrt14_pd(x.raw)};  // Highway 1.0 offers this for float alone
#else
    return splat<double>(1) / hn::Sqrt(x);
#endif
  }
}

template <Finish How, class V>
HWY_INLINE V quotient(V a, V b) {
  if constexpr (How == Finish::rough) {
    return a * hn::ApproximateReciprocal(b);
  } else {
    return a / b;
  }
}

/// 1 / sqrt(x)
template <Finish How = Finish::fine, class V>
HWY_INLINE V inverse_root(V x) {
  using T = hn::TFromV<V>;
  if constexpr (How == Finish::rough) {
    return estimate_inverse_root(x);
  } else if constexpr (has_root_estimate<T>) {
    const V y = estimate_inverse_root(x);
    const V miss = hn::NegMulAdd(x * y, y, splat<T>(1));
    V series = splat<T>(0.5);  // of (1 - miss)^(-1/2)
    if constexpr (std::is_same_v<T, double>) {
      series = hn::MulAdd(hn::MulAdd(splat<T>(5.0 / 16), miss, splat<T>(3.0 / 8)), miss, series);
    }
    return hn::MulAdd(y * miss, series, y);
  } else {
    return splat<T>(1) / hn::Sqrt(x);
  }
}

/// The unit of over_root_cubed. Its refinement is one operation shorter without this factor.
template <class T, Finish How>
inline constexpr double root_cubed_unit =
    How == Finish::fine && std::is_same_v<T, float> && has_root_estimate<T> ? 1.5 : 1;

/// factor / x^(3/2), in that unit.
template <Finish How = Finish::fine, class V>
HWY_INLINE V over_root_cubed(V factor, V x) {
  using T = hn::TFromV<V>;
  if constexpr (!has_root_estimate<T>) {
    return factor / (x * hn::Sqrt(x));
  } else {
    const V y = estimate_inverse_root(x);
    const V square = y * y;
    const V estimate = square * (y * factor);
    // The refinements are the series of (1 - miss)^(-3/2).
    if constexpr (How == Finish::rough) {
      return estimate;
    } else if constexpr (std::is_same_v<T, float>) {
      return estimate * hn::NegMulAdd(x, square, splat<T>(5.0 / 3));
    } else {
      return estimate * polynomial(hn::NegMulAdd(x, square, splat<T>(1)), 1, 1.5, 15.0 / 8, 35.0 / 16);
    }
  }
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
