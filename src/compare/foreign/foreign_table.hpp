#pragma once

#include <optional>
#include <string>
#include <vector>

#include "compare/foreign/programs.hpp"
#include "compare/result.hpp"

namespace hornbeam {

/// The tables that another program wrote for one run, as they stand in the files.
struct ForeignTable {
  struct Series {
    std::string title;
    std::string measure;  ///< as in a ForeignColumn, but with its plane
    double unit = 1;
    int digits = all_digits;
    std::vector<double> values{};  ///< the files of a run that was stopped may lack the last rows
  };

  const ForeignProgram* program = nullptr;
  bool has_fixed_columns = false;  ///< or else the user chose them
  Series labels{};                 ///< the times or the screens' positions
  std::vector<Series> series{};
  Conventions conventions{};
  std::string deck{};  ///< the name of the file that would tell them
};

/// `path` is one of the files, or a folder that holds those of one run and is not a run of Hornbeam's.
/// Nothing if it is neither. Throws InputError.
std::optional<ForeignTable> read_foreign_table(const std::filesystem::path& path);

/// One file of each run of ASTRA or IMPACT-T in a folder, by name; with `deck`, of those that it gave.
std::vector<std::filesystem::path> find_foreign_tables(const std::filesystem::path& folder,
                                                       const std::filesystem::path& deck = {});

/// As gdf2a prints a table of GDFA's.
bool is_gdfa_text(const std::filesystem::path& path);

/// Replaces the rows, notes and gaps of `result` by what its foreign table gives with these conventions.
void interpret(Result& result, const Conventions& conventions);

}  // namespace hornbeam
