#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "core/dimension.hpp"
#include "study/coordinates.hpp"

namespace hornbeam::study {

/// A key that an optimisation varies.
struct Knob {
  /// In SI or eV, at a coordinate. It is rounded to about a ten-millionth of the range, to stay readable.
  [[nodiscard]] double value(double coordinate) const;
  [[nodiscard]] double coordinate(double value) const { return (value - lower) / (upper - lower); }
  /// As for --set.
  [[nodiscard]] std::string word(double value) const;
  /// For people.
  [[nodiscard]] std::string format(double value) const;

  std::string key;
  double lower = 0;
  double upper = 0;
  Dimension unit{};  ///< none if the deck is given bare numbers
};

struct Knobs {
  /// From the words KEY=FROM:TO. Throws InputError.
  Knobs(const std::filesystem::path& deck, const std::vector<std::string>& overrides,
        const std::vector<std::string>& words);

  std::vector<Knob> all;
  Coordinates start;  ///< at the deck's own values, as far as it has them and the bounds allow
  std::vector<std::string> notices;
};

}  // namespace hornbeam::study
