#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

namespace hornbeam {

/// Where the files of a run are.
class RunLayout {
 public:
  explicit RunLayout(std::filesystem::path path) : path_(std::move(path)) {}

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path record_file() const { return path_ / "run.yaml"; }
  [[nodiscard]] std::filesystem::path steps_table() const { return path_ / "stats.csv"; }
  [[nodiscard]] std::filesystem::path snapshots_table() const { return path_ / "snapshots.csv"; }
  [[nodiscard]] std::filesystem::path screens_table() const { return path_ / "screens.csv"; }
  [[nodiscard]] std::filesystem::path gdf_file() const { return path_ / "result.gdf"; }
  [[nodiscard]] std::filesystem::path snapshot_file(std::size_t index) const;
  [[nodiscard]] std::filesystem::path screen_file(const std::string& name) const;

 private:
  std::filesystem::path path_;
};

/// What differs between runs in the names of their files.
struct RunOutputs {
  std::vector<std::string> screen_names;
  bool has_gdf = false;
};

/// A run's folder, locked against other runs for as long as this object lives.
class RunFolder : public RunLayout {
 public:
  /// Makes the folder ready for a run with these outputs. Throws InputError, with nothing changed, if it is
  /// in use or files are in the way. Only `overwrite` removes any, and only those that an earlier run wrote.
  RunFolder(std::filesystem::path folder, const RunOutputs& outputs, bool overwrite);

 private:
  class Lock {
   public:
    Lock() = default;
    Lock(const Lock&) = delete;
    Lock& operator=(const Lock&) = delete;
    ~Lock();
    /// False if another run holds the folder.
    bool acquire(const std::filesystem::path& folder);

   private:
    int descriptor_ = -1;
  };

  [[nodiscard]] std::vector<std::filesystem::path> existing_files(const RunOutputs& outputs) const;
  void clear(const RunOutputs& outputs, bool overwrite) const;

  Lock lock_;
};

/// Creates and returns the first of `base`, `base`-2, `base`-3, ... that does not exist. Throws InputError.
std::filesystem::path create_fresh_folder(const std::filesystem::path& base);

/// NAME.h5. Throws InputError for a name that is a path, as one in an edited run.yaml could be.
std::string screen_file_name(const std::string& name);

}  // namespace hornbeam
