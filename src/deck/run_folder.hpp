#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

namespace hornbeam {

/// A run's folder, locked against other runs for as long as this object lives.
class RunFolder {
 public:
  /// Makes the folder ready for a run with these screens. Throws InputError, with nothing changed, if it is
  /// in use or files are in the way. Only `overwrite` removes any, and only those that an earlier run wrote.
  RunFolder(std::filesystem::path path, const std::vector<std::string>& screen_names, bool overwrite);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path record_file() const { return path_ / "run.yaml"; }
  [[nodiscard]] std::filesystem::path steps_table() const { return path_ / "stats.csv"; }
  [[nodiscard]] std::filesystem::path snapshots_table() const { return path_ / "snapshots.csv"; }
  [[nodiscard]] std::filesystem::path screens_table() const { return path_ / "screens.csv"; }
  [[nodiscard]] std::filesystem::path snapshot_file(std::size_t index) const;
  [[nodiscard]] std::filesystem::path screen_file(const std::string& name) const;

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

  [[nodiscard]] std::vector<std::filesystem::path> existing_files(
      const std::vector<std::string>& screen_names) const;
  void clear(const std::vector<std::string>& screen_names, bool overwrite) const;

  std::filesystem::path path_;
  Lock lock_;
};

/// Creates and returns the first of `base`, `base`-2, `base`-3, ... that does not exist. Throws InputError.
std::filesystem::path create_fresh_folder(const std::filesystem::path& base);

/// NAME.h5. Throws InputError for a name that is a path, as one in an edited run.yaml could be.
std::string screen_file_name(const std::string& name);

}  // namespace hornbeam
