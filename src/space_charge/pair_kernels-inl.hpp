// The three ways in which a vector of sources acts on one target. `add` takes the offsets X from the
// sources to the target in stretched coordinates.
#if defined(HORNBEAM_PAIR_KERNELS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HORNBEAM_PAIR_KERNELS_INL
#undef HORNBEAM_PAIR_KERNELS_INL
#else
#define HORNBEAM_PAIR_KERNELS_INL
#endif

#include "space_charge/ellipsoid_field-inl.hpp"
#include "space_charge/source_buffer-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::HWY_NAMESPACE {

/// Vector registers decide how many targets share one pass over the sources.
inline constexpr std::size_t register_factor = HWY_ARCH_X86 && HWY_TARGET > HWY_AVX3 ? 1 : 2;

/// The floor keeps 1 / distance^3 finite, so that coincident points give 0 and not 0 * infinity.
template <class T>
HWY_INLINE Pack<T> softening_squared(const PairLaw& law) {
  return splat<T>(law.softening * law.softening + (std::is_same_v<T, float> ? 1e-24 : 1e-200));
}

template <class T>
HWY_INLINE Pack3<T> load_momentum(const SourceBuffer<T>& sources, std::size_t i) {
  return {load(&sources.momentum[0][i]), load(&sources.momentum[1][i]), load(&sources.momentum[2][i])};
}

/// Adds `field`, which is charge times kernel, to S and H.
template <class T>
HWY_INLINE void add_moving_field(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& field,
                                 std::array<Pack<T>, 6>& sums) {
  const auto g = load(&sources.relative_gamma[i]);
  const Pack3<T> e{load(&sources.momentum[0][i]), load(&sources.momentum[1][i]),
                   load(&sources.rest_momentum_z[i])};
  sums[0] = hn::MulAdd(g, field.x, sums[0]);
  sums[1] = hn::MulAdd(g, field.y, sums[1]);
  sums[2] = hn::MulAdd(g, field.z, sums[2]);
  sums[3] = hn::MulAdd(e.y, field.z, hn::NegMulAdd(e.z, field.y, sums[3]));
  sums[4] = hn::MulAdd(e.z, field.x, hn::NegMulAdd(e.x, field.z, sums[4]));
  sums[5] = hn::MulAdd(e.x, field.y, hn::NegMulAdd(e.y, field.x, sums[5]));
}

/// Points that move with the frame: Coulomb's law.
template <class T>
class ComovingKernel {
 public:
  using Real = T;
  static constexpr std::size_t components = 3;
  static constexpr std::size_t tile = 2 * register_factor;

  explicit ComovingKernel(const PairLaw& law) : softening_(softening_squared<T>(law)) {}

  static void prepare(const PairLaw& /*law*/, SourceBuffer<T>& /*sources*/) {}

  HWY_INLINE void add(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& x,
                      std::array<Pack<T>, components>& sums) const {
    const auto square = hn::MulAdd(x.x, x.x, hn::MulAdd(x.y, x.y, hn::MulAdd(x.z, x.z, softening_)));
    const auto factor = over_root_cubed(load(&sources.charge[i]), square);
    sums[0] = hn::MulAdd(factor, x.x, sums[0]);
    sums[1] = hn::MulAdd(factor, x.y, sums[1]);
    sums[2] = hn::MulAdd(factor, x.z, sums[2]);
  }

 private:
  Pack<T> softening_;
};

/// Points with any momentum: R / (R^2 + (u . R)^2)^(3/2) (Kan et al., section 4).
template <class T>
class MovingKernel {
 public:
  using Real = T;
  static constexpr std::size_t components = 6;
  static constexpr std::size_t tile = register_factor;

  explicit MovingKernel(const PairLaw& law)
      : softening_(softening_squared<T>(law)), unstretch_(splat<T>(1 / law.gamma)) {}

  static void prepare(const PairLaw& law, SourceBuffer<T>& sources) { sources.derive_kinematics(law); }

  HWY_INLINE void add(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& x,
                      std::array<Pack<T>, components>& sums) const {
    const auto along = dot(load_momentum(sources, i), x);
    const auto z = x.z * unstretch_;
    const auto square = hn::MulAdd(x.x, x.x, hn::MulAdd(x.y, x.y, hn::MulAdd(z, z, softening_)));
    const auto factor = over_root_cubed(load(&sources.charge[i]), hn::MulAdd(along, along, square));
    add_moving_field(sources, i, {factor * x.x, factor * x.y, factor * x.z}, sums);
  }

 private:
  Pack<T> softening_;
  Pack<T> unstretch_;
};

/// Uniform ellipsoids with any momentum: the static field in each one's rest frame, boosted back.
template <class T>
class ShapedKernel {
 public:
  using Real = T;
  static constexpr std::size_t components = 6;
  static constexpr std::size_t tile = 1;

  explicit ShapedKernel(const PairLaw& law)
      : ellipsoid_(*law.shape), gamma_(splat<T>(law.gamma)), unstretch_(splat<T>(1 / law.gamma)) {}

  static void prepare(const PairLaw& law, SourceBuffer<T>& sources) {
    sources.derive_kinematics(law);
    for (std::size_t i = 0; i < sources.size; i += lanes<T>) {
      const auto gamma = load(&sources.relative_gamma[i]) * splat<T>(law.gamma);
      const auto per_gamma = splat<T>(1) / hn::MulAdd(gamma, gamma, gamma);
      hn::Store(per_gamma * gamma, Tag<T>(), &sources.boost[i]);
      hn::Store(per_gamma, Tag<T>(), &sources.boost_per_gamma[i]);
    }
  }

  HWY_INLINE void add(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& x,
                      std::array<Pack<T>, components>& sums) const {
    // The rest-frame offset is R + u (u . R) / (gamma + 1).
    const Pack3<T> w = load_momentum(sources, i);
    const auto uz = w.z * gamma_;
    const auto shift = dot(w, x) * load(&sources.boost[i]);
    const Pack3<T> rest{hn::MulAdd(w.x, shift, x.x), hn::MulAdd(w.y, shift, x.y),
                        hn::MulAdd(uz, shift, x.z * unstretch_)};
    const Pack3<T> f = ellipsoid_.factors(rest);
    // The kernel is E' - u (u . E') / (gamma (gamma + 1)). The part f.z * rest of E' gives f.z * R exactly,
    // which leaves nothing to cancel.
    const auto tilt =
        hn::MulAdd(w.x * rest.x, f.x - f.z, w.y * rest.y * (f.y - f.z)) * load(&sources.boost_per_gamma[i]);
    const auto along = hn::MulAdd(f.z, shift, tilt);
    const auto q = load(&sources.charge[i]);
    add_moving_field(
        sources, i,
        {q * hn::NegMulAdd(w.x, along, f.x * rest.x), q * hn::NegMulAdd(w.y, along, f.y * rest.y),
         q * hn::NegMulAdd(uz * gamma_, tilt, f.z * x.z)},
        sums);
  }

 private:
  EllipsoidField<T> ellipsoid_;
  Pack<T> gamma_;
  Pack<T> unstretch_;
};

}  // namespace hornbeam::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
