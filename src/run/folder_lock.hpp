#pragma once

#include <filesystem>

namespace hornbeam {

/// Keeps other runs and scans out of a folder for results, for as long as it or a fork of its process lives.
class FolderLock {
 public:
  /// Creates the folder if need be. Throws InputError if it cannot, or if the folder is in use.
  explicit FolderLock(const std::filesystem::path& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

 private:
  bool acquire();

  std::filesystem::path file_;
  int descriptor_ = -1;
};

/// Throws the InputError for a folder in which `error` arose.
[[noreturn]] void refuse_folder(const std::filesystem::path& folder,
                                const std::filesystem::filesystem_error& error);

}  // namespace hornbeam
