#include "space_charge/kernels/pair_sum.hpp"

#include <algorithm>
#include <utility>

#include "core/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/kernels/pair_sum.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/shape_kernels-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

template <class Kernel>
class PairSummer {
 public:
  PairSummer(const PairLaw& law, const ShapeLaw* shape, const PairSum& job, FieldSum* sums)
      : kernel_(law, shape), law_(law), job_(job), sums_(sums) {}

  void run() {
    for (const SourceRun& run : job_.sources) {
      if (run.proxy_charge != nullptr) {
        for (std::size_t stream = 0; stream < (with_momentum ? run.streams : 1); ++stream) {
          make_room(run.count);
          buffer_.template add_proxies<with_momentum>(run, stream, job_.origin);
        }
        continue;
      }
      for (std::size_t done = 0; done < run.count;) {
        make_room(1);
        const std::size_t count = std::min(run.count - done, buffer_.capacity - buffer_.size);
        buffer_.template add_particles<with_momentum>(*job_.particles, run.first + done, count, job_.origin);
        done += count;
      }
    }
    make_room(buffer_.capacity);
  }

 private:
  using T = typename Kernel::Real;
  static constexpr bool with_momentum = Kernel::needs_momenta;
  static constexpr std::size_t targets_at_once = 128;

  HWY_INLINE void make_room(std::size_t count) {
    if (buffer_.size + count > buffer_.capacity) {
      flush();
    }
  }

  HWY_NOINLINE void flush() {
    buffer_.template pad<with_momentum>();
    kernel_.prepare(law_, buffer_);
    for (std::size_t first = 0; first < job_.targets.count; first += targets_at_once) {
      const std::size_t last = std::min(job_.targets.count, first + targets_at_once);
      place_targets(first, last);
      for (std::size_t target = first; target < last;) {
        if (target + Kernel::tile <= last && !excludes_from_tile(target)) {
          sum_tile(target, std::make_index_sequence<Kernel::tile>());
          target += Kernel::tile;
        } else {
          sum_one(target++);
        }
      }
    }
    flushed_ += std::exchange(buffer_.size, 0);
  }

  /// They are rounded just as the sources are, so that a point's offset from itself is zero.
  HWY_INLINE void place_targets(std::size_t first, std::size_t last) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      hn::Store(splat<T>(0), Tag<T>(), &targets_[axis][(last - first - 1) / lanes<T> * lanes<T>]);
      for (std::size_t i = first; i < last; ++i) {
        targets_[axis][i - first] = static_cast<T>(job_.targets.axis[axis][i] - job_.origin[axis]);
      }
    }
    for (std::size_t i = 0; i < last - first; i += lanes<T>) {
      store_at(kernel_.to_own(load_at(targets_, i)), targets_, i);
    }
  }

  [[nodiscard]] HWY_INLINE bool excludes_from_buffer(std::size_t target) const {
    return !job_.excluded.empty() && job_.excluded[target] - flushed_ < buffer_.size;
  }

  [[nodiscard]] HWY_INLINE bool excludes_from_tile(std::size_t first) const {
    bool excludes = false;
    for (std::size_t k = 0; k < Kernel::tile; ++k) {
      excludes = excludes || excludes_from_buffer(first + k);
    }
    return excludes;
  }

  void sum_one(std::size_t target) {
    T unused = 0;
    T& excluded = excludes_from_buffer(target) ? buffer_.charge[job_.excluded[target] - flushed_] : unused;
    const T charge = std::exchange(excluded, 0);
    sum_tile(target, std::index_sequence<0>());
    excluded = charge;
  }

  [[nodiscard]] HWY_INLINE Pack3<T> placed(std::size_t target) const {
    const std::size_t i = target % targets_at_once;
    return splat<T>(targets_[0][i], targets_[1][i], targets_[2][i]);
  }

  /// With a loop in place of the pack of indices, GCC stores every sum to the stack in every round.
  template <std::size_t... K>
  HWY_NOINLINE void sum_tile(std::size_t first, std::index_sequence<K...> /*tile*/) {
    const Pack3<T> zero = splat<T>(0, 0, 0);
    const Pack3<T> target[] = {placed(first + K)...};
    LaneSums<T> sums[] = {{(static_cast<void>(K), zero), zero}...};
    const std::size_t size = buffer_.size;
    if constexpr (requires { &Kernel::begin_target; }) {
      const auto field =
          kernel_.begin_target(buffer_, target[0], job_.sharpening != nullptr ? job_.sharpening[first] : 1);
      for (std::size_t i = 0; i < size; i += lanes<T>) {
        kernel_.add(field, buffer_, i, target[0] - load_at(buffer_.position, i), sums[0]);
      }
    } else {
      for (std::size_t i = 0; i < size; i += lanes<T>) {
        const Pack3<T> source = load_at(buffer_.position, i);
        (kernel_.add(buffer_, i, target[K] - source, sums[K]), ...);
      }
    }
    (kernel_.add_in_frame(sums[K], sums_[first + K]), ...);
  }

  SourceBuffer<T> buffer_;
  Kernel kernel_;
  alignas(64) std::array<std::array<T, targets_at_once>, 3> targets_;
  const PairLaw& law_;
  const PairSum& job_;
  FieldSum* sums_;
  std::size_t flushed_ = 0;
};

