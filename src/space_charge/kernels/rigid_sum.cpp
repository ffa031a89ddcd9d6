#include "space_charge/kernels/rigid_sum.hpp"

#include <algorithm>
#include <cstring>

#include "core/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/kernels/rigid_sum.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/pair_kernels-inl.hpp"
#include "space_charge/kernels/shape_fields-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

using Floats = Pack<float>;

/// Here the targets lie in the lanes, each in two with a source of its own, so that a leaf leaves few lanes
/// idle.
inline constexpr std::size_t lanes_per_target = std::min<std::size_t>(2, lanes<float>);
inline constexpr std::size_t targets_per_vector = lanes<float> / lanes_per_target;

/// One of the four values of the sources of a step, repeated for all targets.
HWY_INLINE Floats source_value(const float* sources, std::size_t step, std::size_t value) {
#if HWY_TARGET == HWY_SCALAR
  return splat<float>(sources[8 * (step / 2) + 2 * value + step % 2]);
#else
  double both = 0;
  std::memcpy(&both, sources + 8 * step + 2 * value, sizeof both);
  return hn::BitCast(Tag<float>(), hn::Set(Tag<double>(), both));
#endif
}

HWY_INLINE Pack3<float> times(const RigidBody::Matrix& matrix, const Pack3<float>& v) {
  const auto& [a, b, c] = matrix;
  return {dot(splat<float>(a[0], a[1], a[2]), v), dot(splat<float>(b[0], b[1], b[2]), v),
          dot(splat<float>(c[0], c[1], c[2]), v)};
}

/// One version of a body.
struct BodyVersion {
  HWY_INLINE BodyVersion(const RigidBody& body, std::int32_t version)
      : sources(body.sources + RigidBody::floats_per_pair * body.starts[version]),
        steps(2 / lanes_per_target * (body.starts[version + 1] - body.starts[version])) {}

  [[nodiscard]] HWY_INLINE Pack3<float> position(std::size_t step) const {
    return {source_value(sources, step, 0), source_value(sources, step, 1), source_value(sources, step, 2)};
  }

  [[nodiscard]] HWY_INLINE Floats charge(std::size_t step) const { return source_value(sources, step, 3); }

  const float* sources;
  std::size_t steps;
};

/// Coulomb's law, in the unit of over_root_cubed.
template <Finish How>
class PointBodies {
 public:
  static constexpr std::size_t components = 3;
  static constexpr double unit = root_cubed_unit<float, How>;

  explicit PointBodies(const PairLaw& law) : softening_(softening_squared<float>(law)) {}

  [[nodiscard]] HWY_INLINE PointBodies shrunk(Floats /*sharpening*/) const { return *this; }

  /// `target` is taken from the body's centre.
  HWY_INLINE void add(const RigidBody& body, std::int32_t version, const Pack3<float>& target,
                      LaneSums<float>& sums) const {
    const BodyVersion sources(body, version);
    Pack3<float> sum = splat<float>(0, 0, 0);
    const auto add_step = [&](std::size_t step, Floats charge) HWY_ATTR {
      const Pack3<float> x = target - sources.position(step);
      sum = add_scaled(over_root_cubed<How>(charge, softened_square(x, softening_)), x, sum);
    };
    std::size_t step = 0;
    if (version == 0 && body.has_equal_charges) {  // which saves one operation of ten, but for the last pair
      for (; step + 2 / lanes_per_target < sources.steps; ++step) {
        add_step(step, splat<float>(1));
      }
      const Floats charge = splat<float>(sources.sources[6]);
      sum = {charge * sum.x, charge * sum.y, charge * sum.z};
    }
    for (; step < sources.steps; ++step) {
      add_step(step, sources.charge(step));
    }
    sums.s = sums.s + sum;
  }

 private:
  Floats softening_;
};

template <class Field>
class ShapedBodies {
 public:
  static constexpr std::size_t components = 6;
  static constexpr double unit = 1;

  explicit ShapedBodies(const Field& field) : field_(field) {}

  [[nodiscard]] HWY_INLINE ShapedBodies shrunk(Floats sharpening) const {
    return ShapedBodies(field_.shrunk(sharpening));
  }

  HWY_INLINE void add(const RigidBody& body, std::int32_t version, const Pack3<float>& target,
                      LaneSums<float>& sums) const {
    const Pack3<float> at_rest = field_at_rest({body, version}, times(body.to_rest, target));
    sums.add(splat<float>(body.velocity[0], body.velocity[1], body.velocity[2]), times(body.to_sum, at_rest));
  }

