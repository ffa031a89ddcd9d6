#include "space_charge/kernels/pair_sum.hpp"

#include <algorithm>
#include <utility>

#include "space_charge/kernels/simd_config.hpp"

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
        make_room(run.count);
        buffer_.template add_proxies<with_momentum>(run, job_.origin);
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
  static constexpr bool with_momentum = Kernel::components > 3;

  HWY_INLINE void make_room(std::size_t count) {
    if (buffer_.size + count > buffer_.capacity) {
      flush();
    }
  }

  HWY_NOINLINE void flush() {
    buffer_.template pad<with_momentum>();
    kernel_.prepare(law_, buffer_);
    std::size_t target = 0;
    while (target < job_.targets.count) {
      if (can_tile(target)) {
        sum_tile<Kernel::tile>(target);
        target += Kernel::tile;
      } else {
        sum_one(target++);
      }
    }
    flushed_ += std::exchange(buffer_.size, 0);
  }

  [[nodiscard]] HWY_INLINE bool excludes_from_buffer(std::size_t target) const {
    return !job_.excluded.empty() && job_.excluded[target] - flushed_ < buffer_.size;
  }

  [[nodiscard]] HWY_INLINE bool can_tile(std::size_t first) const {
    bool possible = first + Kernel::tile <= job_.targets.count;
    for (std::size_t k = 0; possible && k < Kernel::tile; ++k) {
      possible = !excludes_from_buffer(first + k);
    }
    return possible;
  }

  void sum_one(std::size_t target) {
    T unused = 0;
    T& excluded = excludes_from_buffer(target) ? buffer_.charge[job_.excluded[target] - flushed_] : unused;
    const T charge = std::exchange(excluded, 0);
    sum_tile<1>(target);
    excluded = charge;
  }

  template <std::size_t Tile>
  HWY_NOINLINE void sum_tile(std::size_t first) {
    std::array<Pack3<T>, Tile> target;
    std::array<std::array<Pack<T>, Kernel::components>, Tile> sums;
#pragma GCC unroll 4
    for (std::size_t k = 0; k < Tile; ++k) {
      const auto& axis = job_.targets.axis;
      target[k] = {splat<T>(axis[0][first + k] - job_.origin[0]),
                   splat<T>(axis[1][first + k] - job_.origin[1]),
                   splat<T>(axis[2][first + k] - job_.origin[2])};
#pragma GCC unroll 6
      for (auto& sum : sums[k]) {
        sum = splat<T>(0);
      }
    }
    constexpr bool has_own_coordinates = requires { kernel_.end_target(FieldSum{}); };
    if constexpr (has_own_coordinates) {
      kernel_.begin_target(buffer_, target[0], job_.sharpening != nullptr ? job_.sharpening[first] : 1);
    }
    const std::size_t size = buffer_.size;
    for (std::size_t i = 0; i < size; i += lanes<T>) {
      const Pack3<T> source = load_at(buffer_.position, i);
#pragma GCC unroll 4
      for (std::size_t k = 0; k < Tile; ++k) {
        kernel_.add(buffer_, i, target[k] - source, sums[k]);
      }
    }
#pragma GCC unroll 4
    for (std::size_t k = 0; k < Tile; ++k) {
      FieldSum sum{};
#pragma GCC unroll 6
      for (std::size_t component = 0; component < Kernel::components; ++component) {
        sum[component] = sum_lanes(sums[k][component]);
      }
      if constexpr (has_own_coordinates) {
        sum = kernel_.end_target(sum);
      }
#pragma GCC unroll 6
      for (std::size_t component = 0; component < Kernel::components; ++component) {
        sums_[first + k][component] += sum[component];
      }
    }
  }

  SourceBuffer<T> buffer_;
  Kernel kernel_;
  const PairLaw& law_;
  const PairSum& job_;
  FieldSum* sums_;
  std::size_t flushed_ = 0;
};

/// All sources of `job` have one shape.
template <class T>
void sum_pairs_as(const PairLaw& law, const PairSum& job, FieldSum* sums) {
  const ShapeIndex index = job.sources.front().shape;
  const ShapeLaw* const shape = index == no_shape ? nullptr : &law.shapes[index];
  const ShapeKind kind = shape != nullptr ? shape->kind : ShapeKind::sphere;
  if (kind == ShapeKind::rod) {
    PairSummer<ShapeKernel<T, SpheroidField<T, ShapeKind::rod>>>(law, shape, job, sums).run();
  } else if (kind == ShapeKind::disc) {
    PairSummer<ShapeKernel<T, SpheroidField<T, ShapeKind::disc>>>(law, shape, job, sums).run();
  } else if (kind == ShapeKind::ellipsoid) {
    PairSummer<ShapeKernel<T, EllipsoidField<T>>>(law, shape, job, sums).run();
  } else if (law.comoving) {
    PairSummer<ComovingKernel<T>>(law, shape, job, sums).run();
  } else {
    PairSummer<MovingKernel<T>>(law, shape, job, sums).run();
  }
}

void sum_pairs_simd(const PairLaw& law, const PairSum& job, FieldSum* sums) {
  if (job.precision == Precision::single) {
    sum_pairs_as<float>(law, job, sums);
  } else {
    sum_pairs_as<double>(law, job, sums);
  }
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {

HWY_EXPORT(sum_pairs_simd);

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