template <class T, Finish How>
void sum_pairs_as(const PairLaw& law, const ShapeLaw* shape, const PairSum& job, FieldSum* sums) {
  const ShapeKind kind = shape != nullptr ? shape->kind : ShapeKind::sphere;
  if (kind == ShapeKind::rod) {
    PairSummer<ShapeKernel<T, SpheroidField<T, ShapeKind::rod, How>>>(law, shape, job, sums).run();
  } else if (kind == ShapeKind::disc) {
    PairSummer<ShapeKernel<T, SpheroidField<T, ShapeKind::disc, How>>>(law, shape, job, sums).run();
  } else if (kind == ShapeKind::ellipsoid) {
    PairSummer<ShapeKernel<T, EllipsoidField<T>>>(law, shape, job, sums).run();
  } else if (law.comoving) {
    PairSummer<ComovingKernel<T, How>>(law, shape, job, sums).run();
  } else {
    PairSummer<MovingKernel<T, How>>(law, shape, job, sums).run();
  }
}

/// All sources of `job` have one shape.
void sum_pairs_simd(const PairLaw& law, const PairSum& job, FieldSum* sums) {
  const ShapeIndex index = job.sources.front().shape;
  const ShapeLaw* const shape = index == no_shape ? nullptr : &law.shapes[index];
  if (job.precision == Precision::full) {
    sum_pairs_as<double, Finish::fine>(law, shape, job, sums);
  } else if (rough_error_of(shape != nullptr ? shape->kind : ShapeKind::sphere) <= law.precision) {
    sum_pairs_as<float, loosest_finish>(law, shape, job, sums);
  } else {
    sum_pairs_as<float, Finish::fine>(law, shape, job, sums);
  }
}

std::size_t count_close_pairs_simd(const PairSum& job, double distance_squared) {
  SourceBuffer<float> targets;
  SourceBuffer<float> sources;
  targets.add_positions(job.targets, job.origin);
  const SourceRun& run = job.sources.front();
  sources.add_positions(job.particles->position.span(run.first, run.count), job.origin);
  store_at(splat<float>(1e18, 0, 0), sources.position, run.count);
  const auto& [x, y, z] = targets.position;
  Pack<float> close = splat<float>(0);
  for (std::size_t i = 0; i < run.count; i += lanes<float>) {
    const Pack3<float> source = load_at(sources.position, i);
    for (std::size_t k = 0; k < job.targets.count; ++k) {
      const Pack3<float> offset = splat<float>(x[k], y[k], z[k]) - source;
      close =
          close + hn::IfThenElseZero(dot(offset, offset) < splat<float>(distance_squared), splat<float>(1));
    }
  }
  return static_cast<std::size_t>(sum_lanes(close));
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {

HWY_EXPORT(sum_pairs_simd);
HWY_EXPORT(count_close_pairs_simd);

std::size_t count_close_pairs(const PairSum& job, double distance_squared) {
  return HWY_DYNAMIC_DISPATCH(count_close_pairs_simd)(job, distance_squared);
}

void sum_pairs(const PairLaw& law, const PairSum& job, FieldSum* sums) {
  PairSum alike = job;
  for (auto first = job.sources.begin(); first != job.sources.end();) {
    const auto last = std::find_if(first, job.sources.end(),
                                   [&](const SourceRun& run) { return run.shape != first->shape; });
    alike.sources = {first, last};
    HWY_DYNAMIC_DISPATCH(sum_pairs_simd)(law, alike, sums);
    first = last;
  }
}

void sum_pairs_around_sources(const PairLaw& law, PairSum job, FieldSum* sums) {
  for (const SourceRun& run : std::exchange(job.sources, {})) {
    job.sources = {&run, 1};
    job.origin =
        job.precision == Precision::single ? as_triple(job.particles->position.get(run.first)) : Triple{};
    sum_pairs(law, job, sums);
  }
}

std::vector<SourceRun> runs_by_part(std::span<const std::size_t> part_ends, std::size_t first,
                                    std::size_t last) {
  if (part_ends.empty()) {
    return {{.first = first, .count = last - first}};
  }
  std::vector<SourceRun> runs;
  while (first < last) {
    const auto end = std::ranges::upper_bound(part_ends, first);
    runs.push_back({.first = first,
                    .count = std::min(*end, last) - first,
                    .shape = static_cast<ShapeIndex>(end - part_ends.begin())});
    first = *end;
  }
  return runs;
}

}  // namespace hornbeam::space_charge
#endif