 private:
  /// The static field at `target`, both in the body's own coordinates.
  [[nodiscard]] HWY_INLINE Pack3<float> field_at_rest(const BodyVersion& sources,
                                                      const Pack3<float>& target) const {
    Pack3<float> sum = splat<float>(0, 0, 0);
    const auto add_step = [&](std::size_t step, const typename Field::Located& located) HWY_ATTR {
      const Pack3<float> x = target - sources.position(step);
      const Pack3<float> f = field_.factors(sources.charge(step), located);
      sum = {hn::MulAdd(f.x, x.x, sum.x), hn::MulAdd(f.y, x.y, sum.y), hn::MulAdd(f.z, x.z, sum.z)};
    };
    if constexpr (Field::kind == ShapeKind::sphere) {
      for (std::size_t step = 0; step < sources.steps; ++step) {
        add_step(step, field_.locate(target - sources.position(step)));
      }
    } else {  // in two passes, as in ShapeKernel
      std::array<typename Field::Located, most_in_rigid_body / lanes_per_target> located;
      for (std::size_t step = 0; step < sources.steps; ++step) {
        located[step] = field_.locate(target - sources.position(step));
      }
      for (std::size_t step = 0; step < sources.steps; ++step) {
        add_step(step, located[step]);
      }
    }
    return sum;
  }

  Field field_;
};

/// From each body's centre to the origin of the targets.
using BodyShifts = std::array<std::array<float, 3>, BodyList::capacity>;

/// For one vector of targets, from `first` on.
template <class Kernel>
HWY_NOINLINE void sum_bodies_at(const Kernel& full_size, const BodyList& list, const BodyShifts& shifts,
                                const PairSum& job, std::size_t first, FieldSum* sums) {
  const std::size_t count = std::min(targets_per_vector, job.targets.count - first);
  std::array<std::array<float, lanes<float>>, 3> values;
  std::array<float, lanes<float>> sharpening;
  for (std::size_t lane = 0; lane < lanes<float>; ++lane) {
    const std::size_t i = first + std::min(lane / lanes_per_target, count - 1);
    for (std::size_t axis = 0; axis < 3; ++axis) {
      values[axis][lane] = static_cast<float>(job.targets.axis[axis][i] - job.origin[axis]);
    }
    sharpening[lane] = job.sharpening != nullptr ? static_cast<float>(job.sharpening[i]) : 1;
  }
  const Kernel kernel = full_size.shrunk(load(sharpening.data()));
  const Pack3<float> targets = load_at(values, 0);
  const auto& versions = list.versions[first / targets_per_group];
  LaneSums<float> found{splat<float>(0, 0, 0), splat<float>(0, 0, 0)};
  for (std::size_t k = 0; k < list.size; ++k) {
    kernel.add(*list.bodies[k], versions[k], targets + splat<float>(shifts[k][0], shifts[k][1], shifts[k][2]),
               found);
  }
  for (std::size_t component = 0; component < Kernel::components; component += 3) {
    store_at(component == 0 ? found.s : found.h, values, 0);
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        const float* const own = &values[axis][lanes_per_target * k];
        sums[first + k][component + axis] +=
            Kernel::unit * (lanes_per_target == 2 ? own[0] + own[1] : own[0]);
      }
    }
  }
}

template <class Kernel>
void sum_bodies_with(const Kernel& kernel, const BodyList& list, const PairSum& job, FieldSum* sums) {
  static_assert(targets_per_group % targets_per_vector == 0);
  BodyShifts shifts;
  for (std::size_t k = 0; k < list.size; ++k) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      shifts[k][axis] = static_cast<float>(job.origin[axis] - list.bodies[k]->centre[axis]);
    }
  }
  for (std::size_t first = 0; first < job.targets.count; first += targets_per_vector) {
    sum_bodies_at(kernel, list, shifts, job, first, sums);
  }
}

template <Finish How>
void sum_bodies_as(const PairLaw& law, const ShapeLaw* shape, const BodyList& list, const PairSum& job,
                   FieldSum* sums) {
  if (shape == nullptr) {
    sum_bodies_with(PointBodies<How>(law), list, job, sums);
  } else if (shape->kind == ShapeKind::sphere) {
    sum_bodies_with(ShapedBodies(SphereField<float, How>(*shape)), list, job, sums);
  } else if (shape->kind == ShapeKind::disc) {
    sum_bodies_with(ShapedBodies(SpheroidField<float, ShapeKind::disc, How>(*shape)), list, job, sums);
  } else if (shape->kind == ShapeKind::rod) {
    sum_bodies_with(ShapedBodies(SpheroidField<float, ShapeKind::rod, How>(*shape)), list, job, sums);
  } else {
    sum_bodies_with(ShapedBodies(EllipsoidField<float>(*shape)), list, job, sums);
  }
}

void sum_rigid_bodies_simd(const PairLaw& law, const BodyList& list, const PairSum& job, FieldSum* sums) {
  const ShapeIndex index = list.bodies.front()->shape;
  const ShapeLaw* const shape = index == no_shape ? nullptr : &law.shapes[index];
  if (rough_error_of(shape != nullptr ? shape->kind : ShapeKind::sphere) <= law.precision) {
    sum_bodies_as<loosest_finish>(law, shape, list, job, sums);
  } else {
    sum_bodies_as<Finish::fine>(law, shape, list, job, sums);
  }
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {

HWY_EXPORT(sum_rigid_bodies_simd);

void sum_rigid_bodies(const PairLaw& law, const BodyList& list, const PairSum& job, FieldSum* sums) {
  HWY_DYNAMIC_DISPATCH(sum_rigid_bodies_simd)(law, list, job, sums);
}

}  // namespace hornbeam::space_charge
#endif
