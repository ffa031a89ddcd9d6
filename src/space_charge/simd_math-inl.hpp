// Vector arithmetic for the kernels. Like every -inl file, it is compiled once for each SIMD target.
#if defined(HORNBEAM_SIMD_MATH_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HORNBEAM_SIMD_MATH_INL
#undef HORNBEAM_SIMD_MATH_INL
#else
#define HORNBEAM_SIMD_MATH_INL
#endif

#include <hwy/highway.h>

#include <type_traits>

HWY_BEFORE_NAMESPACE();
namespace hornbeam::HWY_NAMESPACE {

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

}  // namespace hornbeam::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
