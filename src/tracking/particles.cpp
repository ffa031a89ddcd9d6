#include "tracking/particles.hpp"

#include <algorithm>
#include <numeric>
#include <type_traits>

namespace hornbeam {
namespace {

/// As for_each_column, without names: `pick` gives an array of Orbits, or a member of a Particle.
template <class Visit>
void for_each_orbit_member(const Orbits& orbits, const Visit& visit) {
  visit([](auto& from) -> auto& { return from.position.x; });
  visit([](auto& from) -> auto& { return from.position.y; });
  visit([](auto& from) -> auto& { return from.position.z; });
  visit([](auto& from) -> auto& { return from.momentum.x; });
  visit([](auto& from) -> auto& { return from.momentum.y; });
  visit([](auto& from) -> auto& { return from.momentum.z; });
  visit([](auto& from) -> auto& { return from.time; });
  visit([](auto& from) -> auto& { return from.substep; });
  visit([](auto& from) -> auto& { return from.leg; });
  visit([](auto& from) -> auto& { return from.lost; });
  if (orbits.has_spin) {
    for_each_spin_column([&](ParticleColumn, auto pick) { visit(pick); });
  }
}

template <class Visit>
[[gnu::always_inline]] inline void for_each_member(const Particles& particles, const Visit& visit) {
  for_each_orbit_member(particles, visit);
  visit([](auto& from) -> auto& { return from.weight; });
  visit([](auto& from) -> auto& { return from.id; });
  visit([](auto& from) -> auto& { return from.place; });
#pragma GCC unroll 4
  for (std::size_t k = 0; k < kept_solves; ++k) {
    visit([k](auto& from) -> auto& { return from.self_force.at[k].x; });
    visit([k](auto& from) -> auto& { return from.self_force.at[k].y; });
    visit([k](auto& from) -> auto& { return from.self_force.at[k].z; });
  }
  visit([](auto& from) -> auto& { return from.self_force.count; });
}

template <class To, class From>
void assign_converted(To& to, const From& from) {
  to = static_cast<To>(from);
}

template <class Column>
void gather_column(const Column& from, std::span<const std::uint32_t> indices, Column& to) {
  to.resize(indices.size());
  std::ranges::transform(indices, to.begin(), [&](std::uint32_t i) { return from[i]; });
}

/// The first `count` indices in the order of their keys, which are of any type that compares.
template <class Key>
std::vector<std::uint32_t> sorted_indices(std::size_t count, const Key& key_of) {
  std::vector<std::pair<decltype(key_of(0)), std::uint32_t>> keyed(count);
  for (std::uint32_t i = 0; i < count; ++i) {
    keyed[i] = {key_of(i), i};
  }
  std::sort(keyed.begin(), keyed.end());
  std::vector<std::uint32_t> indices(count);
  std::ranges::transform(keyed, indices.begin(), [](const auto& entry) { return entry.second; });
  return indices;
}

}  // namespace

void Orbits::resize(std::size_t count, std::size_t most) {
  for_each_orbit_member(*this, [&](auto pick) {
    pick(*this).reserve(most);
    pick(*this).resize(count);
  });
}

void Orbits::keep_spin(bool is_wanted) {
  has_spin = is_wanted;
  spin.resize(has_spin ? size() : 0);
}

void Orbits::copy(const Orbits& from, std::size_t first, std::size_t last) {
  for_each_orbit_member(*this, [&](auto pick) {
    std::copy(pick(from).data() + first, pick(from).data() + last, pick(*this).data() + first);
  });
}

Orbits Orbits::orbits_among(std::span<const std::uint32_t> indices) const {
  Orbits part;
  part.has_spin = has_spin;
  for_each_orbit_member(*this, [&](auto pick) { gather_column(pick(*this), indices, pick(part)); });
  return part;
}

Particle Particles::get(std::size_t i) const {
  Particle particle;
  for_each_member(*this, [&](auto pick) { assign_converted(pick(particle), pick(*this)[i]); });
  return particle;
}

void Particles::set(std::size_t i, const Particle& particle) {
  for_each_member(*this, [&](auto pick) { assign_converted(pick(*this)[i], pick(particle)); });
}

void Particles::resize(std::size_t count) {
  for_each_member(*this, [&](auto pick) {
    pick(*this).reserve(count);  // or it might double
    pick(*this).resize(count);
  });
}

void Particles::select(std::span<const std::uint32_t> indices) {
  const bool ascend = std::ranges::is_sorted(indices);
  for_each_member(*this, [&](auto pick) {
    auto& column = pick(*this);
    const auto copy = ascend ? std::remove_reference_t<decltype(column)>() : column;
    const auto& before = ascend ? column : copy;
    std::ranges::transform(indices, column.begin(), [&](std::uint32_t i) { return before[i]; });
    column.resize(indices.size());
  });
}

Particles Particles::among(std::span<const std::uint32_t> indices) const {
  Particles part;
  part.has_spin = has_spin;
  for_each_member(*this, [&](auto pick) { gather_column(pick(*this), indices, pick(part)); });
  return part;
}

void Particles::remove_lost() {
  std::vector<std::uint32_t> kept;
  kept.reserve(size());
  for (std::uint32_t i = 0; i < size(); ++i) {
    if (lost[i] == 0) {
      kept.push_back(i);
    }
  }
  select(kept);
}

void Particles::order_by_id() {
  select(sorted_indices(size(), [&](std::size_t i) { return id[i]; }));
}

void Particles::order_by_birth(double now) {
  const auto birth = [now](double own) { return std::max(own, now); };
  if (!std::ranges::is_sorted(time, {}, birth)) {
    select(sorted_indices(size(), [&](std::size_t i) { return birth(time[i]); }));
  }
}

std::size_t Particles::count_by(double now, double horizon) const {
  const auto appears = [&](double own) { return own <= now || own < horizon; };
  return static_cast<std::size_t>(std::partition_point(time.begin(), time.end(), appears) - time.begin());
}

BunchView Particles::view(const Species& species, double now) const {
  return {species, *this, count_by(now)};
}

Bunch Particles::to_bunch(const Species& species, double now) const {
  const std::vector<std::uint32_t> order =
      sorted_indices(count_by(now), [&](std::size_t i) { return place[i]; });
  Bunch bunch{.species = species, .has_spin = has_spin};
  bunch.resize(order.size());
  for_each_column(bunch, [&](ParticleColumn, auto pick) {
    std::ranges::transform(order, pick(bunch).begin(), [&](std::uint32_t i) { return pick(*this)[i]; });
  });
  return bunch;
}

}  // namespace hornbeam
