#include "space_charge/kernels/rigid_sum.hpp"

#include <algorithm>
#include <cstring>

#include "core/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/kernels/rigid_sum.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/shape_fields-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

using Floats = Pack<float>;
using Bodies = std::span<const RigidBody* const>;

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

/// The static field of a body at `target`, both in its own coordinates.
template <class Field>
HWY_INLINE Pack3<float> field_at_rest(const Field& field, const RigidBody& body, const Pack3<float>& target) {
  const float* const sources = body.sources;
  const std::size_t steps = 2 / lanes_per_target * body.pairs;
  const auto offset = [&](std::size_t step) HWY_ATTR {
    return target - Pack3<float>{source_value(sources, step, 0), source_value(sources, step, 1),
                                 source_value(sources, step, 2)};
  };
  Pack3<float> sum = splat<float>(0, 0, 0);
  const auto add = [&](std::size_t step, const typename Field::Located& located) HWY_ATTR {
    const Pack3<float> x = offset(step);
    const Pack3<float> f = field.factors(source_value(sources, step, 3), located);
    sum = {hn::MulAdd(f.x, x.x, sum.x), hn::MulAdd(f.y, x.y, sum.y), hn::MulAdd(f.z, x.z, sum.z)};
  };
  if constexpr (Field::kind == ShapeKind::sphere) {
    for (std::size_t step = 0; step < steps; ++step) {
      add(step, field.locate(offset(step)));
    }
  } else {  // in two passes, as in ShapeKernel
    std::array<typename Field::Located, most_in_rigid_body / lanes_per_target> located;
    for (std::size_t step = 0; step < steps; ++step) {
      located[step] = field.locate(offset(step));
    }
    for (std::size_t step = 0; step < steps; ++step) {
      add(step, located[step]);
    }
  }
  return sum;
}

/// For one vector of targets, from `first` on.
template <class Field>
HWY_NOINLINE void sum_bodies_at(const Field& full_size, Bodies bodies, const PairSum& job, std::size_t first,
                                FieldSum* sums) {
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
  const Field field = full_size.shrunk(load(sharpening.data()));
  const Pack3<float> targets = load_at(values, 0);
  Pack3<float> s = splat<float>(0, 0, 0);
  Pack3<float> h = s;
  for (const RigidBody* body : bodies) {
    const Vec3 shift = as_vec3(job.origin) - as_vec3(body->centre);
    const Pack3<float> at_rest = times(body->to_rest, targets + splat<float>(shift.x, shift.y, shift.z));
    const Pack3<float> more = times(body->to_sum, field_at_rest(field, *body, at_rest));
    s = s + more;
    h = add_cross(splat<float>(body->velocity[0], body->velocity[1], body->velocity[2]), more, h);
  }
  for (const std::size_t component : {0, 3}) {
    store_at(component == 0 ? s : h, values, 0);
    for (std::size_t lane = 0; lane < lanes_per_target * count; ++lane) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        sums[first + lane / lanes_per_target][component + axis] += values[axis][lane];
      }
    }
  }
}

template <class Field>
void sum_bodies_with(const ShapeLaw& shape, Bodies bodies, const PairSum& job, FieldSum* sums) {
  const Field field(shape);
  for (std::size_t first = 0; first < job.targets.count; first += targets_per_vector) {
    sum_bodies_at(field, bodies, job, first, sums);
  }
}

template <Finish How>
void sum_bodies_as(const ShapeLaw& shape, Bodies bodies, const PairSum& job, FieldSum* sums) {
  if (shape.kind == ShapeKind::sphere) {
    sum_bodies_with<SphereField<float, How>>(shape, bodies, job, sums);
  } else if (shape.kind == ShapeKind::disc) {
    sum_bodies_with<SpheroidField<float, ShapeKind::disc, How>>(shape, bodies, job, sums);
  } else if (shape.kind == ShapeKind::rod) {
    sum_bodies_with<SpheroidField<float, ShapeKind::rod, How>>(shape, bodies, job, sums);
  } else {
    sum_bodies_with<EllipsoidField<float>>(shape, bodies, job, sums);
  }
}

/// All `bodies` have one shape.
void sum_rigid_bodies_simd(const PairLaw& law, Bodies bodies, const PairSum& job, FieldSum* sums) {
  const ShapeLaw& shape = law.shapes[bodies.front()->shape];
  if (rough_error_of(shape.kind) <= law.precision) {
    sum_bodies_as<loosest_finish>(shape, bodies, job, sums);
  } else {
    sum_bodies_as<Finish::fine>(shape, bodies, job, sums);
  }
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {

HWY_EXPORT(sum_rigid_bodies_simd);

void sum_rigid_bodies(const PairLaw& law, std::span<const RigidBody* const> bodies, const PairSum& job,
                      FieldSum* sums) {
  for (auto first = bodies.begin(); first != bodies.end();) {
    const auto last = std::find_if(first, bodies.end(),
                                   [&](const RigidBody* body) { return body->shape != (*first)->shape; });
    HWY_DYNAMIC_DISPATCH(sum_rigid_bodies_simd)(law, {first, last}, job, sums);
    first = last;
  }
}

}  // namespace hornbeam::space_charge
#endif
