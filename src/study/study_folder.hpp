#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>

#include "run/folder_lock.hpp"
#include "study/study.hpp"
#include "study/study_record.hpp"

namespace hornbeam::study {

/// A study's folder, locked for as long as this object lives. Each point has files of
/// its own, so workers share nothing that they write.
class StudyFolder {
 public:
  /// The one that the options name, or else a new one in results/. Throws InputError.
  static std::filesystem::path choose(const Study& study, const StudyOptions& options);

  /// Throws InputError, with nothing changed, if the folder is in use or holds what it may not replace.
  StudyFolder(std::filesystem::path path, const Study& study, const StudyRecord& record,
              EarlierStudy earlier);
  /// A folder that another rank holds.
  StudyFolder(std::filesystem::path path, const Study& study) : path_(std::move(path)), study_(study) {}

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path table_file() const { return path_ / (study_.command() + ".csv"); }
  [[nodiscard]] std::filesystem::path run_folder(std::size_t point) const;
  [[nodiscard]] std::filesystem::path row_file(std::size_t point) const;

  [[nodiscard]] PointRow row(std::size_t point) const;
  /// Gathers the rows into the table. Throws RunError.
  void write_table() const;

 private:
  [[nodiscard]] std::filesystem::path record_file() const { return path_ / (study_.command() + ".yaml"); }
  [[nodiscard]] std::filesystem::path points_folder() const { return path_ / "points"; }
  void settle_earlier_study(const StudyRecord& record, EarlierStudy earlier) const;

  std::filesystem::path path_;
  const Study& study_;
  std::optional<FolderLock> lock_;
};

}  // namespace hornbeam::study
