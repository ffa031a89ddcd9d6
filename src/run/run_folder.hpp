#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "run/folder_lock.hpp"

namespace hornbeam {

/// Where the files of a run are.
class RunLayout {
 public:
  explicit RunLayout(std::filesystem::path path) : path_(std::move(path)) {}

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path record_file() const { return path_ / "run.yaml"; }
  [[nodiscard]] std::filesystem::path steps_table() const { return path_ / "stats.csv"; }
  [[nodiscard]] std::filesystem::path line_table() const { return path_ / "line.csv"; }
  [[nodiscard]] std::filesystem::path losses_table() const { return path_ / "losses.csv"; }
  [[nodiscard]] std::filesystem::path trajectories_table() const { return path_ / "trajectories.csv"; }
  [[nodiscard]] std::filesystem::path snapshots_table() const { return path_ / "snapshots.csv"; }
  [[nodiscard]] std::filesystem::path screens_table() const { return path_ / "screens.csv"; }
  [[nodiscard]] std::filesystem::path gdf_file() const { return path_ / "result.gdf"; }
  [[nodiscard]] std::filesystem::path snapshot_series_file() const { return path_ / "snapshots.h5"; }
  [[nodiscard]] std::filesystem::path screen_series_file() const { return path_ / "screens.h5"; }
  [[nodiscard]] std::filesystem::path last_good_file() const { return path_ / "last_good.h5"; }
  [[nodiscard]] std::filesystem::path checkpoint_file() const { return path_ / "checkpoint.h5"; }
  [[nodiscard]] std::filesystem::path previous_checkpoint_file() const {
    return path_ / "checkpoint.previous.h5";
  }
  [[nodiscard]] std::filesystem::path snapshot_file(std::size_t index) const;
  [[nodiscard]] std::filesystem::path screen_file(const std::string& name) const;
  /// The folder of a beam after the first, which is laid out as a run's but has no checkpoints.
  [[nodiscard]] RunLayout of_companion(const std::string& name) const;

 private:
  std::filesystem::path path_;
};

/// What differs between runs in the names of their files.
struct RunOutputs {
  std::vector<std::string> screen_names;
  /// The names of those at the top of the folder that not every run of every version writes.
  std::vector<std::string> further_files;
  std::vector<std::string> companion_names{};
  /// If set, tells the further files whose names are known only when the run ends.
  std::function<bool(const std::string&)> may_write{};
};

/// A run's folder, locked for as long as this object lives.
class RunFolder : public RunLayout {
 public:
  /// Creates the folder if need be. Throws InputError if it is in use.
  explicit RunFolder(const std::filesystem::path& folder) : RunLayout(folder), lock_(folder) {}

  /// Makes the folder ready for a new run with these outputs. Throws InputError, with nothing changed, if
  /// files are in the way. Only `overwrite` removes any, and only those that an earlier run wrote.
  void clear(const RunOutputs& outputs, bool overwrite) const;

  /// Removes the results of the folder's own run, but for its first snapshots. It began with the `earlier`
  /// outputs. Throws InputError, with nothing changed, if files are in the way.
  void rewind(const RunOutputs& outputs, const RunOutputs& earlier, std::size_t kept_snapshots) const;

  /// Removes the checkpoints of a run that has finished, once its results are safely on the disk.
  void retire_checkpoints() const;

 private:
  /// Its own, and those of the companions.
  [[nodiscard]] std::vector<RunLayout> layouts(const RunOutputs& outputs) const;
  [[nodiscard]] std::vector<std::filesystem::path> existing_results(const RunOutputs& outputs) const;
  [[nodiscard]] std::vector<std::filesystem::path> existing_files(const RunOutputs& outputs) const;
  void check_room(const RunOutputs& outputs, const std::vector<std::filesystem::path>& removable) const;
  void create_subfolders(const RunOutputs& outputs) const;

  FolderLock lock_;
};

/// Creates and returns the first of `base`, `base`-2, `base`-3, ... that does not exist. Throws InputError.
std::filesystem::path create_fresh_folder(const std::filesystem::path& base);

/// The last of that series that exists, or else `base`.
std::filesystem::path latest_folder(const std::filesystem::path& base);

/// NAME.h5. Throws InputError for a name that is a path, as one in an edited run.yaml could be.
std::string screen_file_name(const std::string& name);

}  // namespace hornbeam
