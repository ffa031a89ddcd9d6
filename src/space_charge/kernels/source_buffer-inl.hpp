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

  template <bool WithMomentum>
  HWY_INLINE void add_particles(const FrameParticles& particles, std::size_t first, std::size_t count,
                                const Triple& origin) {
    const std::size_t start = size;
    const PointSpan from = particles.position.span(first, count);
    const double* const from_charge = particles.charge.data() + first;
    const Pack3<double> shift{splat<double>(origin[0]), splat<double>(origin[1]), splat<double>(origin[2])};
    for (std::size_t i = 0; i < count; i += lanes<double>) {
      store(load(from.axis[0] + i) - shift.x, &position[0][start + i]);
      store(load(from.axis[1] + i) - shift.y, &position[1][start + i]);
      store(load(from.axis[2] + i) - shift.z, &position[2][start + i]);
      store(load(from_charge + i), &charge[start + i]);
    }
    if constexpr (WithMomentum) {
      const PointSpan w = particles.momentum.span(first, count);
      for (std::size_t i = 0; i < count; i += lanes<double>) {
        store(load(w.axis[0] + i), &momentum[0][start + i]);
        store(load(w.axis[1] + i), &momentum[1][start + i]);
        store(load(w.axis[2] + i), &momentum[2][start + i]);
      }
    }
    size = start + count;
  }

  template <bool WithMomentum>
  HWY_INLINE void add_proxies(const SourceRun& run, std::size_t stream, const Triple& origin) {
    const std::size_t start = size;
    const SourceRun proxies = run;
    const PointSpan nodes = *run.nodes;
    const ClusterBox& box = *run.box;
    Triple at_centre{};
    for (std::size_t axis = 0; WithMomentum && axis < 3; ++axis) {
      at_centre[axis] =
          run.momentum->at_centre[axis] + (run.streams > 1 ? run.stream_momenta[3 * stream + axis] : 0);
    }
    for (std::size_t i = 0; i < proxies.count; i += lanes<double>) {
      const std::array node{load(nodes.axis[0] + i), load(nodes.axis[1] + i), load(nodes.axis[2] + i)};
      for (std::size_t axis = 0; axis < 3; ++axis) {
        store(hn::MulAdd(node[axis], splat<double>(box.half_width[axis]),
                         splat<double>(box.centre[axis] - origin[axis])),
              &position[axis][start + i]);
        if constexpr (WithMomentum) {
          const Triple& slope = proxies.momentum->slope[axis];
          auto w = hn::MulAdd(node[0], splat<double>(slope[0]), splat<double>(at_centre[axis]));
          w = hn::MulAdd(node[1], splat<double>(slope[1]), w);
          store(hn::MulAdd(node[2], splat<double>(slope[2]), w), &momentum[axis][start + i]);
        }
      }
      store(load(proxies.proxy_charge + stream * proxies.count + i), &charge[start + i]);
    }
    size = start + proxies.count;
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

  static HWY_INLINE void store(Pack<double> values, T* to) {
    const hn::Rebind<T, Tag<double>> tag;
    if constexpr (std::is_same_v<T, double>) {
      hn::StoreU(values, tag, to);
    } else {
      hn::StoreU(hn::DemoteTo(tag, values), tag, to);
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
