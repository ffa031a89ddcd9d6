#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace hornbeam {

inline constexpr std::string_view expectation_suffix = ".expected";

/// A deck and the files that say what it should give.
struct RegressionCase {
  std::string name;  ///< the deck's path within the suite, without its extension
  /// One, unless the case is broken: none beside a folder of expectations, or several of one name.
  std::vector<std::filesystem::path> decks;
  std::filesystem::path folder;  ///< NAME.expected, which need not exist

  [[nodiscard]] std::filesystem::path settings_file() const { return folder / "case.yaml"; }
  /// The results and tables that the deck's results are compared with, as they are now.
  [[nodiscard]] std::vector<std::filesystem::path> references() const;
};

/// The cases in a folder and below it, by name; `path` may also be one deck. Throws InputError.
std::vector<RegressionCase> find_cases(const std::filesystem::path& path);

}  // namespace hornbeam
