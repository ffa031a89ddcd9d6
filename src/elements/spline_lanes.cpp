#include "elements/spline_lanes.hpp"

#include "core/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "elements/spline_lanes.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hornbeam::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, SplineColumns::padding>;
using Pack = hn::Vec<Tag>;
using PiecePacks = std::array<Pack, SplineColumns::count>;

/// Horner's scheme, four times over, gives the derivatives over their factorials.
HWY_INLINE void evaluate_pack(const PiecePacks& piece, Pack z, double smoothness, std::size_t i,
                              AxisLanes& axis) {
  const Tag tag;
  const Pack s = z - piece[SplineColumns::begin];
  std::array<Pack, 6> c{piece[0], piece[1], piece[2], piece[3], piece[4], piece[5]};
#pragma GCC unroll 4
  for (std::size_t order = 0; order < 4; ++order) {
#pragma GCC unroll 5
    for (std::size_t k = 5; k > order; --k) {
      c[k - 1] = hn::MulAdd(s, c[k], c[k - 1]);
    }
  }
  const Pack from_ends = hn::Min(piece[SplineColumns::begin_scale] + s,
                                 piece[SplineColumns::end_scale] + (piece[SplineColumns::end] - z));
  hn::Store(c[0], tag, &axis.value[i]);
  hn::Store(c[1], tag, &axis.first[i]);
  hn::Store(hn::Set(tag, 2 * smoothness) * c[2], tag, &axis.second[i]);
  hn::Store(hn::Set(tag, 6 * smoothness) * c[3], tag, &axis.third[i]);
  hn::Store(hn::Set(tag, 1) / hn::Min(from_ends, piece[SplineColumns::inner_scale]), tag,
            &axis.wavenumber[i]);
}

bool evaluate_window(const SplineColumns& spline, std::size_t first, std::size_t last,
                     const FieldPoints& points, AxisLanes& axis) {
  const Tag tag;
  const hn::RebindToSigned<Tag> index_tag;
  if (last - first >= hn::Lanes(tag)) {
    return false;
  }
  const double smoothness = spline.smoothness;
  const double* const ends = spline.columns[SplineColumns::end].data();
  PiecePacks window;
#pragma GCC unroll 16
  for (std::size_t k = 0; k < window.size(); ++k) {
    window[k] =
        first == last ? hn::Set(tag, spline.columns[k][first]) : hn::LoadU(tag, &spline.columns[k][first]);
  }
  const std::size_t count = points.count;
  for (std::size_t i = 0; i < count && first == last; i += hn::Lanes(tag)) {
    evaluate_pack(window, hn::Load(tag, &points.position.z[i]), smoothness, i, axis);
  }
  for (std::size_t i = 0; i < count && first != last; i += hn::Lanes(tag)) {
    const Pack z = hn::Load(tag, &points.position.z[i]);
    auto passed = hn::Zero(index_tag);
    for (std::size_t piece = first; piece < last; ++piece) {
      passed = passed - hn::BitCast(index_tag, hn::VecFromMask(tag, z > hn::Set(tag, ends[piece])));
    }
    const auto indices = hn::IndicesFromVec(tag, passed);
    PiecePacks piece;
#pragma GCC unroll 16
    for (std::size_t k = 0; k < window.size(); ++k) {
      piece[k] = hn::TableLookupLanes(window[k], indices);
    }
    evaluate_pack(piece, z, smoothness, i, axis);
  }
  return true;
}

}  // namespace hornbeam::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam {

HWY_EXPORT(evaluate_window);

bool evaluate_nearby(const SplineColumns& spline, std::size_t first, std::size_t last,
                     const FieldPoints& points, AxisLanes& axis) {
  return HWY_DYNAMIC_DISPATCH(evaluate_window)(spline, first, last, points, axis);
}

}  // namespace hornbeam
#endif
