#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "hornbeam/beam/bunch.hpp"
#include "io/named_column.hpp"
#include "run/run_folder.hpp"

namespace hornbeam {

/// The folder that a run has written, opened for reading. Faults in it throw InputError.
class StoredRun {
 public:
  explicit StoredRun(const std::filesystem::path& folder);

  /// Gives a file for each row of `table`.
  struct Series {
    std::vector<NamedColumn> table;
    std::vector<std::filesystem::path> files;
    std::vector<std::string> screen_names;  ///< empty for snapshots
  };

  [[nodiscard]] const RunLayout& layout() const { return layout_; }
  [[nodiscard]] bool is_finished() const { return is_finished_; }
  /// Of the beams after the first, whose folders are runs of their own; see RunLayout::of_companion.
  [[nodiscard]] const std::vector<std::string>& companion_names() const { return companion_names_; }
  [[nodiscard]] const Series& snapshots() const { return snapshots_; }
  [[nodiscard]] const Series& screens() const { return screens_; }

  /// As GPT writes a result: a group for each snapshot, then one for each screen. Throws RunError too.
  void write_gdf(const std::filesystem::path& path) const;

  /// As an openPMD 1.1 file, with an iteration for each row of `series`. Throws RunError too.
  static void write_openpmd1(const Series& series, const std::filesystem::path& path);

 private:
  RunLayout layout_;
  bool is_finished_ = false;
  std::vector<std::string> companion_names_;
  Series snapshots_;
  Series screens_;
};

}  // namespace hornbeam
