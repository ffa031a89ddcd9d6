#include "space_charge/charge_summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>

#include "core/parallel/blocks.hpp"
#include "core/sampling.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double largest_value = 1e15;  // of a coordinate in m, a gamma beta or a charge in C
constexpr std::size_t most_particles = std::numeric_limits<std::int32_t>::max();
constexpr std::size_t representative_count = 256;

struct Interval {
  double low = infinity;
  double high = -infinity;

  void include(const Interval& other) {
    low = std::min(low, other.low);
    high = std::max(high, other.high);
  }
};

struct Totals {
  double gross_charge = 0;
  Interval z, ux, uy, uz;
  bool valid = true;

  void include(const Totals& other) {
    gross_charge += other.gross_charge;
    z.include(other.z);
    ux.include(other.ux);
    uy.include(other.uy);
    uz.include(other.uz);
  }
};

bool is_valid(const Charges& charges, std::size_t i) {
  const Vec3 x = charges.position.get(i);
  const Vec3 u = charges.momentum.get(i);
  const double q = charges.charge[i];
  return dot(x, x) + dot(u, u) + q * q < largest_value * largest_value;
}

void check_lengths(const Charges& charges) {
  for (const Vec3Array* array : {&charges.position, &charges.momentum}) {
    if (array->x.size() != charges.size() || array->y.size() != charges.size() ||
        array->z.size() != charges.size()) {
      throw InputError({}, "the arrays of positions, momenta and charges differ in length",
                       "give each particle all seven values");
    }
  }
  if (charges.size() > most_particles) {
    throw InputError({}, fmt::format("{} particles are too many for one solve", charges.size()),
                     fmt::format("use at most {}", most_particles));
  }
}

[[noreturn]] void reject_first_invalid(const Charges& charges) {
  std::size_t i = 0;
  while (is_valid(charges, i)) {
    ++i;
  }
  throw InputError({}, fmt::format("the position, momentum or charge of particle {} is out of range", i + 1),
                   fmt::format("each value must be finite and below {:g}", largest_value));
}

std::vector<std::size_t> pick_representatives(const Charges& charges, std::size_t all) {
  const std::size_t strata =
      all <= representative_count ? charges.size() : (representative_count * charges.size() + all - 1) / all;
  std::vector<std::size_t> picked;
  for (std::size_t stratum = 0; stratum < strata; ++stratum) {
    const std::size_t first = stratum * charges.size() / strata;
    const std::size_t length = (stratum + 1) * charges.size() / strata - first;
    const std::size_t start = place_in_stratum(stratum, length);
    for (std::size_t step = 0; step < length; ++step) {
      const std::size_t i = first + (start + step) % length;
      if (charges.charge[i] != 0) {
        picked.push_back(i);
        break;
      }
    }
  }
  return picked;
}

}  // namespace

ChargeSummary summarise_charges(const Charges& charges, Communicator& ranks) {
  check_lengths(charges);
  const auto blocks = map_blocks(charges.size(), 8192, [&](std::size_t first, std::size_t last) {
    Totals block;
    for (std::size_t i = first; i < last; ++i) {
      const Vec3 u = charges.momentum.get(i);
      block.valid &= is_valid(charges, i);
      block.gross_charge += std::abs(charges.charge[i]);
      block.z.include({charges.position.z[i], charges.position.z[i]});
      block.ux.include({u.x, u.x});
      block.uy.include({u.y, u.y});
      block.uz.include({u.z, u.z});
    }
    return block;
  });
  Totals all;
  for (const Totals& block : blocks) {
    if (!block.valid) {
      reject_first_invalid(charges);
    }
    all.include(block);
  }
  all = ranks.combine(all, std::mem_fn(&Totals::include));
  const Vec3 range{all.ux.high - all.ux.low, all.uy.high - all.uy.low, all.uz.high - all.uz.low};
  ChargeSummary summary{ranks.sum(charges.size()), all.gross_charge, norm(range), all.z.low, all.z.high};
  for (const std::size_t i : pick_representatives(charges, summary.count)) {
    summary.sample_positions.push_back(charges.position.get(i));
    summary.sample_momenta.push_back(charges.momentum.get(i));
  }
  summary.sample_positions = ranks.concatenate(summary.sample_positions);
  summary.sample_momenta = ranks.concatenate(summary.sample_momenta);
  return summary;
}

}  // namespace hornbeam::space_charge
