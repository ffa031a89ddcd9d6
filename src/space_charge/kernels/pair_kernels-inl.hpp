// The ways in which a vector of sources acts on one target. `add` takes the offsets X from the
// sources to the target in stretched coordinates.
#if defined(HORNBEAM_PAIR_KERNELS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HORNBEAM_PAIR_KERNELS_INL
#undef HORNBEAM_PAIR_KERNELS_INL
#else
#define HORNBEAM_PAIR_KERNELS_INL
#endif

#include "space_charge/kernels/source_buffer-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

/// Vector registers decide how many targets share one pass over the sources.
inline constexpr std::size_t register_factor = HWY_ARCH_X86 && HWY_TARGET > HWY_AVX3 ? 1 : 2;

/// The floor keeps 1 / distance^3 finite, so that coincident points give 0 and not 0 * infinity.
template <class T>
HWY_INLINE Pack<T> softening_squared(const PairLaw& law) {
  return splat<T>(law.softening * law.softening + (std::is_same_v<T, float> ? 1e-24 : 1e-200));
}

/// Adds `field`, which is charge times kernel, to S and H.
template <class T>
HWY_INLINE void add_moving_field(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& field,
                                 std::array<Pack<T>, 6>& sums) {
  const auto g = load(&sources.relative_gamma[i]);
  const Pack3<T> e{load(&sources.momentum[0][i]), load(&sources.momentum[1][i]),
                   load(&sources.rest_momentum_z[i])};
  const Pack3<T> h = add_cross(e, field, {sums[3], sums[4], sums[5]});
  sums = {hn::MulAdd(g, field.x, sums[0]),
          hn::MulAdd(g, field.y, sums[1]),
          hn::MulAdd(g, field.z, sums[2]),
          h.x,
          h.y,
          h.z};
}

/// Points that move with the frame: Coulomb's law.
template <class T>
class ComovingKernel {
 public:
  using Real = T;
  static constexpr std::size_t components = 3;
  static constexpr std::size_t tile = 2 * register_factor;

  ComovingKernel(const PairLaw& law, const ShapeLaw* /*shape*/) : softening_(softening_squared<T>(law)) {}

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

/// Points or uniform spheres with any momentum. Outside a sphere, R / (R^2 + (u . R)^2)^(3/2) (Kan et al.,
/// section 4).
template <class T>
class MovingKernel {
 public:
  using Real = T;
  static constexpr std::size_t components = 6;
  static constexpr std::size_t tile = register_factor;

  MovingKernel(const PairLaw& law, const ShapeLaw* sphere)
      : softening_(softening_squared<T>(law)),
        core_squared_(splat<T>(sphere != nullptr ? sphere->size * sphere->size : 0)),
        unstretch_(splat<T>(1 / law.gamma)) {}

  static void prepare(const PairLaw& law, SourceBuffer<T>& sources) { sources.derive_kinematics(law); }

  HWY_INLINE void add(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& x,
                      std::array<Pack<T>, components>& sums) const {
    const auto along = dot(load_at(sources.momentum, i), x);
    const auto z = x.z * unstretch_;
    const auto square = hn::MulAdd(x.x, x.x, hn::MulAdd(x.y, x.y, hn::MulAdd(z, z, softening_)));
    const auto factor =
        over_root_cubed(load(&sources.charge[i]), hn::Max(hn::MulAdd(along, along, square), core_squared_));
    add_moving_field(sources, i, {factor * x.x, factor * x.y, factor * x.z}, sums);
  }

 private:
  Pack<T> softening_;
  Pack<T> core_squared_;
  Pack<T> unstretch_;
};

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
