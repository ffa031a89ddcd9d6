#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "hornbeam/beam/bunch.hpp"

// What a particle consists of. Screens, ranks, checkpoints and openPMD files all go by for_each_column.
namespace hornbeam {

/// One particle of a Bunch, with the same names and units.
struct ParticleRow {
  Vec3 position;
  Vec3 momentum;
  double time = 0;
  double weight = 0;
  std::int64_t id = 0;

  [[nodiscard]] bool is_finite() const {
    return std::isfinite(norm(position) + norm(momentum) + time + weight);
  }
};

/// Lists that are kept hold ParticleRows, so that a run without spin has no room to find for it.
struct SpinRow : ParticleRow {
  Vec3 spin{};
};

/// As openPMD calls it. Checkpoints use the same names, so none may change.
struct ParticleColumn {
  std::string_view record;
  std::string_view axis{};

  [[nodiscard]] std::string path() const { return std::string(record).append(axis); }
};

/// Calls `visit(ParticleColumn, pick)` for each column. `pick` gives its array in a Bunch, or its value in a
/// ParticleRow.
template <class Visit>
void for_each_column(const Visit& visit) {
  visit(ParticleColumn{"position", "/x"}, [](auto& from) -> auto& { return from.position.x; });
  visit(ParticleColumn{"position", "/y"}, [](auto& from) -> auto& { return from.position.y; });
  visit(ParticleColumn{"position", "/z"}, [](auto& from) -> auto& { return from.position.z; });
  visit(ParticleColumn{"momentum", "/x"}, [](auto& from) -> auto& { return from.momentum.x; });
  visit(ParticleColumn{"momentum", "/y"}, [](auto& from) -> auto& { return from.momentum.y; });
  visit(ParticleColumn{"momentum", "/z"}, [](auto& from) -> auto& { return from.momentum.z; });
  visit(ParticleColumn{"time"}, [](auto& from) -> auto& { return from.time; });
  visit(ParticleColumn{"weight"}, [](auto& from) -> auto& { return from.weight; });
  visit(ParticleColumn{"id"}, [](auto& from) -> auto& { return from.id; });
}

/// The same for the columns that only a bunch with spin has, and a SpinRow.
template <class Visit>
void for_each_spin_column(const Visit& visit) {
  visit(ParticleColumn{"spin", "/x"}, [](auto& from) -> auto& { return from.spin.x; });
  visit(ParticleColumn{"spin", "/y"}, [](auto& from) -> auto& { return from.spin.y; });
  visit(ParticleColumn{"spin", "/z"}, [](auto& from) -> auto& { return from.spin.z; });
}

/// For all columns that `arrays` has.
template <class Arrays, class Visit>
void for_each_column(const Arrays& arrays, const Visit& visit) {
  for_each_column(visit);
  if (arrays.has_spin) {
    for_each_spin_column(visit);
  }
}

/// With its species and its columns, and no particles.
inline Bunch empty_like(const Bunch& bunch) { return {.species = bunch.species, .has_spin = bunch.has_spin}; }

inline SpinRow row_of(const Bunch& bunch, std::size_t index) {
  SpinRow row;
  for_each_column(bunch, [&](ParticleColumn, auto pick) { pick(row) = pick(bunch)[index]; });
  return row;
}

template <class Row = ParticleRow>
void set_row(Bunch& bunch, std::size_t index, const Row& row) {
  const auto copy = [&](ParticleColumn, auto pick) { pick(bunch)[index] = pick(row); };
  if constexpr (requires { row.spin; }) {
    for_each_column(bunch, copy);
  } else {
    for_each_column(copy);
  }
}

/// Overwrites the particles of `bunch` with those of `rows` that `is_wanted` accepts.
template <class Rows, class Predicate>
void set_rows(Bunch& bunch, const Rows& rows, const Predicate& is_wanted) {
  bunch.resize(rows.size());
  std::size_t count = 0;
  for (const auto& row : rows) {
    if (is_wanted(row)) {
      set_row(bunch, count++, row);
    }
  }
  bunch.resize(count);
}

template <class Rows>
void set_rows(Bunch& bunch, const Rows& rows) {
  set_rows(bunch, rows, [](const ParticleRow&) { return true; });
}

}  // namespace hornbeam
