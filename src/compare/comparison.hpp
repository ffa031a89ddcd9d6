#pragma once

#include <cstdint>

#include "compare/result.hpp"
#include "compare/tolerances.hpp"

namespace hornbeam {

/// Where two values were compared.
struct Place {
  bool is_screen = false;
  double label = 0;
  std::optional<std::int64_t> particle{};
};

/// How one measure differs between two results.
struct Difference {
  std::size_t compared = 0;
  std::size_t failed = 0;
  std::size_t undecided = 0;  ///< beyond the tolerance, but by less than the error of an interpolation

  struct Sample {
    double a = 0;
    double b = 0;
    double scale = 0;  ///< what a relative tolerance is a share of
    Place place{};
    double excess = -1;  ///< the difference over what is allowed
  };
  Sample worst;
};

/// Something that could not be compared.
struct Omission {
  std::string text;
  bool is_in_reference = false;
};

/// The differences of a result A from a reference B.
struct Comparison {
  Tolerances tolerances;
  std::array<Difference, measures.size()> differences{};
  std::size_t snapshots = 0;     ///< the pairs that were compared
  std::size_t interpolated = 0;  ///< of the snapshots
  std::size_t screens = 0;
  std::vector<Omission> omissions{};
  std::vector<std::string> unfinished_runs{};
  std::vector<std::string> notes{};  ///< on the definitions of other programs

  /// Adds the differences of `a` from the reference `b`. Throws InputError if their particles cannot be read.
  void add(Result a, Result b);

  /// Why the results do not agree, if they do not. If `strict`, all of the reference must have been compared.
  [[nodiscard]] std::optional<std::string> failure(bool strict) const;
};

/// "t = 1.5 ns" or "screen 2 m, particle 7".
std::string describe_place(const Place& place);

/// A line on what was compared, a table with a row for each measure, and the notes.
std::string format_differences(const Comparison& comparison);

}  // namespace hornbeam
