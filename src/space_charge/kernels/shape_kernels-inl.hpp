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
/// That field is one long chain of dependent operations. In two passes over the sources, the links are
/// short enough for the processor to overlap.
template <class T, class Field>
class ShapeKernel {
 public:
  using Real = T;
  static constexpr bool needs_momenta = true;
  static constexpr std::size_t tile = 1;

  ShapeKernel(const PairLaw& /*law*/, const ShapeLaw* shape) : shape_(*shape), field_(*shape) {}

  [[nodiscard]] HWY_INLINE Pack3<T> to_own(const Pack3<T>& x) const {
    const auto per_size = splat<T>(1 / shape_.size);
    return transform<T>(shape_.to_own, {x.x * per_size, x.y * per_size, x.z * per_size});
  }

  void prepare(const PairLaw& law, SourceBuffer<T>& sources) {
    // In the frame's coordinates, the form is X^2 + Y^2 + (Z / gamma0)^2 + (w . X)^2.
    const auto at_rest = [&](std::size_t j, std::size_t k) {
      const Vec3& a = shape_.axes[j];
      const Vec3& b = shape_.axes[k];
      return splat<T>(a.x * b.x + a.y * b.y + a.z * b.z / (law.gamma * law.gamma));
    };
    const Pack3<T> diagonal{at_rest(0, 0), at_rest(1, 1), at_rest(2, 2)};
    const Pack3<T> mixed{at_rest(0, 1), at_rest(0, 2), at_rest(1, 2)};
    for (std::size_t i = 0; i < sources.size; i += lanes<T>) {
      const Pack3<T> w = transform(shape_.axes, load_at(sources.momentum, i));
      const auto xy = hn::MulAdd(w.x, w.y, mixed.x);
      const auto xz = hn::MulAdd(w.x, w.z, mixed.y);
      const auto first = hn::MulAdd(w.x, w.x, diagonal.x);
      const auto per_x = inverse_root(first);
      const auto u_xy = xy * per_x * per_x;
      const auto u_xz = xz * per_x * per_x;
      const auto second = hn::NegMulAdd(u_xy, xy, hn::MulAdd(w.y, w.y, diagonal.y));
      const auto yz = hn::NegMulAdd(u_xy, xz, hn::MulAdd(w.y, w.z, mixed.z));
      const auto per_y = inverse_root(second);
      const auto u_yz = yz * per_y * per_y;
      const auto third = hn::NegMulAdd(u_yz, yz, hn::NegMulAdd(u_xz, xz, hn::MulAdd(w.z, w.z, diagonal.z)));
      store_at({u_xy, hn::MulSub(u_xy, u_yz, u_xz), u_yz}, shear_, i);
      store_at({first * per_x, second * per_y, third * inverse_root(third)}, root_diagonal_, i);
      store_at({xy * per_x, xz * per_x, yz * per_y}, root_mixed_, i);
      store_at(to_own(load_at(sources.position, i)), sources.position, i);
      store_at(transform<T>(shape_.to_own, sources.derive_velocity(law, i)), sources.momentum, i);
    }
  }

  /// Makes the first pass, and returns the field that `add` needs for the second.
  HWY_INLINE Field begin_target(const SourceBuffer<T>& sources, const Pack3<T>& target, double sharpening) {
    const Field field = field_.shrunk(splat<T>(sharpening));
    const std::size_t size = sources.size;
    for (std::size_t i = 0; i < size; i += lanes<T>) {
      const Pack3<T> x = target - load_at(sources.position, i);
      const Pack3<T> d = load_at(root_diagonal_, i);
      const Pack3<T> m = load_at(root_mixed_, i);
      located_[i / lanes<T>] =
          field.locate({dot<T>({d.x, m.x, m.y}, x), hn::MulAdd(d.y, x.y, m.z * x.z), d.z * x.z});
    }
    return field;
  }

  HWY_INLINE void add(const Field& field, const SourceBuffer<T>& sources, std::size_t i, const Pack3<T>& x,
                      LaneSums<T>& sums) const {
    const Pack3<T> f = field.factors(load(&sources.charge[i]), located_[i / lanes<T>]);
    const Pack3<T> u = load_at(shear_, i);
    // U^-1 f U X, by the differences of the factors, one of which is zero for a spheroid.
    Pack3<T> k{f.x * x.x, f.y * x.y, f.z * x.z};
    if constexpr (Field::kind != ShapeKind::rod) {
      const auto excess = (f.z - f.y) * x.z;
      k.x = hn::MulAdd(u.y, excess, k.x);
      k.y = hn::NegMulAdd(u.z, excess, k.y);
    }
    if constexpr (Field::kind != ShapeKind::disc) {
      const auto lean = hn::MulSub(u.x, hn::MulAdd(u.z, x.z, x.y), u.y * x.z);
      k.x = hn::MulAdd(f.x - f.y, lean, k.x);
    }
    sums.add(load_at(sources.momentum, i), k);
  }

  HWY_INLINE void add_in_frame(const LaneSums<T>& sums, FieldSum& to) const {
    const auto& [a, b, c] = shape_.axes;
    const double scale = 1 / (shape_.size * shape_.size);
    const Vec3 s = scale * sum_lanes(sums.s);
    const Vec3 h = scale * sum_lanes(sums.h);
    add_to(to, 0, s.x * a + s.y * b + s.z * c);
    add_to(to, 3, h.x * cross(b, c) + h.y * cross(c, a) + h.z * cross(a, b));
  }

 private:
  using Columns = typename SourceBuffer<T>::Columns;

  const ShapeLaw shape_;
  Field field_;
  alignas(64) Columns shear_;  ///< the elements xy of U, xz of its inverse, and yz of U
  Columns root_diagonal_;      ///< of sqrt(D) U
  Columns root_mixed_;         ///< its elements xy, xz and yz
  std::array<typename Field::Located, SourceBuffer<T>::capacity / lanes<T>> located_;  ///< between the passes
};

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
