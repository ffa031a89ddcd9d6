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

/// The natural logarithm to within 2e-6, at half the cost of Highway's.
template <class V>
HWY_INLINE V rough_log(V x) {
  using T = hn::TFromV<V>;
  using Bits = hwy::MakeSigned<T>;
  const Tag<T> tag;
  const hn::RebindToSigned<Tag<T>> bits_tag;
  const V one = splat<T>(1);
  const auto exponent =
      hn::ShiftRight<hwy::MantissaBits<T>()>(hn::BitCast(bits_tag, x) - hn::BitCast(bits_tag, one));
  const V mantissa =
      hn::Or(hn::And(x, hn::BitCast(tag, hn::Set(bits_tag, static_cast<Bits>(hwy::MantissaMask<T>())))), one);
  return hn::MulAdd(hn::ConvertTo(tag, exponent), splat<T>(std::numbers::ln2),
                    polynomial(mantissa - one, 1.4497901e-06, 0.99984825, -0.497377, 0.31575823, -0.19036909,
                               0.082700292, -0.017416017));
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

/// 1 / sqrt(x), to rounding.
template <class V>
HWY_INLINE V inverse_root(V x) {
  using T = hn::TFromV<V>;
  if constexpr (has_root_estimate<T>) {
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

/// factor / x^(3/2), to rounding.
template <class V>
HWY_INLINE V over_root_cubed(V factor, V x) {
  using T = hn::TFromV<V>;
  if constexpr (!has_root_estimate<T>) {
    return factor / (x * hn::Sqrt(x));
  } else {
    const V y = estimate_inverse_root(x);
    const V square = y * y;
    const V estimate = square * (y * factor);
    const V miss = hn::NegMulAdd(x, square, splat<T>(1));
    V series = splat<T>(1.5);  // of (1 - miss)^(-3/2)
    if constexpr (std::is_same_v<T, double>) {
      series = hn::MulAdd(hn::MulAdd(splat<T>(35.0 / 16), miss, splat<T>(15.0 / 8)), miss, series);
    }
    return estimate * hn::MulAdd(miss, series, splat<T>(1));
  }
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
