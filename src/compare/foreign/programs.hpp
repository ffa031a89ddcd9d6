#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "compare/foreign/conventions.hpp"

// The tables of statistics that other programs write, and what their columns mean.
namespace hornbeam {

struct ForeignColumn {
  std::string_view title;  ///< empty for one that only repeats others
  /// `time`, `position` or the measure that has the same definition; empty if none has. The file fills in
  /// {plane}, and the conventions {canonical} and {drifted}.
  std::string_view measure{};
  double unit = 1;  ///< in SI or eV
};

/// One of those that a program writes side by side, with a row in each for the same times.
struct ForeignFile {
  std::string_view name;  ///< in lower case; the whole name, or a part between two dots
  std::span<const ForeignColumn> columns;
  std::string_view plane{};
};

struct ForeignProgram {
  std::string_view name;
  std::span<const ForeignFile> files{};  ///< none if a single file names its columns
  /// Beside the files. {} stands for their name before the first of the two dots.
  std::string_view deck{};
  void (*read_deck)(const std::filesystem::path&, Conventions&) = nullptr;
  void (*read_record)(const std::filesystem::path&, Conventions&) = nullptr;
  Conventions usual{};                    ///< without a deck
  std::string_view open_question{};       ///< what only the deck tells
  bool is_matched_by_z = false;           ///< since its times are not those of one clock
  bool counts_waiting_particles = false;  ///< that are still behind the cathode
};

/// The first is GDFA.
std::span<const ForeignProgram> foreign_programs();

/// For a name in any letter case; nothing unless GDFA's definition is known.
std::optional<ForeignColumn> find_gdfa_column(std::string_view name, bool is_by_time);

}  // namespace hornbeam
