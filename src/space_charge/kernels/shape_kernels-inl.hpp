// Pair kernels for macroparticles that are not round. Each is the exact field of a rigid body of charge in
// uniform motion. A source's rest-frame distance is rho^2 = X^2 + Y^2 + (Z / gamma0)^2 + (w . X)^2.
#if defined(HORNBEAM_SHAPE_KERNELS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HORNBEAM_SHAPE_KERNELS_INL
#undef HORNBEAM_SHAPE_KERNELS_INL
#else
#define HORNBEAM_SHAPE_KERNELS_INL
#endif

#include "space_charge/kernels/pair_kernels-inl.hpp"
#include "space_charge/kernels/shape_fields-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

/// A target as a spheroid sees it in its rest frame.
template <class T>
struct SpheroidView {
  Pack<T> distance_squared;
  Pack<T> along_short_squared;
  Pack3<T> axial_part;  ///< of the offset X, along the axis of symmetry
};

/// Rods that lie along the frame's z axis, whichever way they move. With n = wz^2 + 1 / gamma0^2 and
/// a = wx X + wy Y, the distance along a rod is sqrt(n) (Z + a wz / n), and the squared distance from its
/// axis is X^2 + Y^2 + a^2 / (n gamma0^2).
template <class T>
struct RodGeometry {
  using Field = SpheroidField<T, ShapeKind::rod>;

  static HWY_INLINE Pack3<T> derive(const Pack3<T>& w, Pack<T> /*g*/, Pack<T> inverse_gamma_squared) {
    const auto n = hn::MulAdd(w.z, w.z, inverse_gamma_squared);
    const auto per_n = splat<T>(1) / n;
    return {n, w.z * per_n, inverse_gamma_squared * per_n};
  }

  static HWY_INLINE SpheroidView<T> view(const Pack3<T>& w, const Pack3<T>& derived, const Pack3<T>& x,
                                         Pack<T> /*inverse_gamma_squared*/) {
    const auto a = hn::MulAdd(w.x, x.x, w.y * x.y);
    const auto along = hn::MulAdd(a, derived.y, x.z);
    const auto across_squared = hn::MulAdd(a * a, derived.z, hn::MulAdd(x.x, x.x, x.y * x.y));
    return {hn::MulAdd(along * along, derived.x, across_squared),
            across_squared,
            {splat<T>(0), splat<T>(0), along}};
  }
};

/// Discs that lie in the frame's xy plane, whichever way they move. With n = 1 + wx^2 + wy^2, the height
/// above a disc is Z g / sqrt(n), and its normal leans by -(wx, wy) wz / n.
template <class T>
struct DiscGeometry {
  using Field = SpheroidField<T, ShapeKind::disc>;

  static HWY_INLINE Pack3<T> derive(const Pack3<T>& w, Pack<T> g, Pack<T> /*inverse_gamma_squared*/) {
    const auto per_n = splat<T>(1) / hn::MulAdd(w.x, w.x, hn::MulAdd(w.y, w.y, splat<T>(1)));
    const auto lean = hn::Neg(w.z * per_n);
    return {w.x * lean, w.y * lean, g * g * per_n};
  }

  static HWY_INLINE SpheroidView<T> view(const Pack3<T>& w, const Pack3<T>& derived, const Pack3<T>& x,
                                         Pack<T> inverse_gamma_squared) {
    const auto along = dot(w, x);
    const auto z_squared = x.z * x.z;
    const auto lab_squared = hn::MulAdd(z_squared, inverse_gamma_squared, hn::MulAdd(x.x, x.x, x.y * x.y));
    return {hn::MulAdd(along, along, lab_squared),
            z_squared * derived.z,
            {derived.x * x.z, derived.y * x.z, x.z}};
  }
};

/// A spheroid's field is one long chain of dependent operations. In three passes over the sources, the links
/// are short enough for the processor to overlap, which doubles the speed.
template <class T, class Geometry>
class SpheroidKernel {
 public:
  using Real = T;
  static constexpr std::size_t components = 6;
  static constexpr std::size_t tile = 1;

  explicit SpheroidKernel(const PairLaw& law)
      : field_(*law.shape), inverse_gamma_squared_(splat<T>(1 / (law.gamma * law.gamma))) {}

