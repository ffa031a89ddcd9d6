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

inline ParticleRow row_of(const Bunch& bunch, std::size_t index) {
  ParticleRow row;
  for_each_column([&](ParticleColumn, auto pick) { pick(row) = pick(bunch)[index]; });
  return row;
}

inline void set_row(Bunch& bunch, std::size_t index, const ParticleRow& row) {
  for_each_column([&](ParticleColumn, auto pick) { pick(bunch)[index] = pick(row); });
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
