// The ways in which a vector of sources acts on one target. Each kernel has its own coordinates: `to_own`
// takes stretched positions there, `add` takes the offsets from the sources to the target, and `add_in_frame`
// brings a target's sum back. `prepare` does once what all targets need of the sources.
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

template <class T>
HWY_INLINE Pack<T> softened_square(const Pack3<T>& x, Pack<T> softening) {
  return hn::MulAdd(x.x, x.x, hn::MulAdd(x.y, x.y, hn::MulAdd(x.z, x.z, softening)));
}

/// A target's S and H, lane by lane.
template <class T>
struct LaneSums {
  /// `field` is charge times kernel.
  HWY_INLINE void add(const Pack3<T>& velocity, const Pack3<T>& field) {
    s = s + field;
    h = add_cross(velocity, field, h);
  }

  Pack3<T> s;
  Pack3<T> h;
};

HWY_INLINE void add_to(FieldSum& sum, std::size_t first, const Vec3& more) {
  sum[first] += more.x;
  sum[first + 1] += more.y;
  sum[first + 2] += more.z;
}

/// Points that move with the frame: Coulomb's law.
template <class T, Finish How>
class ComovingKernel {
 public:
  using Real = T;
  static constexpr bool needs_momenta = false;
  static constexpr std::size_t tile = 2 * register_factor;

  ComovingKernel(const PairLaw& law, const ShapeLaw* /*shape*/) : softening_(softening_squared<T>(law)) {}

  static HWY_INLINE Pack3<T> to_own(const Pack3<T>& x) { return x; }

  static void prepare(const PairLaw& /*law*/, SourceBuffer<T>& /*sources*/) {}

  HWY_INLINE void add(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& x,
                      LaneSums<T>& sums) const {
    sums.s =
        add_scaled(over_root_cubed<How>(load(&sources.charge[i]), softened_square(x, softening_)), x, sums.s);
  }

  static HWY_INLINE void add_in_frame(const LaneSums<T>& sums, FieldSum& to) {
    add_to(to, 0, root_cubed_unit<T, How> * sum_lanes(sums.s));
  }

 private:
  Pack<T> softening_;
};

/// Points or uniform spheres with any momentum. Outside a sphere, R / (R^2 + (u . R)^2)^(3/2) (Kan et al.,
/// section 4). Its own coordinates are the laboratory's, without the stretch.
template <class T, Finish How>
class MovingKernel {
 public:
  using Real = T;
  static constexpr bool needs_momenta = true;
  static constexpr std::size_t tile = register_factor;

  MovingKernel(const PairLaw& law, const ShapeLaw* sphere)
      : softening_(softening_squared<T>(law)),
        core_squared_(splat<T>(sphere != nullptr ? sphere->size * sphere->size : 0)),
        unstretch_(splat<T>(1 / law.gamma)),
        gamma_(law.gamma) {}

  [[nodiscard]] HWY_INLINE Pack3<T> to_own(const Pack3<T>& x) const { return {x.x, x.y, x.z * unstretch_}; }

  void prepare(const PairLaw& law, SourceBuffer<T>& sources) {
    for (std::size_t i = 0; i < sources.size; i += lanes<T>) {
      store_at(to_own(sources.derive_velocity(law, i)), velocity_, i);
      store_at(to_own(load_at(sources.position, i)), sources.position, i);
      hn::Store(load(&sources.momentum[2][i]) * splat<T>(gamma_), Tag<T>(), &sources.momentum[2][i]);
    }
  }

  HWY_INLINE void add(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& x,
                      LaneSums<T>& sums) const {
    const auto along = dot(load_at(sources.momentum, i), x);
    const auto square = softened_square(x, softening_);
    const auto factor = over_root_cubed<How>(load(&sources.charge[i]),
                                             hn::Max(hn::MulAdd(along, along, square), core_squared_));
    sums.add(load_at(velocity_, i), {factor * x.x, factor * x.y, factor * x.z});
  }

  HWY_INLINE void add_in_frame(const LaneSums<T>& sums, FieldSum& to) const {
    const Vec3 s = root_cubed_unit<T, How> * sum_lanes(sums.s);
    const Vec3 h = root_cubed_unit<T, How> * sum_lanes(sums.h);
    add_to(to, 0, {s.x, s.y, gamma_ * s.z});
    add_to(to, 3, {gamma_ * h.x, gamma_ * h.y, h.z});
  }

 private:
  Pack<T> softening_;
  Pack<T> core_squared_;
  Pack<T> unstretch_;
  double gamma_;
  alignas(64) typename SourceBuffer<T>::Columns velocity_;
};

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