  void prepare(const PairLaw& law, SourceBuffer<T>& sources) const {
    sources.derive_kinematics(law);
    for (std::size_t i = 0; i < sources.size; i += lanes<T>) {
      const Pack3<T> derived = Geometry::derive(load_at(sources.momentum, i),
                                                load(&sources.relative_gamma[i]), inverse_gamma_squared_);
      hn::Store(derived.x, Tag<T>(), &sources.for_shape[0][i]);
      hn::Store(derived.y, Tag<T>(), &sources.for_shape[1][i]);
      hn::Store(derived.z, Tag<T>(), &sources.for_shape[2][i]);
    }
  }

  /// The first two passes.
  HWY_INLINE void begin_target(const SourceBuffer<T>& sources, const Pack3<T>& target) {
    const typename Geometry::Field field = field_;
    const std::size_t size = sources.size;
    for (std::size_t i = 0; i < size; i += lanes<T>) {
      const SpheroidView<T> seen = view(sources, i, target - load_at(sources.position, i));
      hn::Store(field.confocal_short_squared(seen.distance_squared, seen.along_short_squared), Tag<T>(),
                &radial_[i]);
    }
    for (std::size_t i = 0; i < size; i += lanes<T>) {
      const auto [radial, axial] = field.factors(load(&radial_[i]));
      const auto q = load(&sources.charge[i]);
      hn::Store(q * radial, Tag<T>(), &radial_[i]);
      hn::Store(q * axial, Tag<T>(), &axial_[i]);
    }
  }

  HWY_INLINE void add(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& x,
                      std::array<Pack<T>, components>& sums) const {
    const Pack3<T> along = view(sources, i, x).axial_part;
    const Pack3<T> across = x - along;
    const auto radial = load(&radial_[i]);
    const auto axial = load(&axial_[i]);
    add_moving_field(
        sources, i,
        {hn::MulAdd(axial, along.x, radial * across.x), hn::MulAdd(axial, along.y, radial * across.y),
         hn::MulAdd(axial, along.z, radial * across.z)},
        sums);
  }

 private:
  [[nodiscard]] HWY_INLINE SpheroidView<T> view(const SourceBuffer<T>& sources, std::size_t i,
                                                const Pack3<T>& x) const {
    return Geometry::view(load_at(sources.momentum, i), load_at(sources.for_shape, i), x,
                          inverse_gamma_squared_);
  }

  typename Geometry::Field field_;
  Pack<T> inverse_gamma_squared_;
  alignas(64)
      typename SourceBuffer<T>::Values radial_;  ///< between the passes, the confocal spheroid's short axis
  typename SourceBuffer<T>::Values axial_;
};

/// Uniform ellipsoids with any momentum: the static field in each one's rest frame, boosted back.
template <class T>
class EllipsoidKernel {
 public:
  using Real = T;
  static constexpr std::size_t components = 6;
  static constexpr std::size_t tile = 1;

  explicit EllipsoidKernel(const PairLaw& law)
      : ellipsoid_(*law.shape), gamma_(splat<T>(law.gamma)), unstretch_(splat<T>(1 / law.gamma)) {}

  /// Derives 1 / (gamma + 1), and that over gamma.
  static void prepare(const PairLaw& law, SourceBuffer<T>& sources) {
    sources.derive_kinematics(law);
    for (std::size_t i = 0; i < sources.size; i += lanes<T>) {
      const auto gamma = load(&sources.relative_gamma[i]) * splat<T>(law.gamma);
      const auto per_gamma = splat<T>(1) / hn::MulAdd(gamma, gamma, gamma);
      hn::Store(per_gamma * gamma, Tag<T>(), &sources.for_shape[0][i]);
      hn::Store(per_gamma, Tag<T>(), &sources.for_shape[1][i]);
    }
  }

  HWY_INLINE void add(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& x,
                      std::array<Pack<T>, components>& sums) const {
    // The rest-frame offset is R + u (u . R) / (gamma + 1).
    const Pack3<T> w = load_at(sources.momentum, i);
    const auto uz = w.z * gamma_;
    const auto shift = dot(w, x) * load(&sources.for_shape[0][i]);
    const Pack3<T> rest{hn::MulAdd(w.x, shift, x.x), hn::MulAdd(w.y, shift, x.y),
                        hn::MulAdd(uz, shift, x.z * unstretch_)};
    const Pack3<T> f = ellipsoid_.factors(rest);
    // The kernel is E' - u (u . E') / (gamma (gamma + 1)). The part f.z * rest of E' gives f.z * R exactly,
    // which leaves nothing to cancel.
    const auto tilt =
        hn::MulAdd(w.x * rest.x, f.x - f.z, w.y * rest.y * (f.y - f.z)) * load(&sources.for_shape[1][i]);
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

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
