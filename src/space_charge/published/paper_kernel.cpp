#include "space_charge/published/paper_kernel.hpp"

#include <algorithm>

#include "core/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/published/paper_kernel.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

HWY_INLINE Pack3<double> load_vectors(const Vec3Array& array, std::size_t i) {
  return {load(&array.x[i]), load(&array.y[i]), load(&array.z[i])};
}

PaperField sum_paper_sources_simd(const PaperSources& sources, std::span<const IndexRange> ranges,
                                  const Vec3& target) {
  const auto zero = splat<double>(0);
  Pack3<double> e{zero, zero, zero};
  Pack3<double> b = e;
  for (const auto [first, count] : ranges) {
    for (std::size_t i = first; i < first + count; i += lanes<double>) {
      const Pack3<double> x = load_vectors(sources.position, i);
      const Pack3<double> r{splat<double>(target.x) - x.x, splat<double>(target.y) - x.y,
                            splat<double>(target.z) - x.z};
      const auto along = dot(load_vectors(sources.kernel_momentum, i), r);
      const auto square = hn::MulAdd(along, along, dot(r, r));
      const auto wanted = hn::And(square > splat<double>(1e-200),
                                  hn::FirstN(Tag<double>(), std::min(first + count - i, lanes<double>)));
      const auto factor = hn::IfThenElseZero(wanted, over_root_cubed(splat<double>(1), square));
      const Pack3<double> k{factor * r.x, factor * r.y, factor * r.z};
      const auto energy = load(&sources.energy[i]);
      const Pack3<double> p = load_vectors(sources.momentum, i);
      e = {hn::MulAdd(energy, k.x, e.x), hn::MulAdd(energy, k.y, e.y), hn::MulAdd(energy, k.z, e.z)};
      b = add_cross(p, k, b);
    }
  }
  return {{sum_lanes(e.x), sum_lanes(e.y), sum_lanes(e.z)}, {sum_lanes(b.x), sum_lanes(b.y), sum_lanes(b.z)}};
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {

HWY_EXPORT(sum_paper_sources_simd);

PaperField sum_paper_sources(const PaperSources& sources, std::span<const IndexRange> ranges,
                             const Vec3& target) {
  return HWY_DYNAMIC_DISPATCH(sum_paper_sources_simd)(sources, ranges, target);
}

}  // namespace hornbeam::space_charge
#endif
