#include "space_charge/shapes/slabs.hpp"

#include <algorithm>
#include <cmath>

#include "core/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/shapes/slabs.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

/// A few points as columns of their offsets from a centre.
struct PointBatch {
  static constexpr std::size_t capacity = 64;
  using SlabIndices = std::array<std::int32_t, capacity>;

  HWY_INLINE PointBatch(std::span<const WeightedPoint> points, const Vec3& centre)
      : size(std::min(points.size(), capacity)) {
    const Vec3 from = centre;
    for (std::size_t i = 0; i < hwy::RoundUpTo(size, lanes<double>); ++i) {
      const Vec3 offset = points[std::min(i, size - 1)].position - from;
      offsets[0][i] = offset.x;
      offsets[1][i] = offset.y;
      offsets[2][i] = offset.z;
    }
  }

  HWY_INLINE void find_slabs(const Vec3& normal, SlabIndices& slabs) const {
    const hn::Rebind<std::int32_t, Tag<double>> integers;
    const auto half = splat<double>(slab_count / 2.0);
    for (std::size_t i = 0; i < size; i += lanes<double>) {
      const auto u = dot(splat<double>(normal.x, normal.y, normal.z), load_at(offsets, i));
      const auto place = hn::MulAdd(half, u / (hn::Abs(u) + splat<double>(2.5)), half);
      hn::StoreU(hn::DemoteTo(integers, hn::Min(place, splat<double>(slab_count - 1))), integers, &slabs[i]);
    }
  }

  std::size_t size;
  alignas(64) std::array<std::array<double, capacity>, 3> offsets;
};

/// The terms of PointSums for each point of a batch, in three groups of four.
using BatchTerms = std::array<std::array<double, 4 * PointBatch::capacity>, 3>;

HWY_INLINE void find_terms(const PointBatch& batch, std::span<const WeightedPoint> points,
                           BatchTerms& terms) {
  std::array<double, PointBatch::capacity> weights{};
  for (std::size_t i = 0; i < batch.size; ++i) {
    weights[i] = points[i].weight;
  }
  const Tag<double> tag;
  for (std::size_t i = 0; i < batch.size; i += lanes<double>) {
    const auto w = load(&weights[i]);
    const Pack3<double> r = load_at(batch.offsets, i);
    const Pack3<double> wr{w * r.x, w * r.y, w * r.z};
    hn::StoreInterleaved4(hn::IfThenElseZero(w > splat<double>(0), splat<double>(1)), w, w * w, wr.x, tag,
                          &terms[0][4 * i]);
    hn::StoreInterleaved4(wr.y, wr.z, wr.x * r.x, wr.y * r.y, tag, &terms[1][4 * i]);
    hn::StoreInterleaved4(wr.z * r.z, wr.x * r.y, wr.x * r.z, wr.y * r.z, tag, &terms[2][4 * i]);
  }
}

void add_to_slabs_simd(const Slabs& slabs, std::span<const WeightedPoint> points, SlabSums& sums) {
  constexpr hn::CappedTag<double, 4> tag;
  for (std::size_t first = 0; first < points.size(); first += PointBatch::capacity) {
    const PointBatch batch(points.subspan(first), slabs.centre);
    alignas(64) BatchTerms terms;
    find_terms(batch, points.subspan(first), terms);
    for (std::size_t direction = 0; direction < slabs.directions; ++direction) {
      PointBatch::SlabIndices slab_of;
      batch.find_slabs(slabs.normals[direction], slab_of);
      for (std::size_t i = 0, size = batch.size; i < size; ++i) {
        double* const sum = sums[direction][static_cast<std::size_t>(slab_of[i])].terms();
#pragma GCC unroll 12
        for (std::size_t k = 0; k < 12; k += hn::MaxLanes(tag)) {
          hn::StoreU(hn::LoadU(tag, sum + k) + hn::LoadU(tag, &terms[k / 4][4 * i + k % 4]), tag, sum + k);
        }
      }
    }
  }
}

std::size_t partition_by_slab_simd(const Slabs& slabs, std::span<WeightedPoint> points, std::size_t direction,
                                   std::size_t first_above) {
  std::size_t below = 0;
  for (std::size_t first = 0; first < points.size(); first += PointBatch::capacity) {
    const PointBatch batch(points.subspan(first), slabs.centre);
    PointBatch::SlabIndices slab_of;
    batch.find_slabs(slabs.normals[direction], slab_of);
    // The places are listed without a branch, which would be taken at random.
    std::array<std::size_t, PointBatch::capacity> places;
    std::size_t count = 0;
    for (std::size_t i = 0; i < batch.size; ++i) {
      places[count] = first + i;
      count += static_cast<std::size_t>(slab_of[i]) < first_above ? 1 : 0;
    }
    for (std::size_t k = 0; k < count; ++k) {
      std::swap(points[places[k]], points[below++]);
    }
  }
  return below;
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {

HWY_EXPORT(add_to_slabs_simd);
HWY_EXPORT(partition_by_slab_simd);

Slabs::Slabs(const Vec3& cell_centre, const Covariance& covariance) : centre(cell_centre) {
  const Covariance wide = covariance.widened(least_variance * covariance.trace());
  const std::array<Vec3, 3> axes{Vec3{1, 0, 0}, Vec3{0, 1, 0}, Vec3{0, 0, 1}};
  const auto append = [&](const Vec3& normal) {
    const double variance = wide.variance_of(normal);
    normals[directions++] = variance > 0 ? normal / std::sqrt(variance) : Vec3{};
  };
  std::ranges::for_each(axes, append);
  // A tilted cell is also cut along what is left of a coordinate after its fit to the other two.
  const std::array<Vec3, 3> residuals = wide.adjugate();
  for (std::size_t k = 0; k < 3; ++k) {
    if (wide.variance_of(axes[k]) * dot(residuals[k], axes[k]) > 2 * wide.determinant()) {
      append(residuals[k] / norm(residuals[k]));
    }
  }
}

void Slabs::add(std::span<const WeightedPoint> points, SlabSums& sums) const {
  HWY_DYNAMIC_DISPATCH(add_to_slabs_simd)(*this, points, sums);
}

std::size_t Slabs::partition(std::span<WeightedPoint> points, std::size_t direction,
                             std::size_t first_above) const {
  return HWY_DYNAMIC_DISPATCH(partition_by_slab_simd)(*this, points, direction, first_above);
}

}  // namespace hornbeam::space_charge
#endif
