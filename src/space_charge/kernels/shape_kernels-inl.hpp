// The pair kernel for macroparticles that are not round: the exact field of a rigid body of charge in uniform
// motion. Whichever way a source moves, its longest axis and the plane of its two longer ones keep the
// directions that the shape has in the laboratory.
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

/// It works in the shape's own coordinates. A source's squared rest-frame distance is a quadratic form in
/// those, which is split as U^T D U, with D diagonal and U upper triangular with a unit diagonal. Then
/// sqrt(D) U X is the offset along the source's own axes, and the kernel is U^-1 f U X, with the factors f of
/// the static field.
///
/// That field is one long chain of dependent operations. In three passes over the sources, the links are
/// short enough for the processor to overlap, which doubles the speed.
template <class T, class Field>
class ShapeKernel {
 public:
  using Real = T;
  static constexpr std::size_t components = 6;
  static constexpr std::size_t tile = 1;

  ShapeKernel(const PairLaw& /*law*/, const ShapeLaw* shape) : shape_(*shape), field_(*shape) {}

  void prepare(const PairLaw& law, SourceBuffer<T>& sources) {
    sources.derive_kinematics(law);
    // In the frame's coordinates, the form is X^2 + Y^2 + (Z / gamma0)^2 + (w . X)^2.
    const auto at_rest = [&](std::size_t j, std::size_t k) {
      const Vec3& a = shape_.axes[j];
      const Vec3& b = shape_.axes[k];
      return splat<T>(a.x * b.x + a.y * b.y + a.z * b.z / (law.gamma * law.gamma));
    };
    const Pack3<T> diagonal{at_rest(0, 0), at_rest(1, 1), at_rest(2, 2)};
    const Pack3<T> mixed{at_rest(0, 1), at_rest(0, 2), at_rest(1, 2)};
    for (std::size_t i = 0; i < sources.size; i += lanes<T>) {
      const Pack3<T> momentum = load_at(sources.momentum, i);
      const Pack3<T> w = transform(shape_.axes, momentum);
      const auto xy = hn::MulAdd(w.x, w.y, mixed.x);
      const auto xz = hn::MulAdd(w.x, w.z, mixed.y);
      const auto first = hn::MulAdd(w.x, w.x, diagonal.x);
      const auto u_xy = xy / first;
      const auto u_xz = xz / first;
      const auto second = hn::NegMulAdd(u_xy, xy, hn::MulAdd(w.y, w.y, diagonal.y));
      const auto yz = hn::NegMulAdd(u_xy, xz, hn::MulAdd(w.y, w.z, mixed.z));
      const auto u_yz = yz / second;
      const auto third = hn::NegMulAdd(u_yz, yz, hn::NegMulAdd(u_xz, xz, hn::MulAdd(w.z, w.z, diagonal.z)));
      store_at({u_xy, u_xz, u_yz}, shear_, i);
      store_at({first, second, third}, stretch_, i);
      store_at(in_own_coordinates(load_at(sources.position, i)), sources.position, i);
      const Pack3<T> e =
          transform<T>(shape_.to_own, {momentum.x, momentum.y, load(&sources.rest_momentum_z[i])});
      hn::Store(e.x, Tag<T>(), &sources.momentum[0][i]);
      hn::Store(e.y, Tag<T>(), &sources.momentum[1][i]);
      hn::Store(e.z, Tag<T>(), &sources.rest_momentum_z[i]);
    }
  }

  /// Turns `target` into the shape's coordinates, and makes the first two passes.
  HWY_INLINE void begin_target(const SourceBuffer<T>& sources, Pack3<T>& target, double sharpening) {
    target = in_own_coordinates(target);
    const Pack3<T> place = target;
    const Field field = field_;
    const std::size_t size = sources.size;
    const auto zoom = splat<T>(1 / (sharpening * sharpening));
    for (std::size_t i = 0; i < size; i += lanes<T>) {
      const Pack3<T> x = sheared(i, place - load_at(sources.position, i));
      const Pack3<T> d = load_at(stretch_, i);
      field.locate({d.x * x.x * x.x, d.y * x.y * x.y, d.z * x.z * x.z}, zoom, factors_, i);
    }
    for (std::size_t i = 0; i < size; i += lanes<T>) {
      field.finish(load(&sources.charge[i]), factors_, i);
    }
    scale_ = 1 / (sharpening * sharpening * sharpening * shape_.size * shape_.size);
  }

  HWY_INLINE void add(const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& offset,
                      std::array<Pack<T>, components>& sums) const {
    const Pack3<T> x = sheared(i, offset);
    const Pack3<T> u = load_at(shear_, i);
    const Pack3<T> f = Field::finished(factors_, i);
    const auto z = f.z * x.z;
    const auto y = hn::NegMulAdd(u.z, z, f.y * x.y);
    add_moving_field(sources, i, {hn::NegMulAdd(u.x, y, hn::NegMulAdd(u.y, z, f.x * x.x)), y, z}, sums);
  }

  /// Turns the last target's sum back into the frame's coordinates.
  [[nodiscard]] HWY_INLINE FieldSum end_target(const FieldSum& sum) const {
    const auto& [a, b, c] = shape_.axes;
    const Vec3 s = scale_ * (sum[0] * a + sum[1] * b + sum[2] * c);
    const Vec3 h = scale_ * (sum[3] * cross(b, c) + sum[4] * cross(c, a) + sum[5] * cross(a, b));
    return {s.x, s.y, s.z, h.x, h.y, h.z};
  }

 private:
  using Columns = std::array<typename SourceBuffer<T>::Values, 3>;

  [[nodiscard]] HWY_INLINE Pack3<T> in_own_coordinates(const Pack3<T>& x) const {
    const auto per_size = splat<T>(1 / shape_.size);
    return transform<T>(shape_.to_own, {x.x * per_size, x.y * per_size, x.z * per_size});
  }

  [[nodiscard]] HWY_INLINE Pack3<T> sheared(std::size_t i, const Pack3<T>& x) const {
    const Pack3<T> u = load_at(shear_, i);
    return {hn::MulAdd(u.x, x.y, hn::MulAdd(u.y, x.z, x.x)), hn::MulAdd(u.z, x.z, x.y), x.z};
  }

  const ShapeLaw& shape_;
  Field field_;
  double scale_ = 1;
  alignas(64) Columns shear_;  ///< U's elements xy, xz and yz
  Columns stretch_;            ///< D
  Columns factors_;            ///< the field's own, between the passes
};

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
