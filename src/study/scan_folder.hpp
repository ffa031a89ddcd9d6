#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>

#include "run/folder_lock.hpp"
#include "study/scan_point.hpp"
#include "study/scan_record.hpp"

namespace hornbeam::study {

/// What becomes of a scan that the folder already holds.
enum class EarlierScan { refuse, resume, overwrite };

/// A scan's folder, locked for as long as this object lives. Each point has files of
/// its own, so workers share nothing that they write.
class ScanFolder {
 public:
  /// Throws InputError, with nothing changed, if the folder is in use or holds what it may not replace.
  ScanFolder(std::filesystem::path path, const ScanPlan& plan, const ScanRecord& record, EarlierScan earlier);
  /// A folder that another rank holds.
  ScanFolder(std::filesystem::path path, const ScanPlan& plan) : path_(std::move(path)), plan_(plan) {}

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path table_file() const { return path_ / "scan.csv"; }
  [[nodiscard]] std::filesystem::path run_folder(std::size_t point) const;
  [[nodiscard]] std::filesystem::path row_file(std::size_t point) const;

  [[nodiscard]] PointRow row(std::size_t point) const;
  /// Gathers the rows into scan.csv. Throws RunError.
  void write_table() const;

 private:
  [[nodiscard]] std::filesystem::path record_file() const { return path_ / "scan.yaml"; }
  [[nodiscard]] std::filesystem::path points_folder() const { return path_ / "points"; }
  void settle_earlier_scan(const ScanRecord& record, EarlierScan earlier) const;

  std::filesystem::path path_;
  const ScanPlan& plan_;
  std::optional<FolderLock> lock_;
};

}  // namespace hornbeam::study
