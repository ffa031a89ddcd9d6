// Packs many short runs of sources into full vectors that stay in the first-level cache.
#if defined(HORNBEAM_SOURCE_BUFFER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HORNBEAM_SOURCE_BUFFER_INL
#undef HORNBEAM_SOURCE_BUFFER_INL
#else
#define HORNBEAM_SOURCE_BUFFER_INL
#endif

#include <array>
#include <limits>

#include "space_charge/kernels/pair_sum.hpp"
#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

template <class T>
struct SourceBuffer {
  static constexpr std::size_t capacity = std::is_same_v<T, float> ? 1024 : 512;
  static_assert(capacity >= most_proxies);
  using Values = std::array<T, capacity + 16>;
  using Columns = std::array<Values, 3>;

  /// Leaves `size` as it is.
  HWY_INLINE void add_positions(const PointSpan& points, const Triple& origin) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      for (std::size_t i = 0; i < points.count; i += lanes<T>) {
        copy_vector(points.axis[axis] + i, origin[axis], &position[axis][size + i]);
      }
    }
  }

  template <bool WithMomentum>
  HWY_INLINE void add_particles(const FrameParticles& particles, std::size_t first, std::size_t count,
                                const Triple& origin) {
    const std::size_t start = size;
    const PointSpan x = particles.position.span(first, count);
    const PointSpan w = WithMomentum ? particles.momentum.span(first, count) : x;
    const double* const from_charge = particles.charge.data() + first;
    const Triple shift = origin;
    for (std::size_t i = 0; i < count; i += lanes<T>) {
#pragma GCC unroll 3
      for (std::size_t axis = 0; axis < 3; ++axis) {
        copy_vector(x.axis[axis] + i, shift[axis], &position[axis][start + i]);
        if constexpr (WithMomentum) {
          copy_vector(w.axis[axis] + i, 0, &momentum[axis][start + i]);
        }
      }
      copy_vector(from_charge + i, 0, &charge[start + i]);
    }
    size = start + count;
  }

  template <bool WithMomentum>
  HWY_INLINE void add_proxies(const SourceRun& run, std::size_t stream, const Triple& origin) {
    const std::size_t start = size;
    const std::size_t count = run.count;
    const auto& nodes = std::get<ProxyNodes::Columns<T>>(run.nodes->coordinates);
    const double* const from_charge = run.proxy_charge + stream * count;
    const auto spread = [](const Vec3& v) HWY_ATTR { return splat<T>(v.x, v.y, v.z); };
    const Pack3<T> width = spread(as_vec3(run.box->half_width));
    const Pack3<T> centre = spread(as_vec3(run.box->centre) - as_vec3(origin));
    for (std::size_t i = 0; i < count; i += lanes<T>) {
      const Pack3<T> node = load_at(nodes, i);
      store_at<T>({hn::MulAdd(node.x, width.x, centre.x), hn::MulAdd(node.y, width.y, centre.y),
                   hn::MulAdd(node.z, width.z, centre.z)},
                  position, start + i);
      copy_vector(from_charge + i, 0, &charge[start + i]);
    }
    for (std::size_t axis = 0; WithMomentum && axis < 3; ++axis) {
      const Pack3<T> slope = spread(as_vec3(run.momentum->slope[axis]));
      const Pack<T> at_centre = splat<T>(run.momentum->at_centre[axis] +
                                         (run.streams > 1 ? run.stream_momenta[3 * stream + axis] : 0));
      for (std::size_t i = 0; i < count; i += lanes<T>) {
        hn::StoreU(dot(slope, load_at(nodes, i)) + at_centre, Tag<T>(), &momentum[axis][start + i]);
      }
    }
    size = start + count;
  }

  /// Fills the last vector with uncharged copies of the last source.
  template <bool WithMomentum>
  HWY_INLINE void pad() {
    hn::StoreU(splat<T>(0), Tag<T>(), &charge[size]);
    for (std::size_t axis = 0; axis < 3; ++axis) {
      hn::StoreU(hn::Set(Tag<T>(), position[axis][size - 1]), Tag<T>(), &position[axis][size]);
      if constexpr (WithMomentum) {
        hn::StoreU(hn::Set(Tag<T>(), momentum[axis][size - 1]), Tag<T>(), &momentum[axis][size]);
      }
    }
  }

  /// Multiplies one vector's charges by g = gamma / gamma0, and returns e / g. See FieldSum.
  HWY_INLINE Pack3<T> derive_velocity(const PairLaw& law, std::size_t i) {
    const auto beta = splat<T>(law.beta);
    const auto inverse_gamma_squared = splat<T>(1 / (law.gamma * law.gamma));
    const auto cancels_above = splat<T>(law.beta > 0.5 ? 0 : std::numeric_limits<T>::max());
    const Pack3<T> w = load_at(momentum, i);
    const auto transverse = hn::MulAdd(w.x, w.x, w.y * w.y);
    const auto square =
        hn::MulAdd(w.z, w.z, hn::MulAdd(transverse, inverse_gamma_squared, inverse_gamma_squared));
    const auto per_g = inverse_root(square);
    const auto g = square * per_g;
    // The z of e is gamma0^2 (wz - beta g). The second form avoids the cancellation of a fast beam.
    const auto plain = hn::NegMulAdd(beta, g, w.z) * splat<T>(law.gamma * law.gamma);
    const auto stable =
        hn::NegMulAdd(beta * beta, transverse, (w.z - beta) * (w.z + beta)) / hn::MulAdd(beta, g, w.z);
    hn::Store(g * load(&charge[i]), Tag<T>(), &charge[i]);
    return {w.x * per_g, w.y * per_g, hn::IfThenElse(w.z > cancels_above, stable, plain) * per_g};
  }

  /// Fills one vector of T with values less `offset`.
  static HWY_INLINE void copy_vector(const double* from, double offset, T* to) {
    const hn::Rebind<T, Tag<double>> tag;
#pragma GCC unroll 2
    for (std::size_t i = 0; i < lanes<T>; i += lanes<double>) {
      const Pack<double> values = load(from + i) - splat<double>(offset);
      if constexpr (std::is_same_v<T, double>) {
        hn::StoreU(values, tag, to + i);
      } else {
        hn::StoreU(hn::DemoteTo(tag, values), tag, to + i);
      }
    }
  }

  alignas(64) Columns position;
  Values charge;
  Columns momentum;  ///< w
  std::size_t size = 0;
};

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
